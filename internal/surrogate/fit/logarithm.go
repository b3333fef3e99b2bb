package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate"
)

const (
	logPrefix = "log-"
	// logMargin is how far a fitted logarithm may leave the samples' range, as a share of that range.
	logMargin = 1
	// leastLogRange is the range of a logarithm below which it is all but linear.
	leastLogRange = 0.02
	// mostLogRange keeps every exponential within double precision.
	mostLogRange = 200
)

// logScale maps an output's values to their logarithms, shifted to lie well above 0. A relative error of those then
// stands for an absolute one of the logarithm, as it should, whatever the output's unit.
type logScale struct {
	shift, low, high float64
	// fixed is the value of an output that never changes, which then need not be positive; else NaN.
	fixed float64
}

func newLogScale(least, greatest float64) logScale {
	if least == greatest {
		return logScale{fixed: least}
	}
	width := math.Log(greatest) - math.Log(least)
	start := min(width, 1) + min(width, mostLogRange/2)
	margin := min(logMargin*width, mostLogRange/2)
	return logScale{shift: start - math.Log(least), low: start - margin, high: start + width + margin,
		fixed: math.NaN()}
}

func (s logScale) of(value float64) float64 {
	if !math.IsNaN(s.fixed) {
		return 0
	}
	return math.Log(value) + s.shift
}

func (s logScale) weight() float64 {
	if !math.IsNaN(s.fixed) {
		return s.fixed
	}
	return math.Exp(-s.shift)
}

func (s logScale) undo(logarithm float64) float64 {
	return s.weight() * math.Exp(min(max(logarithm, s.low), s.high))
}

// withoutLogarithm undoes the scales for a model of the logarithms.
func withoutLogarithm(m *surrogate.Mixture, scales []logScale) *surrogate.Mixture {
	var weights, low, high []float64
	for _, s := range scales {
		weights = append(weights, s.weight())
		low = append(low, s.low)
		high = append(high, s.high)
	}
	return m.Exponential(weights, low, high)
}

// worthLogarithm tells whether values in this range are positive, and spread enough for a logarithm to matter.
func worthLogarithm(least, greatest float64) bool {
	width := math.Log(greatest) - math.Log(least)
	return least > 0 && width > leastLogRange && width < mostLogRange
}

// logTarget is the logarithm of a target of one output.
type logTarget struct {
	target
	original target
	scale    logScale
}

// logarithm is the target's, if it is one output that may gain by it.
func (t target) logarithm() (logTarget, bool) {
	least, greatest := floats.Min(t.values.Data), floats.Max(t.values.Data)
	if t.values.Cols > 1 || t.Outputs > maxUnprojected || t.Transform != "" || !worthLogarithm(least, greatest) {
		return logTarget{}, false
	}
	scale := newLogScale(least, greatest)
	values := dense.Clone(t.values)
	for i, value := range values.Data {
		values.Data[i] = scale.of(value)
	}
	return logTarget{target{t.job, values, guardedNorms(values), t.aim / scale.of(greatest)}, t, scale}, true
}

// undone turns an entry's models of the logarithm into ones of the original target.
func (l logTarget) undone(e entry) entry {
	return func(ctx context.Context) ([]*model, error) {
		models, err := e(ctx)
		for _, m := range models {
			for i, logarithm := range m.predicted.Data {
				m.predicted.Data[i] = l.scale.undo(logarithm)
			}
			m.miss = l.original.miss(m.predicted, l.points.held)
			m.mixture = withoutLogarithm(m.function(), []logScale{l.scale})
			m.class = logPrefix + m.name()
			m.method = m.class
		}
		return models, err
	}
}

// logScales refuses outputs that have no logarithm. The survey must have been taken.
func (j *job) logScales() ([]logScale, error) {
	var scales []logScale
	for k, least := range j.survey.low {
		greatest := j.survey.high[k]
		switch {
		case least == greatest:
		case least <= 0:
			return nil, fmt.Errorf("output %s goes down to %g, which has no logarithm; remove `transform: log`, "+
				"or use `method: best`, which takes the logarithm of the positive outputs alone",
				name(j.OutputNames, k), least)
		case math.Log(greatest)-math.Log(least) > mostLogRange:
			return nil, fmt.Errorf("output %s runs from %g to %g, which is too wide even for `transform: log`; "+
				"let the solver give its logarithm", name(j.OutputNames, k), least, greatest)
		}
		scales = append(scales, newLogScale(least, greatest))
	}
	return scales, nil
}

// fitLogarithms fits the logarithms of all outputs, and measures the errors in the outputs' own units.
func (j *job) fitLogarithms(ctx context.Context) (attempt, error) {
	scales, err := j.logScales()
	if err != nil {
		return attempt{}, err
	}
	inner := *j
	inner.Transform = alreadyLog
	inner.Tolerance = 0
	inner.Scan = func(yield func([]float64) error) error {
		return j.Scan(func(rows []float64) error {
			logarithms := make([]float64, len(rows))
			for i, value := range rows {
				logarithms[i] = scales[i%j.Outputs].of(value)
			}
			return yield(logarithms)
		})
	}
	a, err := inner.fit(ctx)
	if err != nil {
		return a, err
	}
	function := withoutLogarithm(a.Function, scales)
	undone := *a.space
	undone.undo = func(rows dense.Matrix) {
		for i, scaled := range rows.Data {
			k := i % j.Outputs
			rows.Data[i] = scales[k].undo(scaled*inner.survey.scales[k]) / j.survey.scales[k]
		}
	}
	a.Result, err = assess(ctx, j, &undone, a.model, function)
	if err != nil {
		return a, err
	}
	a.Method = logPrefix + a.Method
	for i := range a.Candidates {
		a.Candidates[i].Name = logPrefix + a.Candidates[i].Name
	}
	return a, nil
}

// alreadyLog is the Transform of a job whose outputs are logarithms.
const alreadyLog = "taken"

// mayTryLogarithms tells whether Best should fit the logarithms of outputs that it fits together.
func (j *job) mayTryLogarithms(plain *Result) bool {
	if j.Method != Best || j.Transform != "" || !j.OwnScales || j.Outputs == 1 || j.fitsSeparately() {
		return false
	}
	_, err := j.logScales()
	worth := false
	for k, least := range j.survey.low {
		worth = worth || worthLogarithm(least, j.survey.high[k])
	}
	return err == nil && worth && plain.worstError() > max(exact, j.Tolerance*firstAim)
}

// orLogarithms is the better of a plain fit and one of the logarithms.
func (j *job) orLogarithms(ctx context.Context, plain attempt) (attempt, error) {
	logarithms, err := j.fitLogarithms(ctx)
	if err != nil {
		return plain, err
	}
	winner, loser := plain, logarithms
	if logarithms.worstError() < clearWin*plain.worstError() {
		winner, loser = logarithms, plain
	}
	for i := range loser.Candidates {
		loser.Candidates[i].Weight = 0
	}
	winner.Candidates = slices.Concat(plain.Candidates, logarithms.Candidates)
	return winner, nil
}
