package tt

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"vmcpipe/internal/linalg/dense"
)

// anovaRounding is the part of the standard deviation that may go, so that ranks fall to those of the outputs in hand.
const anovaRounding = 1e-12

// Anova splits a weighted sum of the outputs' variances into parts V_u, one for each set u of parameters.
//
// All its figures come from the polynomial F(t) = Σ_u V_u·Π_{m∈u} t_m, which one pass through the cores evaluates: the
// slices of core m above degree 0 count t_m times.
type Anova struct {
	start dense.Matrix // the Gram matrix of core 0
	cores []Core
}

// Anova takes a weight for each output, none of them negative.
func (t *Train) Anova(weights []float64) *Anova {
	c := t.centred()
	spatial := dense.Clone(c.Cores[0].Tall())
	for s, weight := range weights {
		floats.Scale(math.Sqrt(weight), dense.Row(spatial, s))
		dense.Row(spatial, s)[0] = 0 // the mean
	}
	_, factor := dense.QR(spatial)
	c.Cores[0] = Core{1, factor.Rows, factor.Cols, dense.Clone(factor).Data}
	if std := dense.Norm(factor); std > 0 {
		c, _ = c.Round(anovaRounding*std, 0)
	}
	return &Anova{dense.Gram(true, c.Cores[0].Tall()), c.Cores[1:]}
}

// Closed is the variance of the terms that depend on no parameters but those that are marked.
func (a *Anova) Closed(marked []bool) float64 {
	g := a.start
	for m, c := range a.cores {
		if marked[m] {
			g = c.forward(g, 1, 1)
		} else {
			g = c.forward(g, 1, 0)
		}
	}
	return g.Data[0]
}

// Pairs has V_u for each pair of parameters, in a symmetric matrix with a zero diagonal.
func (a *Anova) Pairs(ctx context.Context) (dense.Matrix, error) {
	dim := len(a.cores)
	pairs := dense.New(dim, dim)
	ends := a.endings(0)
	means := a.start
	for i, c := range a.cores {
		if err := ctx.Err(); err != nil {
			return pairs, err
		}
		g := c.forward(means, 0, 1)
		for j := i + 1; j < dim; j++ {
			part := max(dense.Dot(g.Data, ends[j].Data), 0)
			dense.Row(pairs, i)[j] = part
			dense.Row(pairs, j)[i] = part
			g = a.cores[j].forward(g, 1, 0)
		}
		means = c.forward(means, 1, 0)
	}
	return pairs, nil
}

// Shapley gives each parameter's Σ_{u∋m} V_u/|u|. That is the integral of ∂F/∂t_m along the diagonal of the unit cube
// (Owen's multilinear extension), where it has a degree below M, so Gauss's rule with M/2 nodes is exact.
func (a *Anova) Shapley(ctx context.Context) ([]float64, error) {
	effects := make([]float64, len(a.cores))
	count := len(a.cores)/2 + 1
	nodes, weights := make([]float64, count), make([]float64, count)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	for q, t := range nodes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		g := a.start
		for m, end := range a.endings(t) {
			effects[m] += weights[q] * max(dense.Dot(g.Data, end.Data), 0)
			g = a.cores[m].forward(g, 1, t)
		}
	}
	return effects, nil
}

// endings has for each m the Gram matrix of the varying slices of core m, followed by all later cores at t.
func (a *Anova) endings(t float64) []dense.Matrix {
	ends := make([]dense.Matrix, len(a.cores))
	g := dense.Identity(1, 1)
	for m, c := range slices.Backward(a.cores) {
		ends[m] = dense.New(c.Left, c.Left)
		for k := 1; k < c.Size; k++ {
			dense.Gemm(false, true, 1, dense.Mul(c.Slice(k), g), c.Slice(k), 1, ends[m])
		}
		g = dense.MulNT(dense.Mul(c.Slice(0), g), c.Slice(0))
		dense.Axpy(t, ends[m].Data, g.Data)
	}
	return ends
}

// forward is Σ_k w_k·c_kᵀ·g·c_k, with one weight for degree 0 and another for the rest.
func (c Core) forward(g dense.Matrix, constant, varying float64) dense.Matrix {
	sum := dense.New(c.Right, c.Right)
	for k := range c.Size {
		weight := varying
		if k == 0 {
			weight = constant
		}
		if weight != 0 {
			dense.Gemm(true, false, weight, c.Slice(k), dense.Mul(g, c.Slice(k)), 1, sum)
		}
	}
	return sum
}
