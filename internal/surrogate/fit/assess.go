package fit

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate/tt"
)

// maxMeasured is the number of points on which the training and projection errors are measured.
const maxMeasured = 200

// comparison measures coordinates, given for some of the points, against the samples themselves.
type comparison struct {
	points      []int
	coordinates dense.Matrix
	position    map[int]int
	distances   []float64           // per point, in units of survey.unit
	byOutput    *stats.OutputErrors // may be nil
	squares     []float64           // per output, scaled: the weighted sum of squared differences
}

func newComparison(points []int, coordinates dense.Matrix, outputs int) *comparison {
	c := &comparison{points: points, coordinates: coordinates, position: map[int]int{},
		distances: make([]float64, len(points)), squares: make([]float64, outputs)}
	for at, point := range points {
		c.position[point] = at
	}
	return c
}

// add takes a block of scaled samples. units turns scaled outputs into multiples of survey.unit.
func (c *comparison) add(j *job, sp *space, first int, block dense.Matrix, units []float64) {
	var samples, positions []int
	for i := range block.Rows {
		if at, wanted := c.position[j.points.of[first+i]]; wanted {
			samples, positions = append(samples, first+i), append(positions, at)
		}
	}
	if len(samples) == 0 {
		return
	}
	differences := sp.expand(gather(c.coordinates, positions))
	for i, sample := range samples {
		difference, weight := dense.Row(differences, i), j.points.probability(sample)
		dense.Axpy(-1, dense.Row(block, sample-first), difference)
		for k, d := range difference {
			c.squares[k] += weight * d * d
		}
		if c.byOutput != nil {
			c.byOutput.AddError(difference, weight/j.points.groupSize(j.points.of[sample]))
		}
		dense.MulTo(difference, difference, units)
		c.distances[positions[i]] += j.points.share[sample] * math.Sqrt(squaredNorm(difference))
	}
}

// relative returns the relative error and the weight of each group of points. A group counts as one point,
// since a new point is no likelier to fall where the design has many.
func (c *comparison) relative(j *job, norms []float64) (errs, weights []float64) {
	p := &j.points
	for at, point := range c.points {
		if at == 0 || p.groupOf(point) != p.groupOf(c.points[at-1]) {
			errs = append(errs, 0)
			weights = append(weights, 0)
		}
		last := len(errs) - 1
		weight := p.weights[point] / p.groupSize(point)
		weights[last] += weight
		errs[last] += weight / weights[last] * (c.distances[at]/norms[point] - errs[last])
	}
	return errs, weights
}

func (c *comparison) mean(j *job, norms []float64) float64 {
	errs, weights := c.relative(j, norms)
	return floats.Dot(errs, weights) / floats.Sum(weights)
}

// assess maps a model back to the data's coordinates, and measures it there in a last pass.
func assess(ctx context.Context, j *job, sp *space, m *model) (*Result, error) {
	s, p := j.Outputs, &j.points
	measured := p.order[max(0, len(p.order)-maxMeasured):]
	held := newComparison(p.held, m.predicted, s)
	training := newComparison(measured, j.evaluate(m.train, measured), s)
	projection := newComparison(measured, nearest(m.train, gather(sp.coordinates, measured)), s)

	inverse, units, mean := make([]float64, s), make([]float64, s), make([]float64, s)
	for k, scale := range j.survey.scales {
		inverse[k], units[k], mean[k] = 1/scale, min(scale/j.survey.unit, 2), j.survey.mean[k]/scale
	}
	if j.OwnScales {
		held.byOutput = stats.NewOutputErrors(floats.MulTo(make([]float64, s), j.survey.sizes, inverse))
	}
	norms, variances := make([]float64, len(p.order)), make([]float64, s)
	err := j.scan(ctx, func(first int, block dense.Matrix) error {
		for i := range block.Rows {
			row, weight := dense.Row(block, i), p.probability(first+i)
			dense.MulTo(row, row, inverse)
			if j.OwnScales {
				held.byOutput.AddValue(row, weight)
			}
			var sum float64
			for k, u := range row {
				variances[k] += weight * (u - mean[k]) * (u - mean[k])
				sum += (u * units[k]) * (u * units[k])
			}
			norms[p.of[first+i]] += p.share[first+i] * math.Sqrt(sum)
		}
		for _, c := range []*comparison{held, training, projection} {
			c.add(j, sp, first, block, units)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	guard(norms)

	r := &Result{Train: restore(j, sp, m.train), Method: m.method, Terms: m.terms, HeldOut: len(p.held),
		Error: 1, ErrorHigh: 1, Unexplained: 1,
		TrainingError: training.mean(j, norms), ProjectionError: projection.mean(j, norms)}
	if len(p.held) > 0 {
		errs, weights := held.relative(j, norms)
		r.Error, r.ErrorLow, r.ErrorHigh = interval(errs, weights)
		floats.Scale(float64(len(p.order))/floats.Sum(gather(dense.View(len(p.weights), 1, p.weights), p.held).Data), held.squares)
		r.Unexplained = unexplained(held.squares, variances, mean, units)
		if p.groups != nil {
			r.Groups = len(errs)
		}
		if j.OwnScales {
			r.Outputs = held.byOutput.Result(len(errs))
		}
		r.allowForTails(m)
	}
	worst, _ := stats.Worst(r.Outputs)
	total := r.ErrorHigh + r.Unexplained + r.TrainingError + r.ProjectionError + worst.High + worst.Unexplained
	if math.IsNaN(total) || math.IsInf(total, 0) || r.Train.Validate() != nil {
		return nil, errors.New("the fit overflowed: check that the parameters' distributions match the data, or rescale the outputs")
	}
	return r, nil
}

// allowForTails raises the errors from those of the held-out points to those of the whole distribution.
func (r *Result) allowForTails(m *model) {
	remoteness := max(1, m.remoteness)
	for k := range r.Outputs {
		own := remoteness
		if m.outputRemoteness != nil {
			own = max(1, m.outputRemoteness[k])
		}
		r.Outputs[k].Error *= own
		r.Outputs[k].High *= own
	}
	if len(m.outputRemoteness) == 0 {
		r.Error *= remoteness
		r.ErrorHigh *= remoteness
	}
}

// interval returns the weighted mean of errs, and the ends of its 95% interval.
func interval(errs, weights []float64) (mean, low, high float64) {
	dense.MulTo(errs, errs, weights)
	mean = floats.Sum(errs) / floats.Sum(weights)
	floats.Scale(float64(len(errs))/floats.Sum(weights), errs)
	low, high = stats.MeanInterval(errs, 0.95)
	return mean, min(low, mean), max(high, mean)
}

// unexplained is the root of the summed squared errors over the summed variances.
// Variation in the last few digits does not count as something to explain.
func unexplained(squares, variances, mean, units []float64) float64 {
	var missed, spread float64
	for k, unit := range units {
		missed += unit * unit * squares[k]
		spread += unit * unit * max(variances[k], 1e-24*mean[k]*mean[k])
	}
	if spread == 0 {
		return 0
	}
	return math.Sqrt(missed / spread)
}

// nearest projects rows of coordinates onto the span of the train's first core.
func nearest(train *tt.Train, coordinates dense.Matrix) dense.Matrix {
	q, _ := dense.QR(train.Cores[0].Tall())
	return dense.MulNT(dense.Mul(coordinates, q), q)
}

// restore turns a train of scaled coordinates into one of the outputs.
func restore(j *job, sp *space, train *tt.Train) *tt.Train {
	first := dense.Clone(train.Cores[0].Tall())
	if sp.basis.Rows > 0 {
		first = dense.MulTN(sp.basis, first)
	}
	for k, scale := range j.survey.scales {
		floats.Scale(scale, dense.Row(first, k))
	}
	core := tt.Core{Left: 1, Size: first.Rows, Right: first.Cols, Data: first.Data}
	return &tt.Train{Cores: append([]tt.Core{core}, train.Cores[1:]...), Bases: train.Bases}
}
