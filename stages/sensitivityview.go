package stages

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/prob/param"
)

var sensitivityView = newView("sensitivity", sensitivitySummary.show)

func (s *sensitivity) figures(task.Planner) figures {
	return sensitivityView.of(s.summary, s.surrogate...)
}

func (s sensitivitySummary) show(of section, c *report.Content, w *task.Work) error {
	shown := report.Sensitivity{Stage: of.Stage, Parameters: s.Parameters, Groups: slices.Sorted(maps.Keys(s.Groups)),
		Correlated: param.AnyCorrelated(c.Parameters)}
	if s.Field != nil {
		shown.Field = new(s.inOrder("", *s.Field))
	}
	for _, name := range s.Order {
		shown.Quantities = append(shown.Quantities, s.inOrder(name, s.Quantities[name]))
	}
	err := addMainEffects(&shown, w, of.outputs)
	c.Sensitivities = append(c.Sensitivities, shown)
	return err
}

func (s sensitivitySummary) inOrder(name string, x indices) report.Indices {
	names := s.names()
	shown := report.Indices{Name: name, First: x.First.of(names), Total: x.Total.of(names),
		Shapley: x.Shapley.of(names), SamplingError: x.largestError(), FirstIntervals: x.FirstInterval.of(names),
		TotalIntervals: x.TotalInterval.of(names), ShapleyIntervals: x.ShapleyInterval.of(names)}
	for i := 0; i < len(s.Parameters) && x.Second != nil; i++ {
		shown.Second = append(shown.Second, x.Second[s.Parameters[i]].of(s.Parameters))
	}
	return shown
}

// A main effect is drawn at so many quantiles, which leave out this much probability at either end.
const (
	effectLevels = 21
	effectTail   = 0.01
)

// addMainEffects computes the curves that the page will draw.
func addMainEffects(shown *report.Sensitivity, w *task.Work, outputs *space.Space) error {
	shown.Effects = shown.WantedEffects()
	if len(shown.Effects) == 0 {
		return nil
	}
	s, err := readSurrogate(w)
	if err != nil {
		return err
	}
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return err
	}
	// Even steps in the normal score give the tails of an unbounded parameter enough points.
	reach := distuv.UnitNormal.Quantile(1 - effectTail)
	levels := floats.Span(make([]float64, effectLevels), -reach, reach)
	for i, score := range levels {
		levels[i] = distuv.UnitNormal.CDF(score)
	}
	for i := range shown.Effects {
		effect := &shown.Effects[i]
		one, err := quantitySurrogate(s, q, effect.Quantity)
		if err != nil {
			return err
		}
		means, err := one.MainEffect(w.Context, effect.Parameter, levels)
		if err != nil {
			return err
		}
		effect.Mean = means.Data
		law := s.Parameters[effect.Parameter].Law()
		for _, level := range levels {
			effect.Values = append(effect.Values, law.Quantile(level))
		}
	}
	return nil
}
