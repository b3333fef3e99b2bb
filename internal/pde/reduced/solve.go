package reduced

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/pde/fem"
)

// batch is how many systems are combined at once, so that the pieces are read once for them all.
const batch = 256

// Solutions has, for each point, a row of weights of the model's samples. A row is NaN where the data are not
// allowed, or the reduced system is singular.
type Solutions struct {
	Weights dense.Matrix
	// LeftOut is the same without some solutions in the span.
	LeftOut dense.Matrix
}

// Solve solves at the rows of y. If without is not nil, it lists for each the samples to leave out of LeftOut.
func (m *Model) Solve(ctx context.Context, s *fem.Solver, y dense.Matrix, without [][]int) (*Solutions, error) {
	terms, err := s.TermsAt(m.Sites)
	if err != nil {
		return nil, err
	}
	failed := func(rows int) dense.Matrix {
		return dense.View(rows, m.Rank, slices.Repeat([]float64{math.NaN()}, rows*m.Rank))
	}
	solutions := &Solutions{Weights: failed(y.Rows), LeftOut: failed(len(without))}
	packed, system := dense.New(min(batch, y.Rows), m.Length()), m.newSystem()
	for first := 0; first < y.Rows; first += batch {
		count := min(batch, y.Rows-first)
		values, err := termsAt(ctx, terms, dense.Slice(y, first, first+count, 0, y.Cols))
		if err != nil {
			return nil, err
		}
		dense.Gemm(false, false, 1, dense.MulNT(values, m.Projector), m.Pieces, 0,
			dense.Slice(packed, 0, count, 0, packed.Cols))
		for i := range count {
			isAllowed := dense.Row(values, i)[0] != 0
			if !isAllowed || !system.solve(dense.Row(packed, i)) {
				continue
			}
			m.weigh(dense.Row(solutions.Weights, first+i), system.coordinates)
			if without != nil {
				m.leaveOut(dense.Row(solutions.LeftOut, first+i), system, without[first+i])
			}
		}
	}
	return solutions, nil
}

func (m *Model) weigh(weights, coordinates []float64) {
	for k := range weights {
		weights[k] = dense.Dot(dense.Row(m.Weights, k), coordinates)
	}
}

// system minimises ½cᵀNc − bᵀc over the coordinates c that follow the lifts'.
type system struct {
	Shape
	coordinates []float64
	matrix      dense.Matrix // as it is unpacked, without the lifts' columns
	load        dense.Matrix
	factor      blas64.Triangular // of N
}

func (s Shape) newSystem() *system {
	return &system{Shape: s, coordinates: make([]float64, s.Rank), matrix: dense.New(s.Rows, s.Rank-s.Lifts),
		load: dense.New(s.Rows, 1)}
}

func (s *system) solve(packed []float64) bool {
	lifts := s.coordinates[:s.Lifts]
	packed = packed[copy(lifts, packed):]
	for i := range s.Rows {
		row := packed[:s.rowLength(i)]
		s.load.Data[i] = row[0] - dense.Dot(lifts, row[1:])
		copy(dense.Row(s.matrix, i), row[1+s.Lifts:])
		packed = packed[len(row):]
	}
	if s.Rows == 0 {
		return true
	}
	normal, side := dense.Transpose(s.matrix), s.load
	if !s.Symmetric {
		normal, side = dense.Gram(false, normal), dense.Mul(normal, side)
	}
	var ok bool
	if s.factor, ok = cholesky(normal); ok {
		unknowns := blas64.Vector{N: side.Rows, Inc: 1, Data: s.coordinates[s.Lifts:]}
		copy(unknowns.Data, side.Data)
		blas64.Trsv(blas.Trans, s.factor, unknowns)
		blas64.Trsv(blas.NoTrans, s.factor, unknowns)
	}
	return ok && dense.Finite(s.coordinates...)
}

// cholesky factors the upper triangle in place.
func cholesky(a dense.Matrix) (blas64.Triangular, bool) {
	return lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: a.Rows, Stride: a.Stride, Data: a.Data})
}

// leaveOut gives the weights of the minimiser in which some samples have none. That is the solved one, less
// N⁻¹Dᵀ(DN⁻¹Dᵀ)⁻¹ times their weights in it, where D turns coordinates into those weights.
func (m *Model) leaveOut(weights []float64, s *system, samples []int) {
	var places []int
	for place, sample := range m.Samples {
		if slices.Contains(samples, sample) {
			places = append(places, place)
		}
	}
	if m.hasSparesFor(places, samples) {
		m.weigh(weights, s.coordinates)
		return
	}
	coordinates := slices.Clone(s.coordinates)
	if m.Rows > 0 {
		rows := dense.Gather(m.Weights, places)
		excess := dense.MulNT(rows, dense.View(1, m.Rank, coordinates))
		constraints := dense.Slice(rows, 0, rows.Rows, m.Lifts, m.Rank)
		moves := dense.Transpose(constraints)
		lapack64.Potrs(s.factor, moves)
		if factor, ok := cholesky(dense.Mul(constraints, moves)); ok {
			lapack64.Potrs(factor, excess)
			floats.Sub(coordinates[m.Lifts:], dense.Mul(moves, excess).Data)
		}
	}
	m.weigh(weights, coordinates)
	for _, place := range places { // also where the others cannot meet the boundary values
		weights[place] = 0
	}
}

// leastSpare is the least weight of a solution in others with which those can stand in for it.
const leastSpare = 1e-2

// hasSparesFor tells whether the span is the same without some samples, which have these places in it: the solutions
// that were passed over then hold each combination of them.
func (m *Model) hasSparesFor(places, samples []int) bool {
	if len(places) == 0 {
		return true
	}
	gram := dense.New(len(places), len(places))
	for sample := range m.spares.Rows {
		if slices.Contains(samples, sample) {
			continue
		}
		weights := dense.Row(m.spares, sample)
		for i, place := range places {
			for j, other := range places {
				dense.Row(gram, i)[j] += weights[place] * weights[other]
			}
		}
	}
	for i := range places {
		dense.Row(gram, i)[i] -= leastSpare * leastSpare
	}
	_, isDefinite := cholesky(gram)
	return isDefinite
}
