package fit

import (
	"context"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/fit/greedy"
	"vmcpipe/internal/surrogate/tt"
)

const (
	// maxLowRank bounds the ranks, since a sweep's cost grows with their fourth power.
	maxLowRank = 16
	// A low-rank fit replaces the sparse one if its error is at most this part of that one's.
	clearWin = 0.8
	// maxSearchRows is the most points on which ranks and degrees are chosen.
	maxSearchRows = 8000
	// clearLoss is how many times the sparse model's error, on enough held-out points, ends the attempt early.
	clearLoss = 2
	// The sweeps that take in the remaining points start near the optimum, so a few do. They visit about
	// finalSweepPoints points in all.
	minFinalSweeps, maxFinalSweeps, finalSweepPoints = 3, 10, 400_000
	// rowsPerRank are enough rows, for each direction, to tell how much of the data lies outside those directions.
	rowsPerRank = 16
	// A variance counts as at least lastDigits times the squared value, which is a variation in the 12th digit,
	// and as at least leastVariance, so that one can divide by it.
	lastDigits, leastVariance = 1e-24, 1e-200
)

// lowRank tries to beat the sparse model m with a train of low rank, fitted by
// alternating least squares from each fold's expansion.
func (t target) lowRank(ctx context.Context, m *model, starts []greedy.Expansion, progress meter) (*model, error) {
	if m.limits.aim && !m.limits.rank || t.atRoundoff(m) || !t.mayBeLowRank(m) {
		return m, nil
	}
	rival := &model{method: LowRank, predicted: dense.New(len(t.points.held), t.values.Cols)}
	var trains []*tt.Train
	done := 0
	for i, f := range t.points.folds {
		progress.step(i, len(t.points.folds)).report(0, "trying low ranks")
		s, err := t.sweepFold(ctx, f, starts[i], m.miss)
		if err != nil || s.best == nil {
			return m, ctx.Err() // a failure of the sweeps leaves the sparse model standing
		}
		predicted := t.evaluate(s.best, f.held)
		dense.Copy(rowRange(rival.predicted, done, done+len(f.held)), predicted)
		done += len(f.held)
		trains = append(trains, s.best)
		rival.limits = rival.limits.or(s.limits)
		rival.miss = t.miss(rival.predicted, t.points.held[:done])
		cannotWin := rival.miss*float64(done) > clearWin*m.miss*float64(len(t.points.held))
		if cannotWin || done >= fewHeldOut && rival.miss > clearLoss*m.miss {
			return m, nil
		}
	}

	// The fold that does best on all points gives the ranks and degrees.
	all := t.samples(t.points.order)
	misfits := make([]float64, len(trains))
	for i, train := range trains {
		misfits[i] = all.Misfit(train)
	}
	best := trains[slices.Index(misfits, slices.Min(misfits))]
	r, err := als.Refine(ctx, best, all, als.Options{MaxSweeps: finalSweeps(len(t.points.order))})
	if err != nil {
		return m, ctx.Err()
	}
	rival.train = r.Train
	rival.variances = r.Train.Variance()
	t.judgeExtrapolation(rival)
	return rival, nil
}

// sweepFold fits a train to a fold's training points. The sparse model's error is toBeat.
func (t target) sweepFold(ctx context.Context, f fold, start greedy.Expansion, toBeat float64) (*rankSearch, error) {
	s := t.newRankSearch(f.train[:min(len(f.train), maxSearchRows)])
	if err := s.raiseRanks(ctx, start); err != nil {
		return nil, err
	}
	if toBeat > poorStart*s.spread {
		if err := s.restart(ctx); err != nil {
			return nil, err
		}
	}
	if err := s.simplify(ctx); err != nil || s.best == nil || len(f.train) <= maxSearchRows {
		return s, err
	}
	r, err := als.Refine(ctx, s.best, t.samples(f.train), als.Options{MaxSweeps: finalSweeps(len(f.train))})
	s.best = r.Train
	return s, err
}

// finalSweeps is how many sweeps to spend on taking in the rest of n points.
func finalSweeps(n int) int { return min(max(minFinalSweeps, finalSweepPoints/n), maxFinalSweeps) }

// mayBeLowRank is false if the data's spatial rank alone rules out a better train of low rank.
func (t target) mayBeLowRank(m *model) bool {
	limit := t.rankLimit()
	if t.values.Cols <= limit {
		return true
	}
	rows := t.points.order[:min(len(t.points.order), rowsPerRank*limit)]
	lost := dense.SVD(dense.Gather(t.values, rows), 0, limit).Discarded / math.Sqrt(float64(len(rows)))
	return lost < clearWin*m.miss/2
}

func (t target) rankLimit() int {
	if t.MaxRank > 0 {
		return min(t.MaxRank, maxLowRank)
	}
	return maxLowRank
}

func (t target) samples(rows []int) als.Samples {
	weights := dense.View(len(t.points.weights), 1, t.points.weights)
	return als.Samples{Y: dense.Gather(t.points.y, rows), V: dense.Gather(t.values, rows),
		Weights: dense.Gather(weights, rows).Data}
}

// columnVariances takes weights of mean 1. Variation in the last few digits counts as a floor.
func columnVariances(a dense.Matrix, weights []float64) []float64 {
	n := float64(a.Rows)
	sums := dense.Mul(dense.View(1, a.Rows, weights), a).Data
	variances := make([]float64, a.Cols)
	for i, weight := range weights {
		for k, v := range dense.Row(a, i) {
			deviation := v - sums[k]/n
			variances[k] += weight / n * max(deviation*deviation, lastDigits*v*v, leastVariance)
		}
	}
	return variances
}
