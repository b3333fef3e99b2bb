package stages

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

// fingerprint has nine digits, so that a point is still recognised after a trip through a text file.
func fingerprint(y []float64) string { return fmt.Sprintf("%.8e", y) }

// testSurrogate compares the train with the task's solutions, if it has any.
func testSurrogate(w *task.Work, norm model.Norm, stored *schemas.Surrogate, train *tt.Train,
	errors *schemas.Errors) (summary validateSummary, err error) {
	training, err := read[schemas.Points](w, schemas.RoleTraining)
	if err != nil {
		return summary, err
	}
	trained := map[string]bool{}
	for i := range training.Sample {
		trained[fingerprint(training.Parameters.Row(i))] = true
	}
	mean := train.Mean()
	scalars, err := newScalarErrors(w.Model, stored.Outputs, mean)
	if err != nil {
		return summary, err
	}
	var weights, differences []float64
	var spread float64
	deviation := make([]float64, len(mean))
	err = eachSolutions(w, task.WithRole(w.Inputs, schemas.RoleSolutions), func(s *schemas.Solutions) error {
		if err := model.SameOutputs(stored.Outputs, len(mean), s.Outputs, s.Solution.Width()); err != nil {
			return fmt.Errorf("the surrogate and the test samples differ: %w", err)
		}
		differences = slices.Grow(differences[:0], len(s.Solution.Values))[:len(s.Solution.Values)]
		train.Evaluate(param.VaryingColumns(stored.Parameters, s.Parameters.Values), differences)
		floats.Sub(differences, s.Solution.Values)
		for i, difference := range slices.Collect(slices.Chunk(differences, len(mean))) {
			u := s.Solution.Row(i)
			if trained[fingerprint(s.Parameters.Row(i))] {
				summary.Shared++
			}
			errors.Norm = append(errors.Norm, w.Model.Length(norm, u))
			errors.Distance = append(errors.Distance, w.Model.Length(norm, difference))
			spread = math.Hypot(spread, w.Model.Length(norm, floats.SubTo(deviation, u, mean)))
			scalars.add(u, difference, s.Weight[i])
		}
		errors.Sample = append(errors.Sample, s.Sample...)
		weights = append(weights, s.Weight...)
		return nil
	})
	summary.Samples = len(errors.Sample)
	if err != nil || summary.Samples == 0 {
		return summary, err
	}
	summary.measure(errors, weights)
	if spread > harmless*floats.Norm(errors.Norm, 2) {
		summary.Unexplained = new(floats.Norm(errors.Distance, 2) / spread)
	}
	scalars.addTo(&summary)
	errors.Figures["error"] = *summary.Error
	return summary, nil
}

// measure sets the relative errors in the norm.
func (s *validateSummary) measure(errors *schemas.Errors, weights []float64) {
	n := float64(s.Samples)
	typical := floats.Sum(errors.Norm) / n
	relative := make([]float64, s.Samples)
	for i, distance := range errors.Distance {
		relative[i] = distance / cmp.Or(errors.Norm[i], typical, 1) // a solution may be exactly zero
	}
	s.Largest = new(floats.Max(relative))
	floats.Mul(relative, weights)
	floats.Scale(n/floats.Sum(weights), relative)
	low, high := stats.MeanInterval(relative, 0.95)
	s.Error = new(floats.Sum(relative) / n)
	s.Interval = &[2]float64{low, high}
}

// scalarErrors judges on their own scales the outputs that no norm joins, or else a field's quantities.
type scalarErrors struct {
	names      []string
	quantities *model.Quantities // nil if the scalars are the outputs themselves
	listed     bool              // whether the summary has each one's errors
	errors     *stats.OutputErrors
}

func newScalarErrors(m *model.Model, names []string, mean []float64) (s *scalarErrors, err error) {
	s = &scalarErrors{names: model.OutputNames(names, len(mean)), listed: m.Scalars(names, len(mean))}
	if !m.OwnScales() {
		s.quantities, err = m.Quantities(names, len(mean))
		if err != nil || len(s.quantities.Names) == 0 {
			return &scalarErrors{}, err
		}
		s.names, s.listed = s.quantities.Names, true
	}
	scales := slices.Clone(s.of(mean))
	for k, scale := range scales {
		scales[k] = math.Abs(scale)
	}
	s.errors = stats.NewOutputErrors(scales)
	return s, nil
}

func (s *scalarErrors) of(u []float64) []float64 {
	if s.quantities == nil {
		return u
	}
	return s.quantities.Of(u)
}

func (s *scalarErrors) add(u, difference []float64, weight float64) {
	if s.errors != nil {
		s.errors.AddValue(s.of(u), weight)
		s.errors.AddError(s.of(difference), weight)
	}
}

// addTo raises the summary's figures to those of the worst scalar. A field's error stays that in its norm.
func (s *scalarErrors) addTo(summary *validateSummary) {
	if s.errors == nil {
		return
	}
	results := s.errors.Result(summary.Samples)
	if s.listed {
		summary.Quantities = map[string]quantityError{}
		for k, r := range results {
			summary.Quantities[s.names[k]] = quantityError{Error: r.Error, Unexplained: r.Unexplained}
		}
	}
	if s.quantities == nil && len(results) == 1 {
		return
	}
	worst, position := stats.Worst(results)
	if summary.Unexplained != nil && worst.Unexplained > *summary.Unexplained ||
		summary.Unexplained == nil && worst.Unexplained > 0 {
		summary.Unexplained = &worst.Unexplained
		summary.Worst = s.names[position]
	}
	if s.quantities == nil {
		summary.Error = new(max(*summary.Error, worst.Error))
		summary.Interval = &[2]float64{max(summary.Interval[0], worst.Low), max(summary.Interval[1], worst.High)}
	}
}
