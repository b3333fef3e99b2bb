package als

import (
	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// In the entries x of the current core the loss is xᵀHx − 2·fᵀx + const.

// Descent returns f − H·c, the direction of steepest descent at the current core c.
func (s *Stack) Descent(c tt.Core) tt.Core {
	c.Data = sumRows(s.residuals(c, true))
	return c
}

// Curvature returns dᵀHd, for a loss without penalty. An exact line search along
// d = Descent(c) takes the step |d|²/Curvature(d).
func (s *Stack) Curvature(d tt.Core) float64 {
	d = s.local(d)
	s.prepare(d)
	sums := make([]float64, len(s.groups))
	s.eachBlock(func(g int, b *block, w *scratch) {
		z := w.b.setProduct(d.Wide(), w.a.setKronecker(b.p, b.right[s.position].vector))
		sums[g] += dense.Dot(z, s.timesLeftGram(&w.c, b, z))
	})
	return floats.Sum(sums)
}

func sumRows(a dense.Matrix) []float64 {
	sum := make([]float64, a.Cols)
	for i := range a.Rows {
		dense.Axpy(1, dense.Row(a, i), sum)
	}
	return sum
}

func (s *Stack) timesLeftGram(out *rows, b *block, z rows) rows {
	if s.position == 0 {
		return out.setKronecker(b.left.gram, z)
	}
	return out.setSymmetricProduct(b.left.gram, s.left, z, 1)
}

// residuals returns each group's share of f − H·c as a row; without withValues, of −H·c.
func (s *Stack) residuals(c tt.Core, withValues bool) dense.Matrix {
	c = s.local(c)
	s.prepare(c)
	shares := dense.New(len(s.groups), len(c.Data))
	degrees, ranks := firstRows(c.Size), firstRows(c.Right)
	s.eachBlock(func(g int, b *block, w *scratch) {
		share := dense.View(c.Left, c.Size*c.Right, dense.Row(shares, g))
		right := b.right[s.position]
		features := w.a.setKronecker(b.p, right.vector)
		excess := s.timesLeftGram(&w.c, b, w.b.setProduct(c.Wide(), features))
		if withValues && s.outputs == 1 {
			dense.Axpy(-1, w.b.setKronecker(b.values, b.left.vector), excess)
		} else if withValues {
			dense.Axpy(-1, b.left.vector, excess)
		}
		dense.Gemm(false, true, -1, excess.matrix(), features.matrix(), 1, share)
		if s.loss.Penalty == 0 {
			return
		}

		// The left Gram matrix had the slopes in the earlier parameters. Here are the core's own and the later ones.
		reduced := w.a.resize(c.Size * c.Right)
		dense.Gemm(true, false, 1, c.Wide(), b.left.vector.matrix(), 0, reduced.matrix())
		value := w.b.resize(c.Right)
		slope := w.c.resize(c.Right)
		for j := range c.Right {
			sumProducts(value.at(j), b.p, degrees, reduced.from(j), c.Right)
			sumProducts(slope.at(j), b.dp, degrees, reduced.from(j), c.Right)
		}
		sumProducts(w.d.resize(1), slope, ranks, right.vector, 1)
		own := w.e.setKronecker(b.dp, w.c.setKronecker(w.d, right.vector))
		later := w.a.setKronecker(b.p, w.c.setSymmetricProduct(right.gram, s.right, value, 1))
		dense.Axpy(1, own, later)
		dense.Gemm(false, true, -1, b.left.vector.matrix(), later.matrix(), 1, share)
	})
	return shares
}

// hessian estimates H from every stride-th block of each group. At core 0, where H
// repeats one matrix along its diagonal, it returns that matrix.
func (s *Stack) hessian(c tt.Core, stride int) dense.Matrix {
	c = s.local(c)
	s.prepare(c)
	if s.position == 0 {
		c.Left = 1
	}
	// H is symmetric in each of the core's three indices, so an eighth of it is summed.
	pairs := triangle(c.Size) * triangle(c.Right)
	shares := dense.New(len(s.groups), triangle(c.Left)*pairs)
	weights := make([]float64, len(s.groups))
	s.eachGroup(func(g int, w *scratch) {
		share := dense.View(triangle(c.Left), pairs, dense.Row(shares, g))
		for j := 0; j < len(s.groups[g]); j += stride {
			b := &s.groups[g][j]
			right := b.right[s.position]
			weights[g] += dense.Dot(b.root, b.root)
			pp := w.a.setSquare(b.p)
			rr := w.b.setSquare(right.vector)
			dense.Gemm(false, true, 1, b.left.gram.matrix(), w.c.setKronecker(pp, rr).matrix(), 1, share)
			if s.loss.Penalty > 0 {
				slopes := w.c.setKronecker(pp, right.gram)
				dense.Axpy(1, w.d.setKronecker(w.a.setSquare(b.dp), rr), slopes)
				dense.Gemm(false, true, 1, w.a.setSquare(b.left.vector).matrix(), slopes.matrix(), 1, share)
			}
		}
	})
	sum := sumRows(shares)
	if weight := floats.Sum(weights); weight > 0 {
		floats.Scale(1/weight, sum)
	}

	n := c.Left * c.Size * c.Right
	h := dense.New(n, n)
	for i := range n {
		row := dense.Row(h, i)
		a := i / (c.Size * c.Right)
		k := i / c.Right % c.Size
		b := i % c.Right
		for j := range c.Left * c.Size {
			from := sum[packed(a, j/c.Size)*pairs+packed(k, j%c.Size)*triangle(c.Right):]
			for l, at := range s.right[b] {
				row[j*c.Right+l] = from[at]
			}
		}
	}
	return h
}
