package fit

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
)

// maxMeasured is the number of points on which the training and projection errors are measured.
const maxMeasured = 200

// assess measures a model in a last pass. The function is that model in the data's own coordinates.
func assess(ctx context.Context, j *job, sp *space, m *model, function *surrogate.Mixture) (*Result, error) {
	a := newAssessment(j, sp, m)
	if err := j.scan(ctx, a.add); err != nil {
		return nil, err
	}
	raiseSmallNorms(a.norms)
	r := &Result{Function: function, Method: m.method, Candidates: m.candidates, Terms: m.terms,
		HeldOut: len(j.points.held), Error: 1, ErrorHigh: 1, Unexplained: 1,
		TrainingError: a.training.mean(j, a.norms), ProjectionError: a.projection.mean(j, a.norms)}
	r.Kept = a.kept
	r.Virtual = j.virtualUse(m)
	if r.HeldOut > 0 {
		a.setHeldOutErrors(r)
		r.allowForTails(m)
	}
	if !r.finite() {
		return nil, errors.New("the fit overflowed: check that the parameters' distributions match the data, or " +
			"rescale the outputs")
	}
	return r, nil
}

// assessment gathers the sums of the last pass.
type assessment struct {
	job                        *job
	space                      *space
	held, training, projection *comparison
	kept                       *Kept

	// For each output:
	inverseScales   []float64
	units           []float64 // turn scaled values into multiples of survey.unit
	mean, variances []float64 // of the scaled values

	norms []float64 // for each point, in multiples of survey.unit
}

func newAssessment(j *job, sp *space, m *model) *assessment {
	s, p := j.Outputs, &j.points
	measured := p.order[max(0, len(p.order)-maxMeasured):]
	a := &assessment{
		job:        j,
		space:      sp,
		held:       newComparison(p.held, m.predicted, s),
		training:   newComparison(measured, m.at(dense.Gather(p.y, measured)), s),
		projection: newComparison(measured, nearest(m.function().Span(), dense.Gather(sp.coordinates, measured)), s),
		kept:       newKept(j, sp, m),
		variances:  make([]float64, s),
		norms:      make([]float64, len(p.order)),
	}
	for k, scale := range j.survey.scales {
		a.inverseScales = append(a.inverseScales, 1/scale)
		a.units = append(a.units, min(scale/j.survey.unit, 2)) // no range is wider than ±unit
		a.mean = append(a.mean, j.survey.mean[k]/scale)
	}
	if j.OwnScales {
		a.held.byOutput = stats.NewOutputErrors(floats.MulTo(make([]float64, s), j.survey.sizes, a.inverseScales))
	}
	return a
}

// add takes a block of samples, and scales it in place.
func (a *assessment) add(first int, block dense.Matrix) error {
	p := &a.job.points
	a.kept.add(p, first, block)
	for i := range block.Rows {
		row := dense.Row(block, i)
		weight := p.probability(first + i)
		dense.MulTo(row, row, a.inverseScales)
		if a.held.byOutput != nil {
			a.held.byOutput.AddValue(row, weight)
		}
		var sum float64
		for k, u := range row {
			a.variances[k] += weight * (u - a.mean[k]) * (u - a.mean[k])
			sum += (u * a.units[k]) * (u * a.units[k])
		}
		a.norms[p.of[first+i]] += p.share[first+i] * math.Sqrt(sum)
	}
	for _, c := range []*comparison{a.held, a.training, a.projection} {
		c.add(a.job, a.space, first, block, a.units)
	}
	return nil
}

func (a *assessment) setHeldOutErrors(r *Result) {
	p := &a.job.points
	errs, weights := a.held.relative(a.job, a.norms)
	r.Error, r.ErrorLow, r.ErrorHigh = interval(errs, weights)
	heldWeight := floats.Sum(dense.Gather(dense.View(len(p.weights), 1, p.weights), p.held).Data)
	floats.Scale(float64(len(p.order))/heldWeight, a.held.squares)
	r.Unexplained = unexplained(a.held.squares, a.variances, a.mean, a.units)
	if p.groups != nil {
		r.Groups = len(errs)
	}
	if a.held.byOutput != nil {
		r.Outputs = a.held.byOutput.Result(len(errs))
	}
}

func (r *Result) finite() bool {
	worst, _ := stats.Worst(r.Outputs)
	total := r.ErrorHigh + r.Unexplained + r.TrainingError + r.ProjectionError + worst.High + worst.Unexplained
	train := r.Function.Train()
	return dense.Finite(total) && (train == nil || train.Validate() == nil)
}

// worstError is that of the whole vector, or of the worst output on its own scale.
func (r *Result) worstError() float64 {
	worst, _ := stats.Worst(r.Outputs)
	return max(r.Error, worst.Error)
}

// allowForTails raises the errors from those of the held-out points to those of the whole distribution.
func (r *Result) allowForTails(m *model) {
	for k := range r.Outputs {
		tails := m.tails
		if m.outputTails != nil {
			tails = m.outputTails[k]
		}
		o := &r.Outputs[k]
		o.Error, o.High = tails.Raise(o.Error, o.High)
	}
	if m.outputTails == nil {
		r.Error, r.ErrorHigh = m.tails.Raise(r.Error, r.ErrorHigh)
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
		spread += unit * unit * max(variances[k], lastDigits*mean[k]*mean[k])
	}
	if spread == 0 {
		return 0
	}
	return math.Sqrt(missed / spread)
}

// nearest projects rows of coordinates onto the columns of span, if there are any.
func nearest(span, coordinates dense.Matrix) dense.Matrix {
	if span.Cols == 0 {
		return coordinates
	}
	q, _ := dense.QR(span)
	return dense.MulNT(dense.Mul(coordinates, q), q)
}

// restore turns a function of scaled coordinates into one of the outputs.
func restore(j *job, sp *space, f *surrogate.Mixture) *surrogate.Mixture {
	if sp.basis.Rows > 0 {
		f = f.Mapped(func(basis dense.Matrix) dense.Matrix { return dense.MulTN(sp.basis, basis) })
	}
	return f.Scaled(j.survey.scales)
}
