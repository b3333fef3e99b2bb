package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Reflectors are applied in blocks of reflectorBlock, and found in blocks of reflectorLeaf.
const (
	reflectorBlock = 48
	reflectorLeaf  = 12
)

// reflectors stands for H_0·H_1⋯, where H_i = I − tau[i]·vᵀv and v, row i of
// vectors, is 0 before place i and 1 there.
type reflectors struct {
	vectors Matrix
	tau     []float64
}

// householder replaces x by the v of the reflector that maps it to (beta, 0, …, 0).
func householder(x []float64) (beta, tau float64) {
	head, tail := x[0], x[1:]
	x[0] = 1
	norm := Norm(View(1, len(tail), tail))
	const leastNorm = 1e-290 // below it, too few digits are left to make an orthogonal reflector
	if norm < leastNorm {
		clear(tail)
		return head, 0
	}
	beta = -math.Copysign(math.Hypot(head, norm), head)
	floats.Scale(1/(head-beta), tail)
	return beta, (beta - head) / beta
}

// reflectRows sets a = a·(I − tau·vᵀv).
func reflectRows(a Matrix, v []float64, tau float64) {
	for i := range a.Rows {
		Axpy(-tau*Dot(v, Row(a, i)), v, Row(a, i))
	}
}

// block is the reflectors from … to−1, acting on the places from on.
func (h reflectors) block(from, to int) reflectors {
	return reflectors{Slice(h.vectors, from, to, from, h.vectors.Cols), h.tau[from:to]}
}

// applyBlock multiplies a from the right by the product I − VᵀTV of a few reflectors, or by its inverse.
// This is the compact WY form of Schreiber and Van Loan (1989).
func (h reflectors) applyBlock(a Matrix, inverse bool) {
	n := len(h.tau)
	if a.Rows < tileRows || a.Cols < reflectorBlock/2 {
		for i := range n {
			if inverse {
				i = n - 1 - i
			}
			reflectRows(a, Row(h.vectors, i), h.tau[i])
		}
		return
	}
	t := New(n, n)
	overlaps := Gram(false, h.vectors)
	for j, tau := range h.tau {
		for i := range j {
			Row(t, i)[j] = -tau * Dot(Row(t, i)[i:j], Row(overlaps, j)[i:j])
		}
		Row(t, j)[j] = tau
	}
	Gemm(false, false, -1, product(false, inverse, MulNT(a, h.vectors), t, a.Rows, n), h.vectors, 1, a)
}

// undo multiplies a from the right by ⋯H_1·H_0. If a is the identity, its zeros are skipped.
func (h reflectors) undo(a Matrix, identity bool) {
	for to := len(h.tau); to > 0; {
		from, top := (to-1)/reflectorBlock*reflectorBlock, 0
		if identity {
			top = from
		}
		h.block(from, to).applyBlock(Slice(a, top, a.Rows, from, a.Cols), true)
		to = from
	}
}

// triangularize factors a = [l 0]·⋯H_1·H_0. The reflectors take over a's storage.
func triangularize(a Matrix) (l Matrix, h reflectors) {
	k := min(a.Rows, a.Cols)
	l = New(a.Rows, k)
	h = reflectors{Slice(a, 0, k, 0, a.Cols), make([]float64, k)}
	// finish finds the reflectors of the rows from … to−1, and applies them to the rows before end.
	var finish func(from, to, end, step int)
	finish = func(from, to, end, step int) {
		for i := from; i < to; i += step {
			next := min(i+step, to)
			switch step {
			case reflectorBlock:
				finish(i, next, next, reflectorLeaf)
			case reflectorLeaf:
				finish(i, next, next, 1)
			default:
				row := Row(a, i)
				copy(Row(l, i), row[:i])
				clear(row[:i])
				Row(l, i)[i], h.tau[i] = householder(row[i:])
			}
			if rest := Slice(a, next, end, i, a.Cols); step == 1 {
				reflectRows(rest, Row(a, i)[i:], h.tau[i])
			} else {
				h.block(i, next).applyBlock(rest, false)
			}
		}
	}
	finish(0, k, a.Rows, reflectorBlock)
	Copy(Slice(l, k, a.Rows, 0, k), Slice(a, k, a.Rows, 0, k))
	return l, h
}

// lqInPlace is LQ that uses up a.
func lqInPlace(a Matrix) (l, q Matrix) {
	l, h := triangularize(a)
	q = Identity(l.Cols, a.Cols)
	h.undo(q, true)
	return l, q
}

// LQ factors a = l·q, where q has min(Rows, Cols) orthonormal rows and l is lower triangular.
func LQ(a Matrix) (l, q Matrix) { return lqInPlace(Clone(a)) }

// QR factors a = q·r, where q has min(Rows, Cols) orthonormal columns and r is upper triangular.
func QR(a Matrix) (q, r Matrix) {
	l, rows := lqInPlace(Transpose(a))
	return Transpose(rows), Transpose(l)
}
