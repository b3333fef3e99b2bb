package stages

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/model"
	"vmcpipe/internal/param"
	"vmcpipe/internal/stats"
	"vmcpipe/internal/task"
	"vmcpipe/internal/tt"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var validateKind = &task.Kind{Name: "validate", Doc: "A surrogate's error on fresh solves, and that of its moments against a reference.",
	New: func() task.Stage { return &validateStage{} }, Ops: []*task.Op{validateOp}, Gives: "errors"}

var validateOp = &task.Op{Name: "validate", Revision: 1, Roles: []string{schemas.RoleErrors}, Run: runValidate}

// yardsticks are what a surrogate is measured by.
type yardsticks struct {
	Against   string `json:"against,omitempty" doc:"A solve or import stage with test samples that the fit has not seen."`
	Reference string `json:"reference,omitempty" doc:"A reference or moments stage to compare mean and variance with."`
}

func (y yardsticks) check(c *task.Checker) error {
	if !c.Node.Has("against") && !c.Node.Has("reference") {
		return c.Node.Errorf("there is nothing to compare with; add `against` (fresh solves), `reference` (moments), or both")
	}
	c.Need("against", y.Against, givesSolutions, givesCoordinates)
	c.Need("reference", y.Reference, givesMoments)
	return nil
}

type validateKey struct {
	Norm     model.Norm `json:"norm"`
	Variance model.Norm `json:"variance_norm"`
}

// task measures a surrogate, given with its training points.
func (y yardsticks) task(p task.Planner, surrogate []store.Object) task.Task {
	t := task.Task{Op: validateOp, Settings: validateKey{p.Model().H1(), p.Model().L2()}, Inputs: slices.Clone(surrogate), Memory: 4 * surrogate[0].Size}
	if y.Against != "" {
		test := samplesOf(p, y.Against).solutions()
		t.Inputs, t.Memory = append(t.Inputs, test.objects()...), t.Memory+5*test.shardBytes()
	}
	if y.Reference != "" {
		t.Inputs = append(t.Inputs, momentsOf(p, y.Reference).object)
	}
	return t
}

// resolution is the reference's own uncertainty, or nil if that is not known.
func (y yardsticks) resolution(p task.Planner) *referenceSummary {
	if y.Reference == "" {
		return nil
	}
	return momentsOf(p, y.Reference).reference
}

type validateStage struct {
	From string `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
	yardsticks
}

func (s *validateStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	return s.check(c)
}

type validateSummary struct {
	Samples       int         `json:"samples,omitempty"`
	Error         *float64    `json:"error,omitempty"`
	Interval      *[2]float64 `json:"error_interval,omitempty"`
	Largest       *float64    `json:"largest_error,omitempty"`
	Shared        int         `json:"training_points_in_test,omitempty"`
	Unexplained   *float64    `json:"unexplained,omitempty"` // RMS error over the test samples' spread
	MeanError     *float64    `json:"mean_error,omitempty"`
	VarianceError *float64    `json:"variance_error,omitempty"`
	// The stage adds these from the reference.
	MeanResolved     *bool `json:"mean_resolved,omitempty"`
	VarianceResolved *bool `json:"variance_resolved,omitempty"`
}

// validation is a validate stage's Detail.
type validation struct {
	*validateStage
	summary validateSummary
}

// resolves reports whether a distance from the reference is clearly more than the reference's own error.
func resolves(uncertainty, distance float64) bool {
	return distance > 2*uncertainty || uncertainty == 0
}

// poorFit is the share of the spread that a fit may leave unexplained without a warning.
const poorFit = 0.2

func (s *validateStage) Run(p task.Planner) (*task.Result, error) {
	record, summary, err := doOne[validateSummary](p, s.task(p, surrogateOf(p, s.From).objects))
	if err != nil {
		return nil, err
	}
	result := &task.Result{Objects: record.Outputs, Warnings: summary.overlapWarning(s.Against)}
	var headline []string
	if summary.Error != nil {
		headline = append(headline, fmt.Sprintf("error %.1e", *summary.Error))
	}
	if summary.Unexplained != nil && *summary.Unexplained > poorFit {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"the fit is poor: its error on the test samples is %.0f%% of their spread; use more samples", 100**summary.Unexplained))
	}
	if summary.MeanError != nil {
		meanBound, varianceBound := "", ""
		if r := s.resolution(p); r != nil {
			summary.MeanResolved = new(resolves(r.MeanUncertainty, *summary.MeanError))
			summary.VarianceResolved = new(resolves(r.VarianceUncertainty, *summary.VarianceError))
			var unresolved []string
			if !*summary.MeanResolved {
				meanBound, unresolved = "≲ ", append(unresolved, fmt.Sprintf("the mean (%.1e)", r.MeanUncertainty))
			}
			if !*summary.VarianceResolved {
				varianceBound, unresolved = "≲ ", append(unresolved, fmt.Sprintf("the variance (%.1e)", r.VarianceUncertainty))
			}
			if unresolved != nil {
				result.Notes = append(result.Notes, fmt.Sprintf("the error is below what the reference can resolve for %s, "+
					"so the surrogate may be better than shown; raise the count of %q to measure it", strings.Join(unresolved, " and "), s.Reference))
			}
		}
		headline = append(headline, fmt.Sprintf("mean %s%.1e, variance %s%.1e", meanBound, *summary.MeanError, varianceBound, *summary.VarianceError))
	}
	result.Summary, result.Detail, result.Headline = summary, &validation{s, summary}, strings.Join(headline, ", ")
	return result, nil
}

func (s validateSummary) overlapWarning(against string) []string {
	if s.Shared == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d of the %d test points were also training points, so the error looks smaller than it is; "+
		"draw the points of %q with another seed", s.Shared, s.Samples, against)}
}

// relativeError is |value − truth| / |truth|, or |value| if truth is zero.
func relativeError(m *model.Model, norm model.Norm, value, truth []float64) float64 {
	return m.Length(norm, floats.SubTo(make([]float64, len(truth)), value, truth)) / cmp.Or(m.Length(norm, truth), 1)
}

func runValidate(w *task.Work) (task.Output, error) {
	var key validateKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	stored, train, err := readTrain(w)
	if err != nil {
		return task.Output{}, err
	}
	errors := &schemas.Errors{Figures: map[string]float64{}}
	summary, err := testSurrogate(w, key.Norm, stored, train, errors)
	if err != nil {
		return task.Output{}, err
	}
	reference, err := read[schemas.Moments](w, schemas.RoleMoments)
	if err != nil {
		return task.Output{}, err
	}
	if reference != nil {
		if err := model.SameOutputs(stored.Outputs, train.Outputs(), reference.Outputs, len(reference.Mean)); err != nil {
			return task.Output{}, fmt.Errorf("the surrogate and the reference differ: %w", err)
		}
		summary.MeanError = new(relativeError(w.Model, key.Norm, train.Mean(), reference.Mean))
		summary.VarianceError = new(relativeError(w.Model, key.Variance, train.Variance(), reference.Variance))
		errors.Figures["mean_error"], errors.Figures["variance_error"] = *summary.MeanError, *summary.VarianceError
	}
	return output(summary, part{schemas.RoleErrors, errors})
}

// testSurrogate compares the train with the task's solutions, if it has any.
func testSurrogate(w *task.Work, norm model.Norm, stored *schemas.Surrogate, train *tt.Train, errors *schemas.Errors) (validateSummary, error) {
	var summary validateSummary
	training, err := read[schemas.Points](w, schemas.RoleTraining)
	if err != nil {
		return summary, err
	}
	// Nine digits, so that a point is still recognised after a trip through a text file.
	fingerprint := func(y []float64) string { return fmt.Sprintf("%.8e", y) }
	trained := map[string]bool{}
	for i := range training.Sample {
		trained[fingerprint(training.Parameters.Row(i))] = true
	}
	var weights, predicted []float64
	mean, deviation, spread := train.Mean(), make([]float64, train.Outputs()), 0.0
	err = eachSolutions(w, task.WithRole(w.Inputs, schemas.RoleSolutions), func(s *schemas.Solutions) error {
		if err := model.SameOutputs(stored.Outputs, train.Outputs(), s.Outputs, s.Solution.Width()); err != nil {
			return fmt.Errorf("the surrogate and the test samples differ: %w", err)
		}
		predicted = slices.Grow(predicted[:0], len(s.Solution.Values))[:len(s.Solution.Values)]
		train.Evaluate(param.VaryingColumns(stored.Parameters, s.Parameters.Values), predicted)
		floats.Sub(predicted, s.Solution.Values)
		for i, difference := range slices.Collect(slices.Chunk(predicted, train.Outputs())) {
			if trained[fingerprint(s.Parameters.Row(i))] {
				summary.Shared++
			}
			errors.Norm = append(errors.Norm, w.Model.Length(norm, s.Solution.Row(i)))
			errors.Distance = append(errors.Distance, w.Model.Length(norm, difference))
			spread = math.Hypot(spread, w.Model.Length(norm, floats.SubTo(deviation, s.Solution.Row(i), mean)))
		}
		errors.Sample, weights = append(errors.Sample, s.Sample...), append(weights, s.Weight...)
		return nil
	})
	if summary.Samples = len(errors.Sample); err != nil || summary.Samples == 0 {
		return summary, err
	}
	relative, typical := make([]float64, summary.Samples), floats.Sum(errors.Norm)/float64(summary.Samples)
	for i, distance := range errors.Distance {
		relative[i] = distance / cmp.Or(errors.Norm[i], typical, 1) // a solution may be exactly zero
	}
	summary.Largest = new(floats.Max(relative))
	floats.Mul(relative, weights)
	floats.Scale(float64(summary.Samples)/floats.Sum(weights), relative)
	average := floats.Sum(relative) / float64(summary.Samples)
	low, high := stats.MeanInterval(relative, 0.95)
	summary.Error, summary.Interval = &average, &[2]float64{low, high}
	if spread > 1e-10*floats.Norm(errors.Norm, 2) {
		summary.Unexplained = new(floats.Norm(errors.Distance, 2) / spread)
	}
	errors.Figures["error"] = average
	return summary, nil
}
