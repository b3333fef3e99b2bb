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
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var momentsKind = &task.Kind{
	Name:           "moments",
	Doc:            "Mean and variance: exact ones of a surrogate, or sample moments of solutions.",
	New:            func() task.Stage { return &momentsStage{} },
	Ops:            []*task.Op{momentsOp},
	Gives:          givesMoments,
	UsesQuantities: true,
}

var momentsOp = &task.Op{
	Name:     "moments",
	Revision: 1,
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
	Count       int                        `json:"count,omitempty"` // of samples; absent for a surrogate
	LargestMean float64                    `json:"largest_mean"`    // in magnitude, over the outputs
	LargestStd  float64                    `json:"largest_std"`
	Quantities  map[string]quantityMoments `json:"quantities,omitempty"`
	Order       []string                   `json:"quantity_names,omitempty"`
	Warnings    []string                   `json:"warnings,omitempty"`
}

type quantityMoments struct {
	Mean     float64 `json:"mean"`
	Variance float64 `json:"variance"`
	Std      float64 `json:"std"`
}

func (s *momentsStage) Run(p task.Planner) (*task.Result, error) {
	t := task.Task{Op: momentsOp}
	key := momentsKey{Quantities: modelOf(p).Space.QuantitiesKey()}
	switch from := p.Input(s.From).Detail.(type) {
	case *fittedSurrogate:
		t.Inputs, t.Memory = from.train(), from.memory()
	case *sampleSet:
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
		Detail:   &moments{object: outputOf(record, schemas.RoleMoments), summary: &summary, exact: exact},
		Headline: fmt.Sprintf("largest mean %.4g, largest std %.3g", summary.LargestMean, summary.LargestStd)}
	if len(summary.Order) > 0 {
		result.Headline = firstFew(summary.Order, func(name string) string {
			return fmt.Sprintf("%s = %.5g ± %.3g", name, summary.Quantities[name].Mean, summary.Quantities[name].Std)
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
		gather = exactMomentsOf
	}
	field, quantities, err := gather(w, outputs)
	if err != nil {
		return task.Output{}, err
	}
	summary := momentsSummary{Count: field.Count, Order: quantities.Outputs, Quantities: map[string]quantityMoments{},
		LargestMean: floats.Norm(field.Mean, math.Inf(1)), LargestStd: math.Sqrt(floats.Max(field.Variance))}
	summary.Warnings, err = departureWarnings(w)
	if err != nil {
		return task.Output{}, err
	}
	statistics := &schemas.Statistics{}
	for i, name := range quantities.Outputs {
		q := quantityMoments{quantities.Mean[i], quantities.Variance[i], math.Sqrt(quantities.Variance[i])}
		summary.Quantities[name] = q
		statistics.Add(name, "mean", math.NaN(), q.Mean, math.NaN())
		statistics.Add(name, "variance", math.NaN(), q.Variance, math.NaN())
		statistics.Add(name, "std", math.NaN(), q.Std, math.NaN())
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

func exactMomentsOf(w *task.Work, outputs *space.Space) (field, quantities *schemas.Moments, err error) {
	s, err := readSurrogate(w)
	if err != nil {
		return nil, nil, err
	}
	q, err := outputs.Quantities(s.Names, s.Outputs())
	if err != nil {
		return nil, nil, err
	}
	quantities = &schemas.Moments{Outputs: q.Names}
	if len(q.Names) > 0 {
		combined := s.Combine(q.Names, q.Weights)
		quantities.Mean, quantities.Variance = combined.Mean(), combined.Variance()
	}
	field = &schemas.Moments{Outputs: s.Names, Output: schemas.Positions(s.Outputs()),
		Mean: s.Mean(), Variance: s.Variance()}
	return field, quantities, nil
}

func sampleMomentsOf(w *task.Work, outputs *space.Space) (field, quantities *schemas.Moments, err error) {
	var key momentsKey
	if err := w.Decode(&key, nil); err != nil {
		return nil, nil, err
	}
	var ofOutputs, ofQuantities accumulator
	var q *space.Quantities
	err = eachSolutions(w, w.Inputs, func(s *schemas.Solutions) (err error) {
		if q == nil {
			q, err = outputs.Quantities(s.Outputs, s.Solution.Width())
			if err != nil {
				return err
			}
		}
		n := len(s.Sample)
		ofOutputs.add(s, n)
		if len(q.Names) > 0 {
			values := schemas.Matrix(q.Of(s.Solution.Values), n, len(q.Names))
			ofQuantities.add(&schemas.Solutions{Points: s.Points, Outputs: q.Names, Solution: values}, n)
		}
		return nil
	})
	return ofOutputs.result(key.Stratified), ofQuantities.result(key.Stratified), err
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
	list := func(name string, mean, variance float64) {
		q := report.QuantityMoments{Name: name, Mean: mean, Std: math.Sqrt(variance)}
		shown.Quantities = append(shown.Quantities, q)
	}
	if s.outputs.Scalars(stored.Outputs, len(stored.Mean)) {
		for i, name := range space.OutputNames(stored.Outputs, len(stored.Mean)) {
			list(name, stored.Mean[i], stored.Variance[i])
		}
	} else {
		shown.Mean, shown.Variance = stored.Mean, stored.Variance
		if summary != nil {
			for _, name := range summary.Order {
				list(name, summary.Quantities[name].Mean, summary.Quantities[name].Variance)
			}
		}
	}
	c.Moments = append(c.Moments, shown)
	return nil
}
