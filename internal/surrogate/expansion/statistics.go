package expansion

import (
	"context"
	"slices"

	"vmcpipe/internal/linalg/dense"
)

// outputBlock is the number of outputs whose coefficients are held at once.
const outputBlock = 256

// Mean returns E[u_s] for each output.
func (e *Expansion) Mean() []float64 {
	constant := dense.Slice(e.Coefficients, 0, 1, 0, e.Coefficients.Cols)
	if e.hasBasis() {
		return dense.MulNT(constant, e.Basis).Data
	}
	return dense.Clone(constant).Data
}

// eachShare hands over what each term but the constant adds to the variances of some outputs, from first on.
// The terms are orthonormal, so that is the square of its coefficient.
func (e *Expansion) eachShare(use func(j, first int, squares []float64)) {
	outputs := e.Outputs()
	buffer := make([]float64, len(e.Terms)*min(outputs, outputBlock))
	for first := 0; first < outputs; first += outputBlock {
		end := min(first+outputBlock, outputs)
		block := dense.View(len(e.Terms), end-first, buffer)
		if e.hasBasis() {
			dense.Gemm(false, true, 1, e.Coefficients, dense.Slice(e.Basis, first, end, 0, e.Basis.Cols), 0, block)
		} else {
			dense.Copy(block, dense.Slice(e.Coefficients, 0, block.Rows, first, end))
		}
		for j := 1; j < block.Rows; j++ {
			row := dense.Row(block, j)
			dense.MulTo(row, row, row)
			use(j, first, row)
		}
	}
}

// Variance returns Var[u_s] for each output.
func (e *Expansion) Variance() []float64 {
	variance := make([]float64, e.Outputs())
	e.eachShare(func(_, first int, squares []float64) { dense.Axpy(1, squares, variance[first:]) })
	return variance
}

// Sobol returns the partial variances, M × S, of the terms that depend on variable m alone (first) and on it at all
// (total). Divided by variance they are the Sobol indices. The cost does not grow with M.
func (e *Expansion) Sobol(ctx context.Context) (first, total, variance []float64, err error) {
	outputs := e.Outputs()
	first = make([]float64, len(e.Bases)*outputs)
	total = make([]float64, len(first))
	variance = make([]float64, outputs)
	// All three add their squares in one order, so rounding cannot upset first ≤ total ≤ variance.
	e.eachShare(func(j, start int, squares []float64) {
		dense.Axpy(1, squares, variance[start:])
		for _, f := range e.Terms[j] {
			dense.Axpy(1, squares, total[f.Variable*outputs+start:])
			if len(e.Terms[j]) == 1 {
				dense.Axpy(1, squares, first[f.Variable*outputs+start:])
			}
		}
	})
	return first, total, variance, ctx.Err()
}

// Anova splits a weighted sum of the outputs' variances among the sets of variables.
type Anova struct {
	variables int
	terms     []Term
	parts     []float64 // of each term
}

// Anova takes a weight for each output, none of them negative.
func (e *Expansion) Anova(weights []float64) *Anova {
	a := &Anova{len(e.Bases), e.Terms, make([]float64, len(e.Terms))}
	e.eachShare(func(j, first int, squares []float64) { a.parts[j] += dense.Dot(squares, weights[first:]) })
	return a
}

// Closed is the variance of the terms that depend on no variables but those that are marked.
func (a *Anova) Closed(marked []bool) (sum float64) {
	for j, term := range a.terms {
		if !slices.ContainsFunc(term, func(f Factor) bool { return !marked[f.Variable] }) {
			sum += a.parts[j]
		}
	}
	return sum
}

// Pairs has the variance of the terms in just two variables, in a symmetric matrix with a zero diagonal.
func (a *Anova) Pairs(ctx context.Context) (dense.Matrix, error) {
	pairs := dense.New(a.variables, a.variables)
	for j, term := range a.terms {
		if len(term) == 2 {
			dense.Row(pairs, term[0].Variable)[term[1].Variable] += a.parts[j]
			dense.Row(pairs, term[1].Variable)[term[0].Variable] += a.parts[j]
		}
	}
	return pairs, ctx.Err()
}

// Shapley shares each term's variance equally among its variables.
func (a *Anova) Shapley(ctx context.Context) ([]float64, error) {
	effects := make([]float64, a.variables)
	for j, term := range a.terms {
		for _, f := range term {
			effects[f.Variable] += a.parts[j] / float64(len(term))
		}
	}
	return effects, ctx.Err()
}
