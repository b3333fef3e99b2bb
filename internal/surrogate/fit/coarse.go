package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/fit/greedy"
	"vmcpipe/internal/surrogate/kernel"
)

const (
	maxFeatures = 1000 // directions of the coarse outputs; the map's cost is their square
	// featurePrecision, of the coarse outputs' spread, is far below any difference between two models.
	featurePrecision = 1e-9
	// With samplesPerFeature samples or more for each, the features are few, and leave a remainder worth fitting.
	samplesPerFeature = 3
	// parameterWeight is the size of a parameter as a feature, beside the coarse outputs: the models differ by less
	// than they vary.
	parameterWeight = 0.1
)

// Coarse is a cheaper model's outputs at the virtual points. They need not be the true model's, nor as many.
// The true samples are regressed on their twins, and that map makes a virtual sample of each coarse one.
type Coarse struct {
	Outputs int
	Scan    func(yield func(rows []float64) error) error // as that of Data

	features map[bool]dense.Matrix // by whether they are logarithms
}

func (c *Coarse) samples(ctx context.Context, t target) (*virtualSamples, error) {
	features, err := c.featuresFor(ctx, t.job)
	if err != nil {
		return nil, fmt.Errorf("in the coarse solutions: %w", err)
	}
	best := t.mapped(features)
	for _, widened := range t.withParameters(features) {
		other, err := t.mappedWithRemainder(ctx, widened)
		if err != nil {
			return nil, err
		}
		if t.miss(other.predicted, t.points.held) < clearWin*t.miss(best.predicted, t.points.held) {
			best = other
		}
	}
	return best, nil
}

// featuresFor has a row for each virtual point. A job that fits logarithms gets logarithms, as far as there are any.
func (c *Coarse) featuresFor(ctx context.Context, j *job) (dense.Matrix, error) {
	logarithms := j.Transform == alreadyLog
	if known, ok := c.features[logarithms]; ok {
		return known, nil
	}
	coarse := *j.virtual.job
	coarse.Outputs, coarse.Scan = c.Outputs, c.Scan
	coarse.Balance = coarse.Balance || c.Outputs <= maxUnprojected
	var err error
	coarse.survey, err = takeSurvey(ctx, &coarse)
	if err == nil && logarithms {
		coarse.Scan = logarithmsOfPositive(c.Scan, coarse.survey.low)
		coarse.survey, err = takeSurvey(ctx, &coarse)
	}
	if err != nil {
		return dense.Matrix{}, err
	}
	features, err := coarse.inSpanOf(ctx, j.Virtual.Twins)
	if err != nil {
		return features, err
	}
	if c.features == nil {
		c.features = map[bool]dense.Matrix{}
	}
	c.features[logarithms] = features
	return features, nil
}

// logarithmsOfPositive replaces the outputs whose least value is positive by their logarithms.
func logarithmsOfPositive(scan func(func([]float64) error) error, least []float64) func(func([]float64) error) error {
	return func(yield func([]float64) error) error {
		return scan(func(rows []float64) error {
			rows = slices.Clone(rows)
			for i, value := range rows {
				if least[i%len(least)] > 0 {
					rows[i] = math.Log(value)
				}
			}
			return yield(rows)
		})
	}
}

// inSpanOf gives each point's scaled outputs, less their mean. Many outputs are projected onto the span of the
// given samples, outside which a linear map that is learned from those sees nothing.
func (j *job) inSpanOf(ctx context.Context, samples []int) (dense.Matrix, error) {
	scan := func(visit func(first int, block dense.Matrix)) error {
		return j.scan(ctx, func(first int, block dense.Matrix) error {
			for i := range block.Rows {
				floats.Sub(dense.Row(block, i), j.survey.mean)
				floats.Div(dense.Row(block, i), j.survey.scales)
			}
			visit(first, block)
			return nil
		})
	}
	directions := dense.Identity(min(j.Outputs, maxUnprojected), min(j.Outputs, maxUnprojected))
	if j.Outputs > maxUnprojected {
		samples = slices.Sorted(slices.Values(samples))
		span := newBasis(min(rankLimit(len(samples), j.Outputs), maxFeatures), j.Outputs)
		allowed := max(featurePrecision*j.survey.spread, roundoff)
		err := scan(func(first int, block dense.Matrix) {
			var rows []int
			for ; len(samples) > 0 && samples[0] < first+block.Rows; samples = samples[1:] {
				rows = append(rows, samples[0]-first)
			}
			if len(rows) > 0 {
				span.absorb(dense.Gather(block, rows), slices.Repeat([]float64{allowed}, len(rows)))
			}
		})
		if err != nil {
			return dense.Matrix{}, err
		}
		directions = rowRange(span.store, 0, max(span.rank, 1))
	}
	features := dense.New(j.points.y.Rows, directions.Rows)
	return features, scan(func(first int, block dense.Matrix) {
		projected := dense.MulNT(block, directions)
		for i := range block.Rows {
			dense.Axpy(j.points.share[first+i], dense.Row(projected, i), dense.Row(features, j.points.of[first+i]))
		}
	})
}

// regress learns the map from the features of these true points' twins to their values.
func (t target) regress(features dense.Matrix, points []int) *ridge {
	twins, groups := make([]int, len(points)), make([]int, len(points))
	for i, point := range points {
		twins[i], groups[i] = t.virtual.twins[point], t.points.groupOf(point)
	}
	return newRidge(dense.Gather(features, twins), dense.Gather(t.values, points), groups)
}

// mapped applies the map that all true samples give. A fold has no say in the penalty that it is judged with.
func (t target) mapped(features dense.Matrix) *virtualSamples {
	r := t.regress(features, t.points.order) // the folds' points come first, in turn
	s := &virtualSamples{values: r.at(features, r.bestPenalty(0, 0)),
		predicted: dense.New(len(t.points.held), t.values.Cols)}
	from := 0
	for _, f := range t.points.folds {
		to := from + len(f.held)
		dense.Copy(rowRange(s.predicted, from, to), r.leftOut(from, to, r.bestPenalty(from, to)))
		from = to
	}
	return s
}

// withParameters lists the wider sets of features that the samples have room for: with the parameters, and also
// with their products with the features. Without the former, the map would bend the coarse outputs to mimic a
// smooth difference between the models.
func (t target) withParameters(features dense.Matrix) (sets []dense.Matrix) {
	n := len(t.points.order)
	if samplesPerFeature*features.Cols > n {
		return nil
	}
	z := kernel.Standardize(t.bases, t.virtual.points.y)
	floats.Scale(parameterWeight, z.Data)
	spread := dense.Norm(features) / math.Sqrt(float64(features.Rows))
	simple := features.Cols + z.Cols
	width := simple + features.Cols*z.Cols
	if samplesPerFeature*width > n || width > maxFeatures {
		width = simple
	}
	wide := dense.New(features.Rows, width)
	for i := range wide.Rows {
		row, own := dense.Row(wide, i), dense.Row(features, i)
		copy(row, own)
		dense.Axpy(spread, dense.Row(z, i), row[len(own):])
		for k, at := 0, simple; at < width; k, at = k+1, at+z.Cols {
			dense.Axpy(own[k], dense.Row(z, i), row[at:])
		}
	}
	sets = append(sets, dense.Slice(wide, 0, wide.Rows, 0, simple))
	if width > simple {
		sets = append(sets, wide)
	}
	return sets
}

// mappedWithRemainder adds a sparse expansion of what the map misses, and averages the folds.
func (t target) mappedWithRemainder(ctx context.Context, features dense.Matrix) (*virtualSamples, error) {
	s := &virtualSamples{values: dense.New(features.Rows, t.values.Cols),
		predicted: dense.New(len(t.points.held), t.values.Cols)}
	var remainders []greedy.Expansion
	done := 0
	for _, f := range t.points.folds {
		r := t.regress(features, f.train)
		mapped := r.at(features, r.bestPenalty(0, 0))
		atTwins := dense.Gather(mapped, t.virtual.twins)
		p := t.problem()
		p.Values = dense.Clone(t.values)
		dense.Axpy(-1, atTwins.Data, p.Values.Data)
		remainder, err := greedy.Fit(ctx, p, f.train, f.held)
		if err != nil {
			return nil, err
		}
		dense.Axpy(1, dense.Gather(atTwins, f.held).Data, remainder.Predicted.Data)
		dense.Copy(rowRange(s.predicted, done, done+len(f.held)), remainder.Predicted)
		done += len(f.held)
		dense.Axpy(1/float64(len(t.points.folds)), mapped.Data, s.values.Data)
		remainders = append(remainders, remainder.Expansion)
	}
	points := &t.virtual.points
	at := &greedy.Problem{Bases: t.bases, Y: points.y, Weights: points.weights}
	every := slices.Sorted(slices.Values(points.order))
	dense.Axpy(1, greedy.Average(remainders).Evaluate(at, every).Data, s.values.Data)
	return s, nil
}
