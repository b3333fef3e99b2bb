package als

import (
	"math"
	"math/rand/v2"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// Grow returns the same function with room to change: the given degrees where they
// are higher (nil for none), and up to extraRank more in each rank, within maxRank if
// that is positive. The new directions are random, but favour low degrees.
func Grow(t *tt.Train, degrees []int, extraRank, maxRank int, seed uint64) *tt.Train {
	random := rand.New(rand.NewPCG(seed, 0x67726f77))
	g := t.Clone()
	for m, degree := range degrees {
		c := g.Cores[m+1]
		g.Cores[m+1] = resized(c, c.Left, max(c.Size, min(degree+1, g.Bases[m].Size())), c.Right)
	}
	room := make([]int, len(g.Cores)) // the most that each core's left rank may be
	for m := 1; m < len(room); m++ {
		room[m] = min(max(room[m-1], 1)*g.Cores[m-1].Size, g.Cores[m].Left+extraRank)
		if maxRank > 0 {
			room[m] = min(room[m], maxRank)
		}
	}

	// To the right of each rank we add the constant, a random sum of functions of
	// one parameter, and then random functions. The first two do not fade along the
	// train, so a sweep can link parameters that lie far apart.
	constant, additive := []float64{1}, []float64{0}
	for m := len(g.Bases); m > 0; m-- {
		g.OrthogonalizeRight(m)
		c := g.Cores[m]
		wanted := tt.NewCore(2+extraRank, c.Size, c.Right)
		copy(dense.Row(wanted.Wide(), 0), constant)
		copy(dense.Row(wanted.Wide(), 1), additive)
		for k := range c.Size {
			fade := math.Ldexp(1, -k)
			if k > 0 {
				size := 0.5 + random.Float64() // never near zero
				sign := random.Float64() - 0.5
				dense.Axpy(fade*math.Copysign(size, sign), constant, dense.Row(wanted.Slice(k), 1))
			}
			for a := 2; a < wanted.Left; a++ {
				for b := range c.Right {
					dense.Row(wanted.Slice(k), a)[b] = fade * random.NormFloat64()
				}
			}
		}
		for a := 0; a < wanted.Left && c.Left < room[m]; a++ {
			c = withRow(c, dense.Row(wanted.Wide(), a))
		}
		before := g.Cores[m-1]
		g.Cores[m-1], g.Cores[m] = resized(before, before.Left, before.Size, c.Left), c
		coordinates := dense.MulNT(wanted.Wide(), c.Wide())
		constant, additive = dense.Row(coordinates, 0), dense.Row(coordinates, 1)
	}
	return g
}

// withRow extends c's orthonormal Wide rows to span row, unless they nearly do.
func withRow(c tt.Core, row []float64) tt.Core {
	rest := dense.Clone(dense.View(1, len(row), row))
	length := dense.Norm(rest)
	for range 2 { // the second pass removes what rounding left
		dense.Gemm(false, false, -1, dense.MulNT(rest, c.Wide()), c.Wide(), 1, rest)
	}
	norm := dense.Norm(rest)
	const leastNovelty = 1e-6 // of the row; a smaller rest has too few digits to be a new direction
	if norm <= leastNovelty*length {
		return c
	}
	c = resized(c, c.Left+1, c.Size, c.Right)
	dense.Axpy(1/norm, rest.Data, dense.Row(c.Wide(), c.Left-1))
	return c
}

// resized pads a core with zeros, or cuts its degree.
func resized(c tt.Core, left, size, right int) tt.Core {
	r := tt.NewCore(left, size, right)
	for k := range min(size, c.Size) {
		dense.Copy(r.Slice(k), c.Slice(k))
	}
	return r
}

// Trim drops in each parameter the degrees above maxDegree, and the highest ones whose norm is at most tolerance.
func Trim(t *tt.Train, tolerance float64, maxDegree int) *tt.Train {
	t = t.Clone()
	t.OrthogonalizeAllRight()
	for m := 1; m < len(t.Cores); m++ {
		t.OrthogonalizeLeft(m - 1)
		c := t.Cores[m]
		size := min(c.Size, maxDegree+1)
		for size > 1 && dense.Norm(dense.Slice(c.Wide(), 0, c.Left, (size-1)*c.Right, c.Size*c.Right)) <= tolerance {
			size--
		}
		t.Cores[m] = resized(c, c.Left, size, c.Right)
	}
	return t
}
