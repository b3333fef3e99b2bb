package report

import (
	"errors"
	"fmt"
	"slices"
)

// check finds slices that should be parallel and are not, so that drawing can index them freely.
func (c *Content) check() error {
	var faults []error
	same := func(stage, what string, lengths ...int) {
		if slices.Min(lengths) != slices.Max(lengths) {
			faults = append(faults, fmt.Errorf("stage %q: %s have lengths %v, which should be equal", stage, what,
				lengths))
		}
	}
	for _, s := range c.Surrogates {
		same(s.Stage, "modes, ranks and degrees", len(s.Modes), len(s.Ranks), len(s.Degrees))
	}
	for _, v := range c.Validations {
		for _, p := range v.Predictions {
			same(v.Stage, "true and predicted values", len(p.True), len(p.Predicted))
		}
	}
	for _, r := range c.Reliabilities {
		for _, values := range [][]float64{r.DesignPoint, r.Shares} {
			if len(values) > 0 {
				same(r.Stage, "parameters and the design point's figures", len(c.Parameters), len(values))
			}
		}
	}
	for _, posterior := range c.Calibrations {
		same(posterior.Stage, "parameters and the posterior's values", len(c.Parameters), len(posterior.Points))
	}
	for _, m := range c.Moments {
		same(m.Stage, "mean and variance", len(m.Mean), len(m.Variance))
	}
	for _, s := range c.Sensitivities {
		entries := len(s.Parameters) + len(s.Groups)
		for _, q := range s.all() {
			same(s.Stage, "parameters, first-order and total indices", entries, len(q.First), len(q.Total))
			if q.Shapley != nil {
				same(s.Stage, "parameters and Shapley effects", entries, len(q.Shapley))
			}
			for _, row := range q.Second {
				same(s.Stage, "parameters and second-order indices", len(s.Parameters), len(q.Second), len(row))
			}
		}
		for _, e := range s.Effects {
			same(s.Stage, "a main effect's values and means", len(e.Values), len(e.Mean))
		}
	}
	for _, d := range c.Distributions {
		for _, q := range d.Quantities {
			same(d.Stage, "a density's points and values", len(q.X), len(q.Density))
		}
		for _, f := range d.Fields {
			same(d.Stage, "quantile fields", len(d.Fields[0].Values), len(f.Values))
		}
	}
	for _, s := range c.Studies {
		for _, errs := range [][]float64{s.Error, s.Training, s.HeldOut, s.Projection,
			s.Mean.Surrogate, s.Mean.MC, s.Mean.QMC, s.Variance.Surrogate, s.Variance.MC, s.Variance.QMC} {
			if len(errs) > 0 {
				same(s.Stage, "counts and errors", len(s.Counts), len(errs))
			}
		}
	}
	for _, e := range c.Evolutions {
		same(e.Stage, "times, means and standard deviations", len(e.Times), len(e.Mean), len(e.Std))
	}
	return errors.Join(faults...)
}
