package als

import (
	"context"
	"errors"
	"math"
	"slices"

	"vmcpipe/internal/surrogate/tt"
)

const (
	// MaxCoreSize is the most entries that Adapt lets a core grow to.
	MaxCoreSize = 2500

	growth    = 2  // of ranks and degrees per round; one degree would stall on odd or even functions
	maxRounds = 24 // enough to reach the highest degrees and ranks at that growth

	exploringSweeps  = 8  // after each growth: enough for new directions to show their worth
	exploringRetries = 3  // rounds that may find nothing, since new directions are random
	finalSweeps      = 20 // on all samples, from a fit that is already close
)

// Limits bound what Adapt may choose.
type Limits struct {
	MaxDegree, MaxRank int
	Negligible         float64 // parts with a smaller root mean square are dropped
}

// Adapt lowers the loss on scalar values from start, and chooses the ranks and degrees.
// In rounds it grows them, sweeps on the first half of the samples, and drops whatever
// the second half does not confirm. The last sweeps use all samples. Their order must be random.
// limited says that a rank ended at its limit, or that a core was too large to grow.
func Adapt(
	ctx context.Context, start *tt.Train, samples Samples, penalty float64, limits Limits,
) (fitted *tt.Train, limited bool, err error) {
	s, err := newSweeper(start, samples, penalty)
	if err != nil {
		return nil, false, err
	}
	n := samples.V.Rows
	if start.Outputs() > 1 || samples.Weights != nil || n < 2 {
		return nil, false, errors.New("ranks and degrees adapt only to two or more scalar values of equal weight")
	}
	s.use(samples.slice(0, n/2))
	least := limits.Negligible / s.loss.Unit
	judge := &pruner{witness: NewStack(samples.slice(n/2, n), start.Bases, s.loss), negligible: least * least}
	explorations, retries := exploringSweeps, exploringRetries
	if penalty > 0 { // the start is then close to the minimum
		explorations, retries = 1, 0
	}
	ranks := s.train.Ranks()
	degrees := s.train.Degrees()
	seed := math.Float64bits(start.Norm()) // so that a series of calls tries new directions
	for round, stalls := 0, 0; round < maxRounds && stalls <= retries; round++ {
		wanted := s.train.Degrees()
		for m := range wanted {
			wanted[m] = min(wanted[m]+growth+stalls, limits.MaxDegree)
		}
		grown := Grow(s.train, wanted, growth, limits.MaxRank, seed+uint64(round))
		limited = slices.ContainsFunc(grown.Cores, func(c tt.Core) bool { return len(c.Data) > MaxCoreSize })
		if limited {
			break
		}
		judge.before = s.train
		s.train = grown
		if err := s.settle(ctx, explorations); err != nil {
			return nil, false, err
		}
		if _, err := s.sweep(ctx, 0, judge); err != nil {
			return nil, false, err
		}
		if retries > 0 && samples.Misfit(s.result()) <= limits.Negligible {
			break
		}
		moreRank := raiseRecords(ranks, s.train.Ranks())
		moreDegree := raiseRecords(degrees, s.train.Degrees())
		if !moreRank && !moreDegree {
			stalls++
		}
	}
	s.use(samples)
	if err := s.settle(ctx, finalSweeps); err != nil {
		return nil, false, err
	}
	return s.result(), limited || slices.Contains(s.train.Ranks()[min(1, len(ranks)):], limits.MaxRank), nil
}

// raiseRecords lifts the records to the values, and says whether any rose.
func raiseRecords(records, values []int) (rose bool) {
	for i, v := range values {
		rose = rose || v > records[i]
		records[i] = max(records[i], v)
	}
	return rose
}

func (s *sweeper) settle(ctx context.Context, sweeps int) error {
	for range sweeps {
		if stagnant, err := s.sweep(ctx, defaultStagnation, nil); stagnant || err != nil {
			return err
		}
	}
	return nil
}
