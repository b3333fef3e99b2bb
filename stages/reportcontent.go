package stages

import (
	"math"
	"slices"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/prob/param"
	"vmcpipe/schemas"
)

func runReport(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key reportKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	c := &report.Content{Problem: key.Problem, Parameters: key.Parameters, Grid: outputs.Grid(), Verdict: key.Verdict}
	told := map[string]bool{} // every stage repeats the warning about dropped samples
	for _, s := range key.Sections {
		for _, text := range s.Warnings {
			if !told[text] {
				told[text], c.Warnings = true, append(c.Warnings, report.Note{Stage: s.Stage, Text: text})
			}
		}
		own := *w
		own.Inputs = s.Objects
		if err := s.addTo(c, &own, outputs); err != nil {
			return task.Output{}, err
		}
	}
	body, err := report.Body(*c)
	if err != nil {
		return task.Output{}, err
	}
	return output(nil, part{schemas.RoleReport, &schemas.Report{HTML: []string{body}}})
}

// addTo adds the section to the content. The inputs of w are the section's objects.
func (s section) addTo(c *report.Content, w *task.Work, outputs *space.Space) error {
	var modes []string
	for _, m := range param.NewMeasure(c.Parameters).Positions() {
		modes = append(modes, c.Parameters[m].Name)
	}
	switch {
	case s.Fit != nil:
		s.addSurrogate(c, modes)
	case s.Validation != nil:
		return s.addValidation(c, w, outputs)
	case s.Moments != nil, s.Reference != nil:
		return s.addMoments(c, w, outputs)
	case s.Sensitivity != nil:
		s.addSensitivity(c)
	case s.Distribution != nil:
		return s.addDistribution(c, w, outputs)
	case s.Study != nil:
		s.addStudy(c)
	case s.Evolution != nil:
		e := s.Evolution
		c.Evolutions = append(c.Evolutions, report.Evolution{Stage: s.Stage, Times: e.Times, Mean: e.Means, Std: e.Stds})
	default:
		c.Facts = append(c.Facts, report.Note{Stage: s.Stage, Text: s.Headline})
	}
	return nil
}

func estimate(value float64, interval [2]float64) *report.Estimate {
	return &report.Estimate{Value: value, Low: interval[0], High: interval[1]}
}

func (s section) addSurrogate(c *report.Content, modes []string) {
	shown := report.Surrogate{Stage: s.Stage, Method: s.Fit.Method, Samples: s.Fit.Samples, Modes: modes, Ranks: s.Fit.Ranks, Degrees: s.Fit.Degrees}
	if s.Fit.HeldOut > 0 {
		shown.Error = estimate(s.Fit.Error, s.Fit.Interval)
	}
	if c.Surrogates = append(c.Surrogates, shown); s.Rounds == nil {
		return
	}
	adaptation := report.Adaptation{Stage: s.Stage, Tolerance: s.Rounds.Tolerance, Met: s.Rounds.Met}
	for _, round := range s.Rounds.Rounds {
		adaptation.Rounds = append(adaptation.Rounds, report.Round{Count: round.Count, Error: *estimate(round.Error, round.Interval)})
	}
	c.Adaptations = append(c.Adaptations, adaptation)
}

func (s section) addValidation(c *report.Content, w *task.Work, outputs *space.Space) (err error) {
	v := s.Validation
	shown := report.Validation{Stage: s.Stage, Surrogate: s.Source, Samples: v.Samples, Shared: v.Shared}
	if v.MeanError != nil {
		shown.Mean, shown.Variance = &report.MomentError{Value: *v.MeanError}, &report.MomentError{Value: *v.VarianceError}
		if r := s.Reference; r != nil {
			shown.Mean.Resolution, shown.Mean.Unresolved = r.MeanUncertainty, !*v.MeanResolved
			shown.Variance.Resolution, shown.Variance.Unresolved = r.VarianceUncertainty, !*v.VarianceResolved
		}
	}
	if v.Error != nil {
		shown.Error = estimate(*v.Error, *v.Interval)
		shown.Predictions, err = predictions(w, outputs)
	}
	c.Validations = append(c.Validations, shown)
	return err
}

// predictions pairs true and predicted quantities or, if there are none, the values of the output that varies most.
func predictions(w *task.Work, outputs *space.Space) ([]report.Prediction, error) {
	fitted, err := readSurrogate(w)
	if err != nil {
		return nil, err
	}
	q, err := outputs.Quantities(fitted.Names, fitted.Outputs())
	if err != nil {
		return nil, err
	}
	if len(q.Names) == 0 {
		variance := fitted.Variance()
		q = &space.Quantities{Names: []string{"u where it varies most"}, Weights: make([]float64, len(variance))}
		q.Weights[slices.Index(variance, slices.Max(variance))] = 1
	}
	contracted := fitted.Combine(q.Names, q.Weights)
	pairs := make([]report.Prediction, len(q.Names))
	return pairs, eachSolutions(w, task.WithRole(w.Inputs, schemas.RoleSolutions), func(s *schemas.Solutions) error {
		truth := q.Of(s.Solution.Values)
		predicted := make([]float64, len(truth))
		contracted.Predict(s.Parameters.Values, predicted)
		for i := range truth {
			pair := &pairs[i%len(pairs)]
			pair.Quantity, pair.True, pair.Predicted = q.Names[i%len(pairs)], append(pair.True, truth[i]), append(pair.Predicted, predicted[i])
		}
		return nil
	})
}

func (s section) addMoments(c *report.Content, w *task.Work, outputs *space.Space) error {
	stored, err := read[schemas.Moments](w, schemas.RoleMoments)
	if err != nil {
		return err
	}
	shown := report.Moments{Stage: s.Stage, Source: s.Source, Samples: stored.Count}
	if s.Reference != nil {
		shown.Origin = report.FromReference
	} else if stored.Count > 0 {
		shown.Origin = report.FromSamples
	}
	if outputs.Scalars(stored.Outputs, len(stored.Mean)) {
		for i, name := range space.OutputNames(stored.Outputs, len(stored.Mean)) {
			shown.Quantities = append(shown.Quantities, report.QuantityMoments{Name: name, Mean: stored.Mean[i], Std: math.Sqrt(stored.Variance[i])})
		}
	} else if shown.Mean, shown.Variance = stored.Mean, stored.Variance; s.Moments != nil {
		for _, name := range s.Moments.Order {
			q := s.Moments.Quantities[name]
			shown.Quantities = append(shown.Quantities, report.QuantityMoments{Name: name, Mean: q.Mean, Std: q.Std})
		}
	}
	c.Moments = append(c.Moments, shown)
	return nil
}

func (s section) addSensitivity(c *report.Content) {
	summary := s.Sensitivity
	convert := func(name string, of indices) report.Indices {
		shown := report.Indices{Name: name}
		for _, parameter := range summary.Parameters {
			shown.First, shown.Total = append(shown.First, orNaN(of.First[parameter])), append(shown.Total, orNaN(of.Total[parameter]))
		}
		return shown
	}
	shown := report.Sensitivity{Stage: s.Stage, Parameters: summary.Parameters}
	if summary.Field != nil {
		shown.Field = new(convert("", *summary.Field))
	}
	for _, name := range summary.Order {
		shown.Quantities = append(shown.Quantities, convert(name, summary.Quantities[name]))
	}
	c.Sensitivities = append(c.Sensitivities, shown)
}

func (s section) addDistribution(c *report.Content, w *task.Work, outputs *space.Space) error {
	statistics, err := read[schemas.Statistics](w, schemas.RoleStatistics)
	if err != nil {
		return err
	}
	fields, err := read[schemas.Quantiles](w, schemas.RoleQuantiles)
	if err != nil {
		return err
	}
	shown := report.Distribution{Stage: s.Stage, Source: s.Source, Samples: s.Distribution.Count}
	for _, name := range s.Distribution.Order {
		d := s.Distribution.Quantities[name]
		q := report.QuantityDistribution{Name: name, Mean: d.Mean, Std: d.Std, Skewness: orNaN(d.Skewness)}
		for _, level := range d.Quantiles {
			q.Quantiles = append(q.Quantiles, report.Quantile{Level: level.Level, Value: level.Value, StdError: level.Error})
		}
		for _, e := range d.Exceedance {
			q.Exceedances = append(q.Exceedances, report.Exceedance{Threshold: e.Threshold, Probability: e.Probability, StdError: e.Error})
		}
		for i, statistic := range statistics.Statistic {
			if statistic == "density" && statistics.Quantity[i] == name {
				q.X, q.Density = append(q.X, statistics.At[i]), append(q.Density, statistics.Value[i])
			}
		}
		shown.Quantities = append(shown.Quantities, q)
	}
	if n := len(fields.Output); !outputs.Scalars(fields.Outputs, n) {
		for values := range slices.Chunk(dense.Transpose(dense.View(n, len(fields.Levels), fields.Quantiles.Values)).Data, n) {
			shown.Fields = append(shown.Fields, report.QuantileField{Level: fields.Levels[len(shown.Fields)], Values: values})
		}
	}
	c.Distributions = append(c.Distributions, shown)
	return nil
}

func (s section) addStudy(c *report.Content) {
	measured := func(figures []float64) []float64 {
		if math.IsNaN(figures[0]) {
			return nil
		}
		return figures
	}
	t := studyTable(s.Study.Rows)
	shown := report.Study{Stage: s.Stage, Error: measured(t.Error), Training: t.TrainingError, HeldOut: t.HeldOutError, Projection: t.ProjectionError,
		Mean:     report.MomentStudy{Surrogate: measured(t.MeanError), MC: measured(t.MCMeanError), QMC: measured(t.QMCMeanError)},
		Variance: report.MomentStudy{Surrogate: measured(t.VarianceError), MC: measured(t.MCVarianceError), QMC: measured(t.QMCVarianceError)}}
	for _, row := range s.Study.Rows {
		shown.Counts = append(shown.Counts, row.Count)
	}
	if r := s.Study.Reference; r != nil {
		shown.Mean.Resolution, shown.Variance.Resolution = r.MeanUncertainty, r.VarianceUncertainty
	}
	c.Studies = append(c.Studies, shown)
}
