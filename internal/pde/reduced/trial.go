package reduced

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

// spanPrecision is how near, relative to its size, a solution must be to the span to add nothing to it.
const spanPrecision = 1e-11

// trialSpace is the span of some solutions. Its first vectors, the lifts, are solutions whose boundary values span
// those of all. The others are orthonormal, and vanish where values are given.
type trialSpace struct {
	boundary span
	samples  []int        // the solutions behind the vectors
	vectors  dense.Matrix // a column for each
	weights  dense.Matrix // turns coordinates into weights of those solutions
	// reach is about how near a new solution is to the span, relative to its size.
	reach float64
	// spares has a row for each solution, with the weights that make it up, if the span holds them all.
	spares dense.Matrix
}

// newTrialSpace takes a row for each solution, with the free unknowns first, and overwrites those.
func newTrialSpace(solutions dense.Matrix, free int) trialSpace {
	n := solutions.Rows
	inner, given := dense.Slice(solutions, 0, n, 0, free), dense.Slice(solutions, 0, n, free, solutions.Cols)
	t := trialSpace{boundary: spanOf(given, lengths(given, spanPrecision), MaxRank/2)}
	lifts := dense.Gather(solutions, t.boundary.rows)
	sizes := lengths(inner, 1)

	// Each solution loses the mix of lifts that has its boundary values.
	mixes := t.boundary.weigh(dense.MulNT(t.boundary.basis, given))
	dense.Gemm(true, false, -1, mixes, dense.Slice(lifts, 0, lifts.Rows, 0, free), 1, inner)
	for _, row := range t.boundary.rows {
		clear(dense.Row(inner, row))
	}
	rest := spanOf(inner, floats.ScaleTo(make([]float64, n), spanPrecision, sizes), MaxRank-lifts.Rows)

	t.samples = slices.Concat(t.boundary.rows, rest.rows)
	b, r := lifts.Rows, len(t.samples)
	t.vectors = dense.New(solutions.Cols, r)
	dense.Copy(dense.Slice(t.vectors, 0, solutions.Cols, 0, b), dense.Transpose(lifts))
	dense.Copy(dense.Slice(t.vectors, 0, free, b, r), dense.Transpose(rest.basis))

	t.weights = dense.Identity(r, r)
	own := rest.weigh(dense.Slice(t.weights, b, r, b, r))
	dense.Gemm(true, false, -1, dense.Gather(dense.Transpose(mixes), rest.rows), own, 0,
		dense.Slice(t.weights, 0, b, b, r))

	if r < min(n, MaxRank) && b < MaxRank/2 {
		coordinates := dense.New(n, r)
		dense.Copy(dense.Slice(coordinates, 0, n, 0, b), dense.Transpose(mixes))
		dense.Copy(dense.Slice(coordinates, 0, n, b, r), dense.MulNT(inner, rest.basis))
		t.spares = dense.MulNT(coordinates, t.weights)
	}

	// The last pivot was the most remote solution of those left. A new one is about as remote.
	t.reach = spanPrecision
	if last := len(rest.rows) - 1; last >= 0 && r >= min(n, MaxRank) {
		t.reach = max(t.reach, 1/floats.Norm(dense.Row(own, last), 2)/sizes[rest.rows[last]])
	}
	return t
}
