package stages

import (
	"fmt"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model/solver"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
)

// testSurrogate compares a surrogate with the task's solutions, if it has any.
func testSurrogate(w *task.Work, outputs *space.Space, norm space.Norm, s *surrogate.Surrogate,
	mean []float64) (validateSummary, *schemas.Errors, error) {
	var summary validateSummary
	errors := &schemas.Errors{Figures: map[string]float64{}}
	training, err := read[schemas.Points](w, schemas.RoleTraining)
	if err != nil {
		return summary, nil, err
	}
	names, scalars, err := scalarsOf(outputs, s)
	if err != nil {
		return summary, nil, err
	}
	length := func(u []float64) float64 { return outputs.Length(norm, u) }
	trial := surrogate.NewTrial(s, mean, training.Parameters.Values, length, scalars)
	err = eachSolutions(w, task.WithRole(w.Inputs, schemas.RoleSolutions), func(test *schemas.Solutions) error {
		if err := solver.SameOutputs(s.Names, s.Outputs(), test.Outputs, test.Solution.Width()); err != nil {
			return fmt.Errorf("the surrogate and the test samples differ: %w", err)
		}
		trial.Add(test.Parameters.Values, test.Solution.Values, test.Weight)
		errors.Sample = append(errors.Sample, test.Sample...)
		return nil
	})
	if err != nil || len(errors.Sample) == 0 {
		return summary, errors, err
	}
	errors.Norm, errors.Distance = trial.Norms, trial.Distances
	found := trial.Errors()
	summary = validateSummary{Samples: len(errors.Sample), Shared: trial.Shared, Error: &found.Mean,
		Interval: &[2]float64{found.Low, found.High}, Largest: &found.Largest, Unexplained: defined(found.Unexplained)}
	ownScales := outputs.OwnScales()
	if len(names) > 0 && (!ownScales || outputs.Scalars(s.Names, s.Outputs())) {
		listScalars(&summary, names, found.Scalars)
	}
	if !ownScales || len(names) > 1 {
		raiseToWorst(&summary, names, found.Scalars, ownScales)
	}
	errors.Figures["error"] = *summary.Error
	return summary, errors, nil
}

// scalarsOf gives what is judged on its own scale: the outputs if no norm joins them, or else the quantities.
func scalarsOf(outputs *space.Space, s *surrogate.Surrogate) (names []string, of func([]float64) []float64, err error) {
	if outputs.OwnScales() {
		return space.OutputNames(s.Names, s.Outputs()), func(u []float64) []float64 { return u }, nil
	}
	q, err := outputs.Quantities(s.Names, s.Outputs())
	if err != nil || len(q.Names) == 0 {
		return nil, nil, err
	}
	return q.Names, q.Of, nil
}

func listScalars(summary *validateSummary, names []string, errors []stats.OutputError) {
	summary.Quantities = map[string]quantityError{}
	for k, e := range errors {
		summary.Quantities[names[k]] = quantityError{Error: e.Error, Unexplained: e.Unexplained}
	}
}

// raiseToWorst raises the summary's figures to those of the worst scalar. A field's error stays that in its norm.
func raiseToWorst(summary *validateSummary, names []string, errors []stats.OutputError, ownScales bool) {
	worst, position := stats.Worst(errors)
	if worst.Unexplained > 0 && (summary.Unexplained == nil || worst.Unexplained > *summary.Unexplained) {
		summary.Unexplained = &worst.Unexplained
		summary.Worst = names[position]
	}
	if ownScales {
		summary.Error = new(max(*summary.Error, worst.Error))
		summary.Interval = &[2]float64{max(summary.Interval[0], worst.Low), max(summary.Interval[1], worst.High)}
	}
}
