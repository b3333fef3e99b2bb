package dense

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// Gemm sets c = alpha·op(a)·op(b) + beta·c, where op transposes if its flag is set.
func Gemm(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	t := map[bool]blas.Transpose{false: blas.NoTrans, true: blas.Trans}
	if a.Rows == 0 || a.Cols == 0 || c.Cols == 0 {
		for i := range c.Rows {
			floats.Scale(beta, Row(c, i))
		}
		return
	}
	blas64.Gemm(t[transA], t[transB], alpha, a, b, beta, c)
}

// Dot is Σ x[i]·y[i].
func Dot(x, y []float64) float64 { return floats.Dot(x, y) }

// Axpy adds alpha·x to y.
func Axpy(alpha float64, x, y []float64) { floats.AddScaled(y, alpha, x) }

// MulTo sets dst[i] = x[i]·y[i].
func MulTo(dst, x, y []float64) { floats.MulTo(dst, x, y) }

func transposeInto(t, a Matrix) {
	for i := range a.Rows {
		for j, v := range Row(a, i) {
			t.Data[j*t.Stride+i] = v
		}
	}
}

// Gram returns a·aᵀ, or aᵀ·a if trans is set.
func Gram(trans bool, a Matrix) Matrix {
	if trans {
		return MulTN(a, a)
	}
	return MulNT(a, a)
}

// QR factors a = q·r, where q has min(Rows, Cols) orthonormal columns and r is upper triangular.
func QR(a Matrix) (q, r Matrix) {
	k := min(a.Rows, a.Cols)
	if k == 0 {
		return New(a.Rows, 0), New(0, a.Cols)
	}
	w, tau, work := Clone(a), make([]float64, k), make([]float64, 64*a.Cols)
	lapack64.Geqrf(w, tau, work, len(work))
	r = Clone(Slice(w, 0, k, 0, a.Cols))
	for i := range k {
		clear(Row(r, i)[:i])
	}
	q = Clone(Slice(w, 0, a.Rows, 0, k))
	lapack64.Orgqr(q, tau, work, len(work))
	return q, r
}

// LQ factors a = l·q, where q has min(Rows, Cols) orthonormal rows and l is lower triangular.
func LQ(a Matrix) (l, q Matrix) {
	q, l = QR(Transpose(a))
	return Transpose(l), Transpose(q)
}

// EigenSym returns the eigenvalues of a symmetric matrix, largest first, and its eigenvectors as rows.
func EigenSym(a Matrix) (values []float64, vectors Matrix) {
	var e mat.EigenSym
	var v mat.Dense
	e.Factorize(mat.NewSymDense(a.Rows, Clone(a).Data), true)
	e.VectorsTo(&v)
	values = e.Values(nil)
	floats.Reverse(values)
	t := Transpose(v.RawMatrix())
	vectors = New(a.Rows, a.Rows)
	for i := range a.Rows {
		copy(Row(vectors, i), Row(t, a.Rows-1-i))
	}
	return values, vectors
}

// Singular is a truncated singular value decomposition, a ≈ U·diag(Values)·Vt.
type Singular struct {
	U         Matrix    // orthonormal columns
	Values    []float64 // largest first
	Vt        Matrix    // orthonormal rows
	Discarded float64   // Frobenius norm of what was cut off
}

// SVD keeps the fewest singular values that leave a Frobenius error of at most
// tolerance, but no more than maxRank if that is positive. The rank may be 0.
func SVD(a Matrix, tolerance float64, maxRank int) Singular {
	if min(a.Rows, a.Cols) == 0 {
		return Singular{U: New(a.Rows, 0), Vt: New(0, a.Cols)}
	}
	var f mat.SVD
	var u, v mat.Dense
	f.Factorize(mat.NewDense(a.Rows, a.Cols, Clone(a).Data), mat.SVDThin)
	f.UTo(&u)
	f.VTo(&v)
	s := f.Values(nil)
	k, d := len(s), 0.0
	for k > 0 && (math.Hypot(d, s[k-1]) <= tolerance || maxRank > 0 && k > maxRank) {
		k--
		d = math.Hypot(d, s[k])
	}
	return Singular{Clone(Slice(u.RawMatrix(), 0, a.Rows, 0, k)), s[:k], Transpose(Slice(v.RawMatrix(), 0, a.Cols, 0, k)), d}
}
