package tt

import "vmcpipe/internal/linalg/dense"

// OrthogonalizeLeft makes core m's Tall columns orthonormal and moves the
// triangular factor into core m+1. It changes t's cores but not its value.
func (t *Train) OrthogonalizeLeft(m int) {
	c := t.Cores[m]
	q, r := dense.QR(c.Tall())
	t.Cores[m] = Core{c.Left, c.Size, q.Cols, q.Data}
	t.Cores[m+1] = t.Cores[m+1].timesLeft(r)
	t.terms = nil
}

// OrthogonalizeRight makes core m's Wide rows orthonormal and moves the
// triangular factor into core m−1. It changes t's cores but not its value.
func (t *Train) OrthogonalizeRight(m int) {
	c := t.Cores[m]
	l, q := dense.LQ(c.Wide())
	t.Cores[m] = Core{q.Rows, c.Size, c.Right, q.Data}
	t.Cores[m-1] = t.Cores[m-1].timesRight(l)
	t.terms = nil
}

// OrthogonalizeAllRight moves the whole norm into core 0, by OrthogonalizeRight on every other core.
func (t *Train) OrthogonalizeAllRight() {
	for m := len(t.Bases); m > 0; m-- {
		t.OrthogonalizeRight(m)
	}
}

// rightOrthogonal is the same function with its whole norm in core 0.
func (t *Train) rightOrthogonal() *Train {
	r := t.shallow()
	r.OrthogonalizeAllRight()
	return r
}

// Norm is the root of E[Σ_s u_s²]. It stays accurate for the difference of two close trains.
func (t *Train) Norm() float64 { return dense.Norm(t.rightOrthogonal().Cores[0].Tall()) }

// Dot is E[Σ_s t_s·other_s], for a train with the same outputs and bases.
func (t *Train) Dot(other *Train) float64 {
	t.mustMatch(other)
	g := dense.Identity(1, 1)
	for m := len(t.Bases); m >= 0; m-- {
		a, b := t.Cores[m].timesRight(g), other.Cores[m]
		shared := min(a.Size, b.Size) * b.Right
		g = dense.MulNT(dense.Slice(a.Wide(), 0, a.Left, 0, shared), dense.Slice(b.Wide(), 0, b.Left, 0, shared))
	}
	return g.Data[0]
}

// Add returns t + alpha·other, for a train with the same outputs and bases. The ranks add up.
func (t *Train) Add(alpha float64, other *Train) *Train {
	t.mustMatch(other)
	sum := t.shallow()
	for m, a := range t.Cores {
		b := other.Cores[m]
		// b's block starts at (row, col): after a's, except along the outer ranks of 1.
		row, col, factor := a.Left, a.Right, 1.0
		if m == 0 {
			row, factor = 0, alpha
		}
		if m == len(t.Bases) {
			col = 0
		}
		c := NewCore(row+b.Left, max(a.Size, b.Size), col+b.Right)
		c.addBlock(0, 0, 1, a)
		c.addBlock(row, col, factor, b)
		sum.Cores[m] = c
	}
	if t.terms != nil && other.isConstant() {
		sum.terms = withConstant(t.terms)
	}
	return sum
}

func (c Core) addBlock(row, col int, factor float64, block Core) {
	for a := range block.Left {
		for k := range block.Size {
			into := dense.Row(c.Tall(), (row+a)*c.Size+k)[col : col+block.Right]
			dense.Axpy(factor, dense.Row(block.Tall(), a*block.Size+k), into)
		}
	}
}

func (t *Train) mustMatch(other *Train) {
	if len(t.Cores) != len(other.Cores) || t.Outputs() != other.Outputs() {
		panic("tt: the trains differ in their outputs or parameters")
	}
}

// Contract returns the train of the Q linear functionals weights (Q × S) of the
// output. It shares all cores but the first with t; round it to lower the ranks.
func (t *Train) Contract(weights []float64) *Train {
	outputs := t.Outputs()
	return t.WithBasis(dense.Mul(dense.View(len(weights)/outputs, outputs, weights), t.Cores[0].Tall()))
}
