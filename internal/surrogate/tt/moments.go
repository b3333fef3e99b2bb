package tt

import "vmcpipe/internal/linalg/dense"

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

// Coefficients gives those of the products of polynomials with the given degrees, a row for each.
func (t *Train) Coefficients(indices [][]uint8) dense.Matrix {
	products := dense.New(len(indices), t.Cores[0].Right)
	for j, index := range indices {
		column := dense.Identity(1, 1)
		for m := len(index); m > 0; m-- {
			c, k := t.Cores[m], int(index[m-1])
			if k < c.Size {
				column = dense.Mul(c.Slice(k), column)
			} else {
				column = dense.New(c.Left, 1)
			}
		}
		copy(dense.Row(products, j), column.Data)
	}
	return dense.MulNT(products, t.Cores[0].Tall())
}
