package surrogate

import (
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/kernel"
	"vmcpipe/internal/surrogate/tt"
)

// Part is one fitted model in a Mixture: a basis of the outputs, times some coordinates.
type Part interface {
	// basis is S × r, and withBasis is the part with another one in its place.
	basis() dense.Matrix
	withBasis(dense.Matrix) Part
	// coordinates has r values for each row of x, and slopes is their r × M derivatives at a point.
	coordinates(x dense.Matrix) dense.Matrix
	slopes(x []float64) dense.Matrix
}

// TrainPart is a tensor train. With Laws, its polynomials take 2·F(x) − 1 for each variable's distribution function F.
type TrainPart struct {
	Train *tt.Train
	Laws  []distribution.Distribution
}

func (p TrainPart) basis() dense.Matrix { return p.Train.Cores[0].Tall() }

func (p TrainPart) withBasis(basis dense.Matrix) Part {
	p.Train = p.Train.WithBasis(basis)
	return p
}

// ToUniform maps row-major values of variables with these laws to ones that are uniform on [−1, 1].
func ToUniform(laws []distribution.Distribution, x []float64) []float64 {
	if laws == nil {
		return x
	}
	mapped := make([]float64, len(x))
	for i, value := range x {
		mapped[i] = 2*laws[i%len(laws)].CDF(value) - 1
	}
	return mapped
}

func (p TrainPart) coordinates(x dense.Matrix) dense.Matrix {
	return dense.Transpose(p.Train.Coordinates(ToUniform(p.Laws, x.Data), x.Rows))
}

func (p TrainPart) slopes(x []float64) dense.Matrix {
	rank := p.Train.Cores[0].Right
	alone := p.withBasis(dense.Identity(rank, rank)).(TrainPart)
	slopes := dense.View(rank, len(x), alone.Train.Jacobian(ToUniform(p.Laws, x)))
	for m, law := range p.Laws {
		scaleColumn(slopes, m, 2*law.Density(x[m]))
	}
	return slopes
}

// KernelPart is the mean of a Gaussian process in the standard variables of Bases, each scaled to variance 1.
type KernelPart struct {
	Mean  *kernel.Mean
	Bases []poly.Basis
	Basis dense.Matrix
}

func (p KernelPart) basis() dense.Matrix { return p.Basis }

func (p KernelPart) withBasis(basis dense.Matrix) Part {
	p.Basis = basis
	return p
}

func (p KernelPart) coordinates(x dense.Matrix) dense.Matrix {
	return p.Mean.At(kernel.Standardize(p.Bases, x))
}

func (p KernelPart) slopes(x []float64) dense.Matrix {
	slopes := p.Mean.Slopes(kernel.Standardize(p.Bases, dense.View(1, len(x), slices.Clone(x))).Data)
	// The polynomial of degree 1 is the scaled variable, less a constant.
	values, derivatives := make([]float64, 2), make([]float64, 2)
	for m, basis := range p.Bases {
		basis.EvalSlopes(x[m], values, derivatives)
		scaleColumn(slopes, m, derivatives[1])
	}
	return slopes
}

func scaleColumn(a dense.Matrix, column int, factor float64) {
	for i := range a.Rows {
		dense.Row(a, i)[column] *= factor
	}
}
