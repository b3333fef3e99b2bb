package fit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/asd"
)

// asdRank is the paper's cap on the rank.
const asdRank = 40

const (
	// The fit sees twice as many directions of the data as its first core can hold, and spareDirections more.
	spareDirections = 16
	directionRows   = 2000 // enough samples to find those directions
	// A top degree is blamed if it carries this many times the error.
	blamedDegree = 3
)

// blockASD runs the paper's optimiser. That holds out points of its own to choose
// its iterate by, so it is not given the ones that judge it.
func (t target) blockASD(ctx context.Context, progress meter) (*model, error) {
	f := t.points.folds[0]
	maxRank := cmp.Or(t.MaxRank, asdRank)
	if len(f.train) < asd.MinSamples {
		m, _, err := t.sparse(ctx, progress)
		return m, err
	}
	samples := t.samples(f.train)
	// The first core has at most maxRank columns, which the data's leading directions hold.
	directions := dense.Identity(t.values.Cols, t.values.Cols)
	if keep := 2*maxRank + spareDirections; t.values.Cols > keep {
		directions = dense.SVD(rowRange(samples.V, 0, min(len(f.train), directionRows)), 0, keep).Vt
	}
	size := dense.Norm(t.values) / math.Sqrt(float64(t.values.Rows))
	goal := 0.0
	if size > 0 {
		goal = 2 * t.aim * min(1, t.harmonicNorm()/size)
	}
	r, err := asd.Fit(ctx, t.bases, samples.Y, dense.MulNT(samples.V, directions), samples.Weights, asd.Options{
		Degree: min(t.Degree, poly.MaxDegree), MaxRank: maxRank, Tolerance: goal, Seed: t.Seed,
		Resume: t.Resume, Checkpoint: t.Checkpoint,
		Progress: func(p asd.Progress) {
			// The number of sweeps is not known beforehand; a thousand is usual.
			fraction := 1 - math.Exp(-float64(p.Sweeps)/700)
			progress.report(fraction, fmt.Sprintf("sweep %d, rank %d, error %.2g", p.Sweeps, p.MaxRank, p.Error))
		},
	})
	if err != nil {
		return nil, err
	}
	m := &model{train: r.Train.Contract(dense.Transpose(directions).Data), method: BlockASD}
	m.predicted = t.evaluate(m.train, f.held)
	m.variances = m.train.Variance()
	m.miss = t.miss(m.predicted, f.held)
	t.judgeExtrapolation(m)
	m.limits = limits{aim: goal > 0 && r.Error <= goal, rank: slices.Max(m.train.Ranks()) >= maxRank}
	m.limits.degree = slices.Max(topDegreeSizes(m.train)) > blamedDegree*m.miss
	return m, nil
}
