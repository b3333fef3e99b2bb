package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// EigenSym returns the eigenvalues of a symmetric matrix, largest first, and its eigenvectors as rows.
func EigenSym(a Matrix) (values []float64, vectors Matrix) {
	e := NewEigen(a)
	return e.Values, e.Vectors(a.Rows)
}

// Eigen holds the eigenvalues of a symmetric matrix, and forms eigenvectors on demand.
type Eigen struct {
	Values    []float64 // largest first, each accurate to the rounding of the largest in size
	order     []int
	reduction reflectors
	rotations rotations
}

// NewEigen decomposes a symmetric matrix, of which it reads the upper triangle.
func NewEigen(a Matrix) *Eigen {
	n := a.Rows
	upper := New(n, n)
	for i := range n {
		copy(Row(upper, i)[i:], Row(a, i)[i:])
	}
	norm := Norm(upper)
	unit := unitScale(norm)
	scale(1/unit, upper)
	d, e, h := tridiagonalize(upper)
	result := &Eigen{reduction: h}
	iterate(d, e, epsilon/2*largest(d, e), func(lo, hi int) {
		symmetricSweep(d[lo:hi+1], e[lo:hi], result.rotations.begin(lo, hi))
	})
	if !(norm <= math.MaxFloat64) {
		unit = math.NaN()
	}
	floats.Scale(unit, d)
	result.Values, result.order = descending(d)
	return result
}

// Vectors returns the first k eigenvectors as rows, at a cost in proportion to k.
func (e *Eigen) Vectors(k int) Matrix {
	n := len(e.Values)
	vectors := New(k, n)
	e.rotations.columns(e.order[:k], vectors)
	e.reduction.undo(Slice(vectors, 0, k, min(1, n), n), false)
	return vectors
}

// tridiagonalize reduces the upper triangle a to diagonal d and off-diagonal e.
// The reflectors take over a's storage, and act on the places from 1 on.
func tridiagonalize(a Matrix) (d, e []float64, h reflectors) {
	n := a.Rows
	if n == 0 {
		return nil, nil, reflectors{}
	}
	d, e = make([]float64, n), make([]float64, n-1)
	h = reflectors{Slice(a, 0, n-1, 1, n), make([]float64, n-1)}
	// The update a −= vᵀw + wᵀv of one step waits for the next, which reads each row anyway.
	v, w, p := make([]float64, n), make([]float64, n), make([]float64, n)
	updated := func(i int) []float64 {
		row := Row(a, i)[i:]
		Axpy(-v[i], w[i:], row)
		Axpy(-w[i], v[i:], row)
		return row
	}
	for k := range n - 1 {
		row := updated(k)
		d[k], row[0] = row[0], 0
		e[k], h.tau[k] = householder(row[1:])
		next := Row(a, k)
		clear(p)
		for i := k + 1; i < n; i++ {
			row := updated(i)
			p[i] += Dot(row, next[i:])
			Axpy(next[i], row[1:], p[i+1:])
		}
		floats.Scale(h.tau[k], p)
		Axpy(-h.tau[k]/2*Dot(p, next), next, p)
		v, w, p = next, p, w
	}
	d[n-1] = updated(n - 1)[0]
	return d, e, h
}

// wilkinson is the eigenvalue of [a b; b c] that is nearer to c.
func wilkinson(a, b, c float64) float64 {
	half := (a - c) / 2
	return c - b*b/(half+math.Copysign(math.Hypot(half, b), half))
}

// symmetricSweep is one implicit QR step on an unreduced tridiagonal matrix.
func symmetricSweep(d, e, turns []float64) {
	last := len(e)
	x, bulge := d[0]-wilkinson(d[last-1], e[last-1], d[last]), e[0]
	for i := range last {
		c, s, r := givens(x, bulge)
		turns[2*i], turns[2*i+1] = c, s
		if i > 0 {
			e[i-1] = r
		}
		t := s*(d[i+1]-d[i]) + 2*c*e[i]
		d[i], d[i+1], x = d[i]+s*t, d[i+1]-s*t, c*t-e[i]
		if i+1 < last {
			bulge, e[i+1] = s*e[i+1], c*e[i+1]
		}
	}
	e[last-1] = x
}
