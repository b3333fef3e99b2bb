package randfield

import (
	"math/rand/v2"

	"vmcpipe/internal/linalg/dense"
)

// block is the number of vectors per Lanczos step, and so the greatest multiplicity that is resolved.
const block = 8

// leadingEigenpairs returns at least min(k, n) of the largest eigenvalues of a positive
// semi-definite n × n matrix, and their eigenvectors as rows, by block Lanczos with full
// reorthogonalisation. They are Ritz pairs: vᵢᵀ·a·vⱼ is diagonal even where they have not converged.
func leadingEigenpairs(a dense.Matrix, k int) (values []float64, vectors dense.Matrix) {
	n := a.Rows
	// The Krylov space must be well larger than the wanted part for its last pairs to converge.
	const spareVectors = 160
	size := block * ((5*k/2+spareVectors)/block + 1)
	if size+block > n {
		return dense.EigenSym(a)
	}
	random := rand.New(rand.NewPCG(1, 1))
	basis, images := dense.New(size, n), dense.New(size, n)
	rows := func(m dense.Matrix, from int) dense.Matrix { return dense.Slice(m, from, from+block, 0, n) }
	// A trace of noise keeps the iteration going where a has low rank.
	noise := 1e-16 * dense.Norm(a)
	for from := 0; from < size; from += block {
		next := rows(basis, from)
		spanned := dense.Slice(basis, 0, from, 0, n)
		if from > 0 {
			dense.Copy(next, rows(images, from-block))
		}
		for i := range next.Data[:block*n] {
			next.Data[i] += noise * (random.Float64() - 0.5)
		}
		for range 2 {
			dense.Gemm(false, false, -1, dense.MulNT(next, spanned), spanned, 1, next)
			_, q := dense.LQ(next)
			dense.Copy(next, q)
		}
		dense.Gemm(false, false, 1, next, a, 0, rows(images, from))
	}
	values, small := dense.EigenSym(dense.MulNT(basis, images))
	kept := k + block // so that a multiple eigenvalue at the cut is whole
	return values[:kept], dense.Mul(dense.Slice(small, 0, kept, 0, size), basis)
}

// fixSignsAndBases removes the freedom that rounding would otherwise decide: each vector's
// sign, and the basis of a multiple eigenvalue's space. In each such space, vector i becomes
// orthogonal to the probes before probe i, and has a positive product with that one.
func fixSignsAndBases(values []float64, vectors, probes dense.Matrix) {
	const equal = 1e-7 // a relative gap
	for from := 0; from < len(values); {
		to := from + 1
		for to < len(values) && to-from < probes.Rows && values[to] > (1-equal)*values[from] {
			to++
		}
		space := dense.Slice(vectors, from, to, 0, vectors.Cols)
		q, r := dense.QR(dense.MulNT(space, dense.Slice(probes, 0, to-from, 0, probes.Cols)))
		for i := range q.Rows {
			for j := range q.Cols {
				if dense.Row(r, j)[j] < 0 {
					dense.Row(q, i)[j] *= -1
				}
			}
		}
		dense.Copy(space, dense.MulTN(q, space))
		from = to
	}
}
