package kolmogorov

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

const (
	scatterScales = 12 // each three times the last
	relevantDepth = 10 // a minimum this much above the lowest holds no mass to speak of
	slideRounds   = 10 // enough to tell wells apart; the chains do the rest
)

// findWells descends from points scattered ever further around the first well. It
// returns the distinct minima that are low enough to matter, the lowest first.
func (l landscape) findWells(ctx context.Context, first well, random *rand.Rand) ([]well, error) {
	d := len(first.centre)
	starts := [][]float64{floats.ScaleTo(make([]float64, d), -1, first.centre)}
	for k := range scatterScales {
		direction := first.randomDirection(random)
		scale := math.Pow(3, float64(k+1))
		for _, sign := range []float64{1, -1} {
			starts = append(starts, floats.AddScaledTo(make([]float64, d), first.centre, sign*scale, direction))
		}
	}
	found := []well{first}
	for _, start := range starts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		w, err := l.slide(well{centre: start, frame: dense.Clone(first.frame)})
		if errors.As(err, new(confinementError)) {
			return nil, err
		}
		if err == nil && !math.IsInf(w.energy, 1) { // this far out, a NaN may be a mere overflow
			found = append(found, w)
		}
	}
	slices.SortStableFunc(found, func(a, b well) int { return cmp.Compare(a.energy, b.energy) })
	var wells []well
	for _, w := range found {
		sameWell := func(known well) bool { return l.joined(known, w) }
		if w.energy <= found[0].energy+relevantDepth && !slices.ContainsFunc(wells, sameWell) {
			wells = append(wells, w)
		}
	}
	return wells, nil
}

// slide moves w near a minimum without turning its frame.
func (l landscape) slide(w well) (well, error) {
	var err error
	w.energy, err = l.energy(w.centre)
	if err != nil || math.IsInf(w.energy, 1) {
		return w, err
	}
	for range slideRounds {
		before := w.energy
		if _, err := l.relax(&w); err != nil || before-w.energy < settledFall {
			return w, err
		}
	}
	return w, nil
}

// joined says that no barrier shows on the line between two minima.
func (l landscape) joined(a, b well) bool {
	x := make([]float64, len(a.centre))
	gap := floats.SubTo(make([]float64, len(a.centre)), b.centre, a.centre)
	for _, part := range []float64{0.2, 0.5, 0.7} {
		if e, err := l.energy(floats.AddScaledTo(x, a.centre, part, gap)); err != nil || e > max(a.energy, b.energy)+1 {
			return false
		}
	}
	return true
}
