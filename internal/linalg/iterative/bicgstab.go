package iterative

import (
	"context"
	"math"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

const (
	// residualTolerance is the preconditioned residual, relative to the first, at which a lane stops.
	// The error may be a thousand times that.
	residualTolerance = 1e-12
	// stepsPerRound is how long a lane goes without its true residual. A new round also cures a breakdown.
	stepsPerRound = 200
	// driftAllowance is how far above the tolerance rounding may leave the true residual.
	driftAllowance = 10
)

// BiCGStab is van der Vorst's method, for one goroutine at a time.
type BiCGStab struct {
	// Values are the matrices' entries, which the caller sets before Prepare.
	Values []lanes.Vec

	incomplete                              *Incomplete
	factors                                 []lanes.Vec
	residual, shadow, direction, along, off []lanes.Vec
}

// NewBiCGStab is for matrices with the factorisation's pattern.
func NewBiCGStab(f *Incomplete) *BiCGStab {
	n, entries := f.pattern.N, len(f.pattern.Index)
	return &BiCGStab{Values: vecs(entries), incomplete: f, factors: vecs(entries),
		residual: vecs(n), shadow: vecs(n), direction: vecs(n), along: vecs(n), off: vecs(n)}
}

// Prepare takes in the Values.
func (b *BiCGStab) Prepare() { b.incomplete.factor(b.factors, b.Values) }

// subImage sets dst = M⁻¹(dst − A·x), for the preconditioner M.
func (b *BiCGStab) subImage(dst, x []lanes.Vec) {
	b.incomplete.product.SubFrom(dst, b.Values, x)
	b.incomplete.solve(dst, b.factors)
}

// Solve sets x = A⁻¹·rhs in the lanes that are not in skip. Its error is the context's.
func (b *BiCGStab) Solve(ctx context.Context, x, rhs []lanes.Vec, skip sparse.Mask) (Outcome, error) {
	var outcome Outcome
	var first, goal lanes.Vec // squares of residuals
	clear(x)
	for round, done := 0, skip; ; round++ {
		copy(b.residual, rhs)
		b.subImage(b.residual, x)
		square := dot(b.residual, b.residual)
		if round == 0 {
			first = square
		}
		for l := range done {
			goal[l] = residualTolerance * residualTolerance * first[l]
			converged := dense.Finite(square[l]) && square[l] <= driftAllowance*driftAllowance*goal[l]
			if !done[l] && !converged && (round == MaxIterations/stepsPerRound || !dense.Finite(square[l])) {
				outcome.Failures[l] = notConverged(outcome.Iterations[l], math.Sqrt(square[l]/first[l]))
			}
			done[l] = done[l] || converged || outcome.Failures[l] != ""
		}
		if done == sparse.AllLanes {
			return outcome, nil
		}
		if err := b.round(ctx, x, goal, done, &outcome); err != nil {
			return outcome, err
		}
	}
}

// round iterates from the present residual. The images along and off are negated, and so are the steps along them.
func (b *BiCGStab) round(ctx context.Context, x []lanes.Vec, goal lanes.Vec, done sparse.Mask, outcome *Outcome) error {
	// A lane whose quotient is undefined has broken down, and rests until the next round.
	quotient := func(above, below lanes.Vec) lanes.Vec {
		for l := range done {
			done[l] = done[l] || !dense.Finite(above[l]/below[l])
		}
		return ratio(above, below, done)
	}
	advance := func(direction, image []lanes.Vec, step lanes.Vec) {
		lanes.SubScaled(x, direction, &step)
		lanes.SubScaled(b.residual, image, &step)
	}
	copy(b.shadow, b.residual)
	copy(b.direction, b.residual)
	overlap := dot(b.shadow, b.residual)
	for i := 0; i < stepsPerRound && done != sparse.AllLanes && ctx.Err() == nil; i++ {
		clear(b.along)
		b.subImage(b.along, b.direction)
		slope := dot(b.shadow, b.along)
		advance(b.direction, b.along, quotient(overlap, slope))
		clear(b.off)
		b.subImage(b.off, b.residual)
		smoothing := quotient(dot(b.off, b.residual), dot(b.off, b.off))
		advance(b.residual, b.off, smoothing)
		for l, square := range dot(b.residual, b.residual) {
			if !done[l] {
				outcome.Iterations[l]++
			}
			done[l] = done[l] || square <= goal[l]
		}
		overlap = dot(b.shadow, b.residual)
		kept := quotient(quotient(overlap, slope), smoothing)
		lanes.SubScaled(b.direction, b.along, &smoothing)
		lanes.ScaleAdd(b.direction, b.residual, &kept)
	}
	return ctx.Err()
}
