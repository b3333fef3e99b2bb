package tt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

// roundoff is the part of a matrix's norm below which singular values are always cut.
const roundoff = 2e-15

// Round returns a train of lower ranks, and its distance from t in the norm of
// Norm. The distance is at most tolerance, unless maxRank (0 for none) cuts deeper.
func (t *Train) Round(tolerance float64, maxRank int) (rounded *Train, discarded float64) {
	return t.round(tolerance, maxRank, false)
}

// RoundKeepingMean is Round that leaves the mean as it is, at the cost of at most one more in each rank.
func (t *Train) RoundKeepingMean(tolerance float64, maxRank int) (rounded *Train, discarded float64) {
	return t.round(tolerance, maxRank, true)
}

func (t *Train) round(tolerance float64, maxRank int, keepMean bool) (*Train, float64) {
	dim := len(t.Bases)
	if dim == 0 {
		return t.Clone(), 0
	}
	r := t.shallow()
	// With few outputs the leading ranks exceed what the cores to their left can
	// span. Cutting them costs little and spares the larger factorisations.
	for m := 0; m < dim && r.Cores[m].Left*r.Cores[m].Size < r.Cores[m].Right; m++ {
		r.OrthogonalizeLeft(m)
	}
	r = r.rightOrthogonal()
	means := r.rightMeans()
	cuts := truncation{tolerance: tolerance, maxRank: maxRank, remaining: dim}
	for m := range dim {
		c := r.Cores[m]
		var keep []float64
		if keepMean {
			keep = dense.Mul(c.Tall(), means[m]).Data
		}
		basis, rest := cuts.split(c.Tall(), keep)
		r.Cores[m] = Core{c.Left, c.Size, basis.Cols, basis.Data}
		r.Cores[m+1] = r.Cores[m+1].timesLeft(rest)
	}
	return r, cuts.discarded
}

// truncation spreads a tolerance over the cuts of one sweep. Their errors are
// orthogonal, so the squares add up, and what one cut leaves unused goes to the later ones.
type truncation struct {
	tolerance, discarded float64
	maxRank, remaining   int
}

func (t *truncation) allowance() float64 {
	if t.discarded >= t.tolerance {
		return 0
	}
	used := t.discarded / t.tolerance
	return t.tolerance * math.Sqrt((1-used*used)/float64(t.remaining))
}

// split factors a ≈ basis·rest. The basis has at least one column, is orthonormal, and spans keep.
func (t *truncation) split(a dense.Matrix, keep []float64) (basis, rest dense.Matrix) {
	norm := dense.Norm(a)
	tolerance := max(t.allowance(), roundoff*norm)
	t.remaining--
	length := dense.Norm(dense.View(1, len(keep), keep))
	if !(length > roundoff*norm) {
		basis, rest = t.cut(a, tolerance, t.maxRank)
		if basis.Cols == 0 {
			return dense.Identity(a.Rows, 1), dense.New(1, a.Cols)
		}
		return basis, rest
	}

	// A reflection turns keep into the first axis, and only the other rows are cut.
	mirror := slices.Clone(keep)
	for i := range mirror {
		mirror[i] /= length
	}
	mirror[0] += math.Copysign(1, mirror[0])
	a = dense.Clone(a)
	reflect(mirror, a)
	others := dense.Slice(a, 1, a.Rows, 0, a.Cols)
	if t.maxRank == 1 {
		tolerance = math.Inf(1)
	}
	u, w := t.cut(others, tolerance, t.maxRank-1)
	basis = dense.Identity(a.Rows, 1+u.Cols)
	dense.Copy(dense.Slice(basis, 1, a.Rows, 1, basis.Cols), u)
	reflect(mirror, basis)
	return basis, dense.View(basis.Cols, a.Cols, slices.Concat(dense.Row(a, 0), w.Data))
}

func (t *truncation) cut(a dense.Matrix, tolerance float64, maxRank int) (basis, rest dense.Matrix) {
	f := dense.SVD(a, tolerance, maxRank)
	t.discarded = math.Hypot(t.discarded, f.Discarded)
	for i, sigma := range f.Values {
		floats.Scale(sigma, dense.Row(f.Vt, i))
	}
	return f.U, f.Vt
}

// reflect sets a = (I − 2·v·vᵀ/vᵀv)·a.
func reflect(v []float64, a dense.Matrix) {
	sums := make([]float64, a.Cols)
	factor := -2 / dense.Dot(v, v)
	for i := range a.Rows {
		dense.Axpy(v[i], dense.Row(a, i), sums)
	}
	for i := range a.Rows {
		dense.Axpy(factor*v[i], sums, dense.Row(a, i))
	}
}
