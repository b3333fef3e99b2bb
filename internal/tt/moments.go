package tt

import (
	"context"

	"vmcpipe/internal/dense"
)

// outputBlock is the number of outputs that the statistics treat at once.
const outputBlock = 1024

// Mean returns E[u_s] for each output.
func (t *Train) Mean() []float64 {
	return dense.Mul(t.Cores[0].Tall(), t.rightMeans()[0]).Data
}

// rightMeans returns for each m the mean of the product of the cores after m, as a column.
func (t *Train) rightMeans() []dense.Matrix {
	dim := len(t.Bases)
	means := make([]dense.Matrix, dim+1)
	means[dim] = dense.Identity(1, 1)
	for m := dim; m > 0; m-- {
		means[m-1] = dense.Mul(t.Cores[m].Slice(0), means[m])
	}
	return means
}

// centred is the same function with orthonormal functions to the right of every
// rank, the first of them exactly the constant 1. So column 0 of core 0 is the
// mean, and sums of squares over the other columns never see it.
func (t *Train) centred() *Train {
	r := t.shallow()
	for m := len(r.Bases); m > 0; m-- {
		c := r.Cores[m]
		wide := c.Wide()
		l, q := dense.LQ(dense.Slice(wide, 0, c.Left, 1, wide.Cols))
		rows := dense.Identity(1+q.Rows, wide.Cols)
		dense.Copy(dense.Slice(rows, 1, rows.Rows, 1, rows.Cols), q)
		factor := dense.Clone(dense.Slice(wide, 0, c.Left, 0, rows.Rows))
		dense.Copy(dense.Slice(factor, 0, c.Left, 1, factor.Cols), l)
		r.Cores[m] = Core{rows.Rows, c.Size, c.Right, rows.Data}
		r.Cores[m-1] = r.Cores[m-1].timesRight(factor)
	}
	return r
}

// Variance returns Var[u_s] for each output, as a sum of squares of the non-constant part.
func (t *Train) Variance() []float64 { return t.centred().centredVariance() }

func (t *Train) centredVariance() []float64 {
	variance := make([]float64, t.Outputs())
	for s := range variance {
		row := dense.Row(t.Cores[0].Tall(), s)[1:]
		variance[s] = dense.Dot(row, row)
	}
	return variance
}

// Sobol returns the partial variances, M × S, of the terms that depend on parameter
// m alone (first) and on it at all (total). Divided by variance they are the Sobol
// indices. Their rounding error is relative to the variance, however large the mean.
//
// The totals take M·min(S, M/2) products of cores.
func (t *Train) Sobol(ctx context.Context) (first, total, variance []float64, err error) {
	c := t.centred()
	variance, first = c.centredVariance(), c.firstOrder()
	total = make([]float64, len(first))
	if 2*t.Outputs() <= len(t.Bases) {
		err = c.totalsByOutput(ctx, total)
	} else {
		err = c.totalsByParameter(ctx, total)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	for i := range total { // rounding must not upset first ≤ total ≤ variance
		v := variance[i%len(variance)]
		first[i] = min(first[i], v)
		total[i] = min(max(total[i], first[i]), v)
	}
	return first, total, variance, nil
}

// firstOrder sums, for a centred train, the squared coefficients of the terms in one parameter.
func (t *Train) firstOrder() []float64 {
	outputs, spatial := t.Outputs(), t.Cores[0].Tall()
	first := make([]float64, len(t.Bases)*outputs)
	left := dense.Identity(spatial.Cols, spatial.Cols) // the mean of the cores passed
	for m, c := range t.Cores[1:] {
		alone := dense.New(c.Left, c.Size-1)
		for a := range c.Left {
			for k := 1; k < c.Size; k++ {
				dense.Row(alone, a)[k-1] = c.Data[(a*c.Size+k)*c.Right]
			}
		}
		terms := dense.Mul(spatial, dense.Mul(left, alone))
		for s := range outputs {
			first[m*outputs+s] = dense.Dot(dense.Row(terms, s), dense.Row(terms, s))
		}
		left = dense.Mul(left, c.Slice(0))
	}
	return first
}

// varyingGram is Σ_{k≥1} c_k·c_kᵀ over the slices of degree k.
func (c Core) varyingGram() dense.Matrix {
	return dense.Gram(false, dense.Slice(c.Wide(), 0, c.Left, c.Right, c.Size*c.Right))
}

// totalsByOutput carries each output's Gram matrix from left to right through a centred train.
func (t *Train) totalsByOutput(ctx context.Context, total []float64) error {
	outputs := t.Outputs()
	grams := make([]dense.Matrix, outputs)
	for s := range grams {
		grams[s] = dense.Gram(true, dense.Slice(t.Cores[0].Tall(), s, s+1, 0, t.Cores[0].Right))
	}
	for m, c := range t.Cores[1:] {
		if err := ctx.Err(); err != nil {
			return err
		}
		varying := c.varyingGram()
		for s, g := range grams {
			total[m*outputs+s] = dense.Dot(g.Data, varying.Data)
			grams[s] = dense.MulTN(c.Tall(), c.timesLeft(g).Tall())
		}
	}
	return nil
}

// totalsByParameter carries each parameter's Gram matrix from right to left through a centred train.
func (t *Train) totalsByParameter(ctx context.Context, total []float64) error {
	outputs, spatial := t.Outputs(), t.Cores[0].Tall()
	buffer := make([]float64, min(outputs, outputBlock)*spatial.Cols)
	for m, c := range t.Cores[1:] {
		if c.Size == 1 {
			continue
		}
		g := c.varyingGram()
		for j := m; j > 0; j-- {
			if err := ctx.Err(); err != nil {
				return err
			}
			g = dense.MulNT(t.Cores[j].timesRight(g).Wide(), t.Cores[j].Wide())
		}
		for s := 0; s < outputs; s += outputBlock {
			rows := dense.Slice(spatial, s, min(s+outputBlock, outputs), 0, spatial.Cols)
			image := dense.View(rows.Rows, rows.Cols, buffer)
			dense.Gemm(false, false, 1, rows, g, 0, image)
			for i := range rows.Rows {
				total[m*outputs+s+i] = dense.Dot(dense.Row(rows, i), dense.Row(image, i))
			}
		}
	}
	return ctx.Err()
}
