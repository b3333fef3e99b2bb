package kolmogorov

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/mcmc"
)

const (
	// MaxCoordinates is the most numbers, count × dimension, in a sample.
	MaxCoordinates = 1 << 26

	rHatLimit      = 1.05  // above it the chains have not seen the same density
	leastEffective = 0.25  // of the count; thinning aims at all of it, so less means that it hit its cap
	leastSpread    = 1e-13 // of a coordinate, relative to its size: a few hundred floating-point numbers
)

// Draws are points from ρ, with what the chains say of their quality.
type Draws struct {
	Points        dense.Matrix // count × dimension; the chains take turns
	Chains        int
	Thinning      int     // sweeps over all directions between a chain's points
	Acceptance    float64 // the part of the proposals that were accepted
	EffectiveSize float64 // the independent points that these are worth, in the worst coordinate
	RHat          float64 // split R-hat in the worst coordinate; 1 if the chains agree
	Warnings      []string
}

// Sample draws from ρ ∝ exp(−2V/σ²). It starts with the checks of [CheckPotential].
func Sample(
	ctx context.Context, potential Function, dimension int, sigma float64, count int, seed uint64,
) (Draws, error) {
	l, first, err := survey(ctx, potential, dimension, sigma)
	if err != nil {
		return Draws{}, err
	}
	if count < 1 || count > MaxCoordinates/dimension {
		return Draws{}, fmt.Errorf("the count is %d; in %d dimensions it must be between 1 and %d",
			count, dimension, MaxCoordinates/dimension)
	}
	wells, err := l.findWells(ctx, first, mcmc.Stream(seed, mcmc.Chains))
	if err != nil {
		return Draws{}, err
	}
	starts := make([]mcmc.Start, len(wells))
	for i, w := range wells {
		starts[i] = mcmc.Start{Point: w.centre, Energy: w.energy, Frame: w.frame}
	}
	run, err := mcmc.Run(ctx, l.energy, starts, count, seed)
	if err != nil {
		return Draws{}, err
	}
	draws := Draws{Points: run.Points, Chains: mcmc.Chains, Thinning: run.Thinning, Acceptance: run.Acceptance}
	draws.judge(run.Diagnosis)
	return draws, checkResolution(run.States[0])
}

func (d *Draws) judge(found mcmc.Diagnosis) {
	count := float64(d.Points.Rows)
	d.RHat = found.RHat
	d.EffectiveSize = max(count/found.Time, 1)
	if d.RHat > rHatLimit {
		d.Warnings = append(d.Warnings,
			fmt.Sprintf("the chains disagree on x%d (split R-hat %.3g, above %g): they do not cross between "+
				"the potential's wells or along its valleys, so the points may not follow ρ; "+
				"raise sigma or lower the barriers",
				found.Coordinate+1, d.RHat, rHatLimit))
	} else if found.Time > 1/leastEffective {
		d.Warnings = append(d.Warnings,
			fmt.Sprintf("the chains mix poorly: the %d points are worth about %.0f independent ones; "+
				"raise count or sigma, or lower the potential's barriers", d.Points.Rows, d.EffectiveSize))
	}
}

// checkResolution refuses a density that floating point can hardly tell from a point.
func checkResolution(states dense.Matrix) error {
	for i := range states.Rows {
		lo := floats.Min(dense.Row(states, i))
		hi := floats.Max(dense.Row(states, i))
		if hi-lo <= leastSpread*math.Abs(hi) {
			return fmt.Errorf("the density is too narrow in x%d, near %g, for floating point to resolve; "+
				"raise sigma, or shift the potential's minimum to the origin", i+1, hi)
		}
	}
	return nil
}
