package stages

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var momentsKind = &task.Kind{
	Name:           "moments",
	Doc:            "Mean and variance: those of a surrogate, or sample moments of solutions.",
	New:            func() task.Stage { return &momentsStage{} },
	Ops:            []*task.Op{momentsOp},
	Gives:          givesMoments,
	UsesQuantities: true,
}

var momentsOp = &task.Op{
	Name:     "moments",
	Revision: 4,
	Roles:    []string{schemas.RoleMoments, schemas.RoleStatistics},
	Run:      withSpace(runMoments),
}

type momentsStage struct {
	From string `json:"from" required:"true" doc:"A reconstruct, adapt, solve or import stage."`
}

func (s *momentsStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate, givesSolutions, givesCoordinates)
	return nil
}

// moments is a mean and a variance.
type moments struct {
	object    store.Object
	reference *referenceSummary // if they are a reference's
	summary   *momentsSummary   // if they are not
	exact     bool              // if they are a surrogate's
}

func momentsOf(p task.Planner, stage string) *moments { return p.Input(stage).Detail.(*moments) }

type momentsKey struct {
	Quantities any  `json:"quantities"`
	Stratified bool `json:"stratified,omitempty"`
	// Declared is set for points from a file, which may not follow these distributions.
	Declared []param.Parameter `json:"declared,omitempty"`
}

type momentsSummary struct {
	Count       int     `json:"count,omitempty"` // of samples; absent for a surrogate
	LargestMean float64 `json:"largest_mean"`    // in magnitude, over the outputs
	LargestStd  float64 `json:"largest_std"`
	// These are the intervals of a field's outputs where the two peak.
	AtLargestMean report.MomentIntervals `json:"at_largest_mean,omitzero"`
	AtLargestStd  report.MomentIntervals `json:"at_largest_std,omitzero"`
	// SamplingError is the largest standard error in a surrogate's moments, in standard deviations.
	SamplingError float64                    `json:"sampling_error,omitempty"`
	Quantities    map[string]quantityMoments `json:"quantities,omitempty"`
	Order         []string                   `json:"quantity_names,omitempty"`
	Warnings      []string                   `json:"warnings,omitempty"`
}

type quantityMoments struct {
	Mean     float64 `json:"mean"`
	Variance float64 `json:"variance"`
	Std      float64 `json:"std"`
	samplingErrors
	report.MomentIntervals
}

// samplingErrors are absent unless the moments come from sampling a surrogate.
type samplingErrors struct {
	MeanError *float64 `json:"mean_standard_error,omitempty"`
	StdError  *float64 `json:"std_standard_error,omitempty"`
}

// momentsAt gives those of output i, whose bars may be nil.
func momentsAt(m *surrogate.Moments, i int, bars *surrogate.Bars) quantityMoments {
	q := quantityMoments{Mean: m.Mean[i], Variance: m.Variance[i], Std: math.Sqrt(m.Variance[i])}
	q.MeanInterval, q.StdInterval = bars.Moments(m, i)
	if m.MeanError != nil {
		q.samplingErrors = samplingErrors{&m.MeanError[i], &m.StdError[i]}
	}
	return q
}

// roughSampling is the standard error, in standard deviations, above which sampled moments get a warning.
const roughSampling = 0.01

// relativeError is the larger standard error over the standard deviation, or 0.
func (q quantityMoments) relativeError() float64 {
	if q.MeanError == nil || q.Std <= stats.RoundingLevel*math.Abs(q.Mean) {
		return 0
	}
	return max(*q.MeanError, *q.StdError) / q.Std
}

func (q quantityMoments) doubts(name string) []string {
	if q.relativeError() <= roughSampling {
		return nil
	}
	return []string{fmt.Sprintf("%s: sampling leaves its moments uncertain by %.0f%% of its standard deviation or "+
		"more, since a few extreme values decide them; go by its quantiles", name, 100*q.relativeError())}
}

func (s *momentsStage) Run(p task.Planner) (*task.Result, error) {
	t := task.Task{Op: momentsOp}
	key := momentsKey{Quantities: modelOf(p).Space.QuantitiesKey()}
	switch from := p.Input(s.From).Detail.(type) {
	case *fittedSurrogate:
		if err := modelOf(p).CheckQuantities(from.names, from.outputs); err != nil {
			return nil, err
		}
		t.Inputs, t.Memory = from.withHeldOut(), from.memory()
	case *sampleSet:
		if err := modelOf(p).CheckQuantities(from.solutions().names, from.solutions().outputs); err != nil {
			return nil, err
		}
		t.Inputs = from.solutions().objects()
		t.Memory = 4 * from.shardBytes()
		key.Stratified = from.solutions().stratified
		if !from.solutions().drawn {
			key.Declared = modelOf(p).Parameters
		}
	}
	t.Settings = key
	_, exact := p.Input(s.From).Detail.(*fittedSurrogate)
	record, summary, err := doOne[momentsSummary](p, t)
	if err != nil {
		return nil, err
	}
	result := &task.Result{Objects: record.Outputs, Summary: summary, Warnings: summary.Warnings,
		Detail: &moments{object: outputOf(record, schemas.RoleMoments), summary: &summary, exact: exact},
		Headline: fmt.Sprintf("largest mean %.4g, largest std %.3g",
			summary.AtLargestMean.MeanInterval.Round(summary.LargestMean, 4),
			summary.AtLargestStd.StdInterval.Round(summary.LargestStd, 3))}
	if len(summary.Order) > 0 {
		result.Headline = firstFew(summary.Order, func(name string) string {
			q := summary.Quantities[name]
			return fmt.Sprintf("%s = %.5g ± %.3g", name, q.MeanInterval.Round(q.Mean, 5), q.StdInterval.Round(q.Std, 3))
		})
	}
	if summary.Count == 1 {
		result.Warnings = []string{"one sample has no variance, so it is given as 0; use more samples"}
	}
	return result, nil
}

func runMoments(w *task.Work, outputs *space.Space) (task.Output, error) {
	gather := sampleMomentsOf
	if w.Inputs[0].Role == schemas.RoleSurrogate {
		gather = surrogateMomentsOf
	}
	found, err := gather(w, outputs)
	if err != nil {
		return task.Output{}, err
	}
	field := found.field
	summary := momentsSummary{Count: field.Count, Order: found.names, Quantities: found.quantities,
		SamplingError: found.samplingError, AtLargestMean: found.atLargestMean, AtLargestStd: found.atLargestStd,
		LargestMean: floats.Norm(field.Mean, math.Inf(1)), LargestStd: math.Sqrt(floats.Max(field.Variance))}
	summary.Warnings, err = departureWarnings(w)
	if err != nil {
		return task.Output{}, err
	}
	statistics := &schemas.Statistics{}
	for _, name := range found.names {
		q := found.quantities[name]
		statistics.Add(name, "mean", math.NaN(), q.Mean, orNaN(q.MeanError))
		statistics.Add(name, "variance", math.NaN(), q.Variance, 2*q.Std*orNaN(q.StdError))
		statistics.Add(name, "std", math.NaN(), q.Std, orNaN(q.StdError))
		summary.SamplingError = max(summary.SamplingError, q.relativeError())
		summary.Warnings = append(summary.Warnings, q.doubts(name)...)
	}
	return output(summary, part{schemas.RoleMoments, field}, part{schemas.RoleStatistics, statistics})
}

// departureWarnings says if points from a file are no draws of the declared distributions.
func departureWarnings(w *task.Work) ([]string, error) {
	var key momentsKey
	if err := w.Decode(&key, nil); err != nil || key.Declared == nil {
		return nil, err
	}
	measure := param.NewMeasure(key.Declared)
	var y []float64
	err := eachSolutions(w, w.Inputs, func(s *schemas.Solutions) error {
		y = append(y, measure.ToVariables(s.Parameters.Values)...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	varying := measure.Variables()
	findings := scrutiny.AsDraws(varying, dense.View(len(y)/len(varying), len(varying), y))
	if findings == nil {
		return nil, nil
	}
	return []string{fmt.Sprintf("these are the moments of the samples as they are, which do not follow the declared "+
		"distributions: parameter %s. For the declared ones, take the moments of a reconstruct stage",
		firstFew(findings, func(finding string) string { return finding }))}, nil
}

// gathered are the moments of the outputs and of the quantities.
type gathered struct {
	field         *schemas.Moments
	samplingError float64 // of the field
	names         []string
	quantities    map[string]quantityMoments

	atLargestMean, atLargestStd report.MomentIntervals
}

func (g *gathered) add(names []string, m *surrogate.Moments, bars func(output int) *surrogate.Bars) {
	if g.quantities == nil {
		g.quantities = map[string]quantityMoments{}
	}
	for i, name := range names {
		g.quantities[name] = momentsAt(m, i, bars(i))
	}
}

func surrogateMomentsOf(w *task.Work, outputs *space.Space) (*gathered, error) {
	s, err := readSurrogate(w)
	if err != nil {
		return nil, err
	}
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return nil, err
	}
	m, err := s.Moments(w.Context)
	if err != nil {
		return nil, err
	}
	found := &gathered{names: q.Names, samplingError: m.WorstError()}
	found.field = &schemas.Moments{Outputs: s.Names, Output: schemas.Positions(s.Outputs()),
		Mean: m.Mean, Variance: m.Variance, MeanError: m.MeanError, StdError: m.StdError}
	if !outputs.Scalars(s.Names, s.Outputs()) {
		peak := floats.MaxIdx(m.Mean)
		if least := floats.MinIdx(m.Mean); -m.Mean[least] > m.Mean[peak] {
			peak = least
		}
		widest := floats.MaxIdx(m.Variance)
		found.atLargestMean = momentsAt(m, peak, s.Bars(peak)).MomentIntervals
		found.atLargestStd = momentsAt(m, widest, s.Bars(widest)).MomentIntervals
	}
	for _, some := range quantitySurrogates(s, q) {
		own := m
		if !areOutputs(some, s, outputs) {
			own, err = some.Moments(w.Context)
			if err != nil {
				return nil, err
			}
		}
		found.add(some.Names, own, some.Bars)
	}
	return found, nil
}

func sampleMomentsOf(w *task.Work, outputs *space.Space) (*gathered, error) {
	var key momentsKey
	if err := w.Decode(&key, nil); err != nil {
		return nil, err
	}
	var ofOutputs, ofQuantities accumulator
	var q *space.Quantities
	err := eachSolutions(w, w.Inputs, func(s *schemas.Solutions) (err error) {
		if q == nil {
			q, err = outputs.Quantities(s.Names, s.Outputs, s.Solution.Width())
			if err != nil {
				return err
			}
		}
		n := len(s.Sample)
		ofOutputs.add(s, n)
		if len(q.Names) > 0 {
			rows, err := quantitiesOfSolutions(q, s)
			if err != nil {
				return err
			}
			values := schemas.Matrix(rows.Data, n, len(q.Names))
			ofQuantities.add(&schemas.Solutions{Points: s.Points, Outputs: q.Names, Solution: values}, n)
		}
		return nil
	})
	quantities := ofQuantities.result(key.Stratified)
	found := &gathered{field: ofOutputs.result(key.Stratified), names: quantities.Outputs}
	found.add(found.names, &surrogate.Moments{Mean: quantities.Mean, Variance: quantities.Variance},
		func(int) *surrogate.Bars { return nil })
	return found, err
}

// momentsView shows a moments stage's summary, or nil for a reference.
var momentsView = newView("moments", showMoments)

func (m *moments) figures(task.Planner) figures { return momentsView.of(m.summary, m.object) }

func showMoments(summary *momentsSummary, s section, c *report.Content, w *task.Work) error {
	stored, err := read[schemas.Moments](w, schemas.RoleMoments)
	if err != nil {
		return err
	}
	shown := report.Moments{Stage: s.Stage, Source: s.Source, Samples: stored.Count}
	if summary == nil {
		shown.Origin = report.FromReference
	} else if stored.Count > 0 {
		shown.Origin = report.FromSamples
	}
	list := func(name string, mean, variance float64, intervals report.MomentIntervals) {
		q := report.QuantityMoments{Name: name, Mean: mean, Std: math.Sqrt(variance), MomentIntervals: intervals}
		shown.Quantities = append(shown.Quantities, q)
	}
	scalars := s.outputs.Scalars(stored.Outputs, len(stored.Mean))
	if !scalars {
		shown.Mean, shown.Variance = stored.Mean, stored.Variance
	}
	if summary != nil {
		shown.SamplingError = summary.SamplingError
		shown.AtLargestMean = summary.AtLargestMean
		shown.AtLargestStd = summary.AtLargestStd
		for _, name := range summary.Order {
			q := summary.Quantities[name]
			list(name, q.Mean, q.Variance, q.MomentIntervals)
		}
	} else if scalars {
		for i, name := range space.OutputNames(stored.Outputs, len(stored.Mean)) {
			list(name, stored.Mean[i], stored.Variance[i], report.MomentIntervals{})
		}
	}
	c.Moments = append(c.Moments, shown)
	return nil
}
