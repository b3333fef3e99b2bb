package stages

import (
	"fmt"
	"math"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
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
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return summary, nil, err
	}
	names, scalars := scalarsOf(outputs, s, q)
	ofQuantities := quantityTrial{quantities: q}
	length := func(u []float64) float64 { return outputs.Length(norm, u) }
	trial := surrogate.NewTrial(s, mean, training.Parameters.Values, length, scalars)
	err = eachSolutions(w, task.WithRole(w.Inputs, schemas.RoleSolutions), func(test *schemas.Solutions) error {
		if err := solver.SameOutputs(s.Names, s.Outputs(), test.Outputs, test.Solution.Width()); err != nil {
			return fmt.Errorf("the surrogate and the test samples differ: %w", err)
		}
		predicted := trial.Add(test.Parameters.Values, test.Solution.Values, test.Weight)
		errors.Sample = append(errors.Sample, test.Sample...)
		return ofQuantities.add(test, predicted)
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
	ofQuantities.complete(&summary)
	errors.Figures["error"] = *summary.Error
	return summary, errors, nil
}

// scalarsOf gives the linear functionals that are judged on their own scale: the outputs if no norm joins them, or
// else the linear quantities.
func scalarsOf(outputs *space.Space, s *surrogate.Surrogate,
	q *space.Quantities) (names []string, of func([]float64) []float64) {
	if outputs.OwnScales() {
		return space.OutputNames(s.Names, s.Outputs()), func(u []float64) []float64 { return u }
	}
	if len(q.Linear.Names) == 0 {
		return nil, nil
	}
	return q.Linear.Names, q.Linear.Of
}

// quantityTrial compares the quantities of solutions with those of their predictions, linear or not.
type quantityTrial struct {
	quantities *space.Quantities
	errors     *stats.OutputErrors // nil before the first sample
}

func (t *quantityTrial) add(test *schemas.Solutions, predictions []float64) error {
	if len(t.quantities.Names) == 0 {
		return nil
	}
	truth, err := quantitiesOfSolutions(t.quantities, test)
	if err != nil {
		return err
	}
	predicted := dense.View(truth.Rows, test.Solution.Width(), predictions)
	for i, weight := range test.Weight {
		if t.errors == nil {
			t.errors = stats.NewOutputErrors(columnSizes(truth))
		}
		difference := t.quantities.Of(test.Parameters.Row(i), dense.Row(predicted, i))
		for k, value := range dense.Row(truth, i) {
			difference[k] -= value
			if math.IsNaN(difference[k]) { // to have no value is as wrong as can be
				difference[k] = math.Inf(1)
			}
		}
		t.errors.AddValue(dense.Row(truth, i), weight)
		t.errors.AddError(difference, weight)
	}
	return nil
}

func columnSizes(values dense.Matrix) []float64 {
	sizes := make([]float64, values.Cols)
	for i, value := range values.Data {
		sizes[i%values.Cols] = max(sizes[i%values.Cols], math.Abs(value))
	}
	return sizes
}

// complete adds the quantities that the summary does not have yet.
func (t *quantityTrial) complete(summary *validateSummary) {
	if t.errors == nil {
		return
	}
	if summary.Quantities == nil {
		summary.Quantities = map[string]quantityError{}
	}
	for k, e := range t.errors.Result(summary.Samples) {
		name := t.quantities.Names[k]
		if _, listed := summary.Quantities[name]; !listed {
			summary.Quantities[name] = quantityError{Error: e.Error, Unexplained: e.Unexplained}
			raiseToWorst(summary, []string{name}, []stats.OutputError{e}, false)
		}
	}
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
