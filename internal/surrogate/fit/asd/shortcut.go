package asd

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/tt"
)

const (
	shortcutGain = 1000 // on the held-out samples; a smaller gain leaves the descent's own result
	shortcutRank = 8    // the highest that is tried

	shortcutRounding = 10 // the start is rounded to the descent's misfit over this, which loses little

	// A round of polishing is short, since it ends in a cut anyway.
	polishSweeps     = 30
	polishPatience   = 10
	polishStagnation = 0.01
	polishProgress   = 0.8 // a round that leaves more than this part of the misfit has stalled

	// A cut drops what is below a margin times the misfit. Two stalls in a row widen it, and a third gives up.
	firstMargin  = 2.0
	marginGrowth = 10
	maxMargin    = firstMargin * marginGrowth * marginGrowth
)

// shortcutDue is true after 100, 200, 400, … sweeps.
func (d *descent) shortcutDue() bool {
	return d.Sweeps%patience == 0 && bits.OnesCount(uint(d.Sweeps/patience)) == 1
}

// tryShortcut looks for an exact fit of low rank near the iterate.
func (d *descent) tryShortcut(ctx context.Context, tolerance float64) error {
	goal := d.BestError * d.heldSize / shortcutGain
	if d.BestError <= max(tolerance, exact) || d.beyondLowRank > goal {
		return nil
	}
	current := d.orthonormal()
	// Low degrees are cheap to try, and an exact fit seldom needs more.
	for _, degree := range []int{2, 3, 4, poly.MaxDegree} {
		start, _ := als.Trim(current, 0, degree).Round(d.BestError*d.heldSize/shortcutRounding, shortcutRank-1)
		fit, err := d.polish(ctx, als.Grow(start, nil, 1, d.maxRank, uint64(d.Sweeps)))
		if err != nil {
			return err
		}
		if fit.ValidationMisfit < goal {
			d.Best, d.BestError, d.BestSweep = fit.Train.Cores, fit.ValidationMisfit/d.heldSize, d.Sweeps
			break
		}
		if slices.Max(append(current.Degrees(), 0)) <= degree {
			break
		}
	}
	return nil
}

// polish refines in rounds. Each sheds the ranks and degrees that only held the last round's
// error, and after a round that gains little it cuts deeper, since spare ranks slow the sweeps.
func (d *descent) polish(ctx context.Context, start *tt.Train) (als.Result, error) {
	best := als.Result{Train: start, ValidationMisfit: d.heldOut.Misfit(start)}
	options := als.Options{
		MaxSweeps:  polishSweeps,
		Patience:   polishPatience,
		Stagnation: polishStagnation,
		Validation: &d.heldOut,
	}
	margin := firstMargin
	for {
		fit, err := als.Refine(ctx, start, d.training, options)
		if err != nil {
			return best, err
		}
		if fit.ValidationMisfit < polishProgress*best.ValidationMisfit {
			best = fit
			margin = firstMargin
		} else {
			margin *= marginGrowth
			if margin > maxMargin || margin*best.ValidationMisfit > d.BestError*d.heldSize {
				return best, nil
			}
		}
		cut := margin * best.ValidationMisfit
		start, _ = als.Trim(best.Train, cut, poly.MaxDegree).Round(cut, 0)
	}
}

// lowRankFloor is about the least misfit that a train of the shortcut's rank can have.
func lowRankFloor(s als.Samples) float64 {
	return dense.SVD(s.V, 0, shortcutRank).Discarded / math.Sqrt(float64(s.V.Rows))
}
