// Package reduced solves a linear problem within the span of some of its solutions, at a cost that does not depend
// on the mesh.
//
// A reduced solution has the sample's boundary values, and of all such in the span either the least energy, or the
// least residual in the dual of the H1 norm. Its small system is a combination of pieces: the systems at some pivot
// points, each projected once. The weights come from the data at a few sites.
package reduced

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/fem"
)

// Bounds on the size of a model.
const (
	// MaxRank is the most solutions in the span. Beyond it, no polynomial can keep up with the reduced solutions.
	MaxRank = 400
	// Points is how many points New needs, to choose pivots from.
	Points = 1024

	maxPieces = 600
	// MaxWords bounds all pieces together, at 256 MiB.
	MaxWords = 1 << 25
)

// Model is all that a reduced solve needs, beside the problem's data.
type Model struct {
	Shape
	Data
	// Samples are the solutions in the span, and Weights turns a reduced solution's coordinates into their weights.
	Samples []int
	Weights dense.Matrix
	// Pieces has a packed system for each row of the projector.
	Pieces dense.Matrix

	spares dense.Matrix // the trial space's; only leaving out needs them
}

// Shape is that of a reduced system. It is packed as the lifts' coordinates, and then row by row, each with its load
// first. A symmetric one has only the lower triangle of the columns after the lifts.
type Shape struct {
	Lifts, Rank, Rows int
	Symmetric         bool
}

func (s Shape) rowLength(i int) int {
	if s.Symmetric {
		return 1 + s.Lifts + i + 1
	}
	return 1 + s.Rank
}

// Length is that of a packed system.
func (s Shape) Length() int {
	length := s.Lifts
	for i := range s.Rows {
		length += s.rowLength(i)
	}
	return length
}

// ErrNoEnergy refuses the energy of a problem whose matrix is not symmetric and definite.
var ErrNoEnergy = errors.New("the solutions minimise no energy")

// Setup is what a model is made from.
type Setup struct {
	// Solutions has a row for each, and is overwritten.
	Solutions dense.Matrix
	// Points are drawn from the parameters' distribution.
	Points dense.Matrix
	// Residual chooses that loss in place of the energy.
	Residual bool
	Progress func(fraction float64)
}

// New does all the work that depends on the mesh.
func New(ctx context.Context, s *fem.Solver, setup Setup) (*Model, error) {
	if !s.IsLinear() || !setup.Residual && !s.IsDefinite() {
		return nil, ErrNoEnergy
	}
	ordered := make([]float64, s.Size())
	for i := range setup.Solutions.Rows {
		s.ToUnknowns(ordered, dense.Row(setup.Solutions, i))
		copy(dense.Row(setup.Solutions, i), ordered)
	}
	trial := newTrialSpace(setup.Solutions, s.Free())
	m := &Model{Samples: trial.samples, Weights: trial.weights, spares: trial.spares,
		Shape: Shape{Lifts: len(trial.boundary.rows), Rank: len(trial.samples), Symmetric: !setup.Residual}}
	tests := dense.Slice(trial.vectors, 0, s.Free(), m.Lifts, m.Rank)
	if setup.Residual && tests.Cols > 0 {
		var err error
		if tests, err = residualTests(ctx, s, trial.vectors, tests, setup.Points); err != nil {
			return nil, err
		}
	}
	m.Rows = tests.Cols

	in, err := interpolate(ctx, s, setup.Points, trial.reach, min(maxPieces, MaxWords/max(1, m.Length())))
	if err != nil {
		return nil, err
	}
	m.Data = in.Data
	m.Pieces = dense.New(in.points.Rows, m.Length())
	images := dense.New(s.Free(), m.Rank)
	err = s.EachSystem(ctx, in.points, func(pivot int, system *fem.System) {
		setup.Progress(float64(pivot) / float64(in.points.Rows))
		system.Apply(images, trial.vectors)
		m.pack(dense.Row(m.Pieces, pivot), trial.boundary, tests, images, system)
	})
	in.pivots.divide(blas.NoTrans, m.Pieces)
	return m, err
}

// pack projects a system. images are the trial vectors under its matrix.
func (s Shape) pack(dst []float64, boundary span, tests, images dense.Matrix, system *fem.System) {
	column := func(x []float64) dense.Matrix { return dense.View(len(x), 1, x) }
	dst = dst[copy(dst, boundary.weigh(dense.Mul(boundary.basis, column(system.Given))).Data):]
	load := dense.MulTN(tests, column(system.Load)).Data
	lifted := dense.MulTN(tests, dense.Slice(images, 0, images.Rows, 0, s.Lifts))
	images = dense.Slice(images, 0, images.Rows, s.Lifts, s.Rank)
	var matrix dense.Matrix
	if s.Symmetric {
		matrix = dense.SymmetricProduct(true, tests, images)
	} else {
		matrix = dense.MulTN(tests, images)
	}
	for i := range s.Rows {
		row := dst[:s.rowLength(i)]
		row[0] = load[i]
		copy(row[1:], dense.Row(lifted, i))
		copy(row[1+s.Lifts:], dense.Row(matrix, i))
		dst = dst[len(row):]
	}
}

// residualTests are orthonormal in H1, so that a residual's products with them give its dual norm as far as it lies in
// their span. They span the inner trial vectors, and half as many of the functions that represent their images.
// What else a residual has, the trial space can hardly change.
func residualTests(ctx context.Context, s *fem.Solver, trial, inner, points dense.Matrix) (dense.Matrix, error) {
	factor, err := sparse.Cholesky(s.FreeGram())
	if err != nil {
		return dense.Matrix{}, fmt.Errorf("the matrix of the H1 norm cannot be factored: %w", err)
	}
	free, further := s.Free(), min((inner.Cols+1)/2, s.Free()-inner.Cols)
	coordinates, images := dense.New(inner.Cols+further, free), dense.New(further, free)
	factor.Forward(dense.Transpose(inner).Data, coordinates.Data[:inner.Cols*free])

	random := rand.New(rand.NewPCG(2, 2))
	mix := dense.New(trial.Cols, 1)
	err = s.EachSystem(ctx, dense.Slice(points, 0, further, 0, points.Cols), func(i int, system *fem.System) {
		for k := trial.Cols - inner.Cols; k < trial.Cols; k++ {
			mix.Data[k] = random.NormFloat64()
		}
		system.Apply(dense.View(free, 1, dense.Row(images, i)), dense.Mul(trial, mix))
		if !dense.Finite(dense.Row(images, i)...) {
			clear(dense.Row(images, i))
		}
	})
	factor.Dual(images.Data, coordinates.Data[inner.Cols*free:])
	_, orthonormal := dense.LQ(coordinates)
	tests := dense.New(orthonormal.Rows, free)
	factor.Backward(orthonormal.Data, tests.Data)
	return dense.Transpose(tests), err
}
