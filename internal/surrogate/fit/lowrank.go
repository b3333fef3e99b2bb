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
	maxLowRank = 16
	// A low-rank fit replaces the sparse one if its error is at most this part of that one's.
	clearWin = 0.8
	// maxLadderRows is the most points on which ranks and degrees are chosen.
	maxLadderRows = 8000
)

// lowRank tries to beat the sparse model m with a train of low rank, fitted by
// alternating least squares from each fold's expansion.
func (t target) lowRank(ctx context.Context, m *model, starts []greedy.Expansion, progress meter) (*model, error) {
	if m.limits.aim && !m.limits.rank || t.atRoundoff(m) || !t.mayBeLowRank(m) {
		return m, nil
	}
	rival := &model{method: LowRank, predicted: dense.New(len(t.points.held), t.values.Cols)}
	var trains []*tt.Train
	var misses []float64
	done := 0
	for i, f := range t.points.folds {
		progress.step(i, len(t.points.folds)).report(0, "trying low ranks")
		l, err := t.sweepFold(ctx, f, starts[i], m.miss)
		if err != nil || l.best == nil {
			return m, ctx.Err() // a failure of the sweeps leaves the sparse model standing
		}
		predicted := t.evaluate(l.best, f.held)
		dense.Copy(rowRange(rival.predicted, done, done+len(f.held)), predicted)
		done += len(f.held)
		trains, misses = append(trains, l.best), append(misses, t.miss(predicted, f.held))
		rival.limits = rival.limits.or(l.limits)
		rival.miss = t.miss(rival.predicted, t.points.held[:done])
		if rival.miss*float64(done) > clearWin*m.miss*float64(len(t.points.held)) || done >= fewHeldOut && rival.miss > 2*m.miss {
			return m, nil
		}
	}

	// The fold that does best on all points gives the ranks and degrees.
	all := t.samples(t.points.order)
	for i, train := range trains {
		misses[i] = all.Misfit(train)
	}
	r, err := als.Refine(ctx, trains[slices.Index(misses, slices.Min(misses))], all, als.Options{MaxSweeps: finalSweeps(len(t.points.order))})
	if err != nil {
		return m, ctx.Err()
	}
	rival.train, rival.variances = r.Train, r.Train.Variance()
	return rival, nil
}

// sweepFold fits a train to a fold's training points. The sparse model's error is toBeat.
func (t target) sweepFold(ctx context.Context, f fold, start greedy.Expansion, toBeat float64) (*ladder, error) {
	l := t.newLadder(f.train[:min(len(f.train), maxLadderRows)])
	if err := l.climb(ctx, start); err != nil {
		return nil, err
	}
	if toBeat > poorStart*l.spread {
		if err := l.restart(ctx); err != nil {
			return nil, err
		}
	}
	if err := l.simplify(ctx); err != nil || l.best == nil || len(f.train) <= maxLadderRows {
		return l, err
	}
	r, err := als.Refine(ctx, l.best, t.samples(f.train), als.Options{MaxSweeps: finalSweeps(len(f.train))})
	l.best = r.Train
	return l, err
}

// finalSweeps is how many sweeps to spend on taking in the rest of n points.
func finalSweeps(n int) int { return min(max(3, 400_000/n), 10) }

// mayBeLowRank is false if the data's spatial rank alone rules out a better train of low rank.
func (t target) mayBeLowRank(m *model) bool {
	limit := t.rankLimit()
	if t.values.Cols <= limit {
		return true
	}
	rows := t.points.order[:min(len(t.points.order), 16*limit)]
	lost := dense.SVD(gather(t.values, rows), 0, limit).Discarded / math.Sqrt(float64(len(rows)))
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
	return als.Samples{Y: gather(t.points.y, rows), V: gather(t.values, rows), Weights: gather(weights, rows).Data}
}

// columnVariances takes weights of mean 1. Variation in the last few digits counts as a floor.
func columnVariances(a dense.Matrix, weights []float64) []float64 {
	n := float64(a.Rows)
	mean, variances := dense.Mul(dense.View(1, a.Rows, weights), a).Data, make([]float64, a.Cols)
	for i, weight := range weights {
		for k, v := range dense.Row(a, i) {
			deviation := v - mean[k]/n
			variances[k] += weight / n * max(deviation*deviation, 1e-24*v*v, 1e-200)
		}
	}
	return variances
}
