package stages

import (
	"fmt"
	"slices"
	"strings"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/model/solver"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var validateKind = &task.Kind{
	Name:           "validate",
	Doc:            "A surrogate's error on fresh solves, and that of its moments against a reference.",
	New:            func() task.Stage { return &validateStage{} },
	Ops:            []*task.Op{validateOp},
	Gives:          "errors",
	UsesQuantities: true,
}

var validateOp = &task.Op{
	Name:     "validate",
	Revision: 2,
	Roles:    []string{schemas.RoleErrors},
	Run:      withSpace(runValidate),
}

// testSettings are what a surrogate is measured by.
type testSettings struct {
	Against   string `json:"against,omitempty" doc:"A solve or import stage with test samples that the fit has not seen."`
	Reference string `json:"reference,omitempty" doc:"A reference or moments stage to compare mean and variance with."`
}

func (y testSettings) check(c *task.Checker) error {
	if !c.Node.Has("against") && !c.Node.Has("reference") {
		return c.Node.Errorf("there is nothing to compare with; add `against` (fresh solves), `reference` " +
			"(moments), or both")
	}
	c.Need("against", y.Against, givesSolutions, givesCoordinates)
	c.Need("reference", y.Reference, givesMoments)
	return nil
}

type validateKey struct {
	Norm       space.Norm `json:"norm"`
	Variance   space.Norm `json:"variance_norm"`
	Quantities any        `json:"quantities,omitempty"`
}

// task measures a surrogate, given with its training points.
func (y testSettings) task(p task.Planner, surrogate []store.Object) task.Task {
	key := validateKey{Norm: modelOf(p).Space.H1(), Variance: modelOf(p).Space.L2(),
		Quantities: modelOf(p).Space.QuantitiesKey()}
	t := task.Task{Op: validateOp, Settings: key, Inputs: slices.Clone(surrogate), Memory: 4 * surrogate[0].Size}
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
func (y testSettings) resolution(p task.Planner) *referenceSummary {
	if y.Reference == "" {
		return nil
	}
	return momentsOf(p, y.Reference).reference
}

type validateStage struct {
	From string `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
	testSettings
}

func (s *validateStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	return s.check(c)
}

type validateSummary struct {
	Samples     int         `json:"samples,omitempty"`
	Error       *float64    `json:"error,omitempty"`
	Interval    *[2]float64 `json:"error_interval,omitempty"`
	Largest     *float64    `json:"largest_error,omitempty"`
	Shared      int         `json:"training_points_in_test,omitempty"`
	Unexplained *float64    `json:"unexplained,omitempty"` // RMS error over the test samples' spread
	// Worst is the output or quantity whose unexplained share that is, unless it is that of all together.
	Worst         string                   `json:"worst_output,omitempty"`
	Quantities    map[string]quantityError `json:"quantities,omitempty"`
	MeanError     *float64                 `json:"mean_error,omitempty"`
	VarianceError *float64                 `json:"variance_error,omitempty"`
	// SamplingError is the largest standard error in the surrogate's moments, in standard deviations.
	SamplingError float64 `json:"sampling_error,omitempty"`
	// The stage adds the rest.
	MeanResolved     *bool           `json:"mean_resolved,omitempty"`
	VarianceResolved *bool           `json:"variance_resolved,omitempty"`
	Verdict          verdict.Verdict `json:"verdict,omitzero"`
}

// quantityError is a quantity's error on its own scale.
type quantityError struct {
	Error       float64 `json:"error"`
	Unexplained float64 `json:"unexplained"`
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

const (
	// poorFit is the share of the spread that a fit may leave unexplained without a warning.
	poorFit = 0.2
	// farAbove is how many times the upper end of the fit's own interval a test's error must be to contradict it.
	farAbove = 2
	// normGap is how much larger a relative error may be in H1 than in a norm without derivatives.
	normGap = 15
	// harmless is an error that contradicts no estimate, since rounding can give it.
	harmless = 1e-10
)

func (s *validateStage) Run(p task.Planner) (*task.Result, error) {
	fitted := surrogateOf(p, s.From)
	if err := modelOf(p).CheckQuantities(fitted.names, fitted.outputs); err != nil {
		return nil, err
	}
	record, summary, err := doOne[validateSummary](p, s.task(p, fitted.objects))
	if err != nil {
		return nil, err
	}
	reference := s.resolution(p)
	summary.weighAgainst(reference)
	warnings := summary.doubts(fitted, s.Against)
	summary.Verdict = fitted.judge(summary.evidence(), warnings)
	return &task.Result{Objects: record.Outputs, Summary: summary, Detail: &validation{s, summary},
		Headline: summary.Verdict.After(summary.headline()), Warnings: warnings,
		Notes: summary.unresolvedNote(reference, s.Reference)}, nil
}

// weighAgainst says whether a reference, if its own error is known, can measure those of the moments.
func (s *validateSummary) weighAgainst(r *referenceSummary) {
	if r != nil && s.MeanError != nil {
		s.MeanResolved = new(resolves(r.MeanUncertainty, *s.MeanError))
		s.VarianceResolved = new(resolves(r.VarianceUncertainty, *s.VarianceError))
	}
}

func isFalse(b *bool) bool { return b != nil && !*b }

func (s validateSummary) headline() string {
	bound := func(resolved *bool) string {
		if isFalse(resolved) {
			return "≲ "
		}
		return ""
	}
	var parts []string
	if s.Error != nil {
		parts = append(parts, fmt.Sprintf("error %.1e", *s.Error))
	}
	if s.MeanError != nil {
		parts = append(parts, fmt.Sprintf("mean %s%.1e", bound(s.MeanResolved), *s.MeanError),
			fmt.Sprintf("variance %s%.1e", bound(s.VarianceResolved), *s.VarianceError))
	}
	return strings.Join(parts, ", ")
}

func (s validateSummary) unresolvedNote(r *referenceSummary, reference string) []string {
	var unresolved []string
	if isFalse(s.MeanResolved) {
		unresolved = append(unresolved, fmt.Sprintf("the mean (%.1e)", r.MeanUncertainty))
	}
	if isFalse(s.VarianceResolved) {
		unresolved = append(unresolved, fmt.Sprintf("the variance (%.1e)", r.VarianceUncertainty))
	}
	if unresolved == nil {
		return nil
	}
	return []string{fmt.Sprintf("the error is below what the reference can resolve for %s, so the surrogate may be "+
		"better than shown; raise the count of %q to measure it", strings.Join(unresolved, " and "), reference)}
}

// doubts are the warnings about a test of the given fit.
func (s validateSummary) doubts(fitted *fittedSurrogate, against string) (warnings []string) {
	if s.Shared > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d test points were also training points, so the error "+
			"looks smaller than it is; draw the points of %q with another seed", s.Shared, s.Samples, against))
	}
	if s.Unexplained != nil && *s.Unexplained > poorFit {
		subject := "its error"
		if s.Worst != "" {
			subject = fmt.Sprintf("the error of %q", s.Worst)
		}
		warnings = append(warnings, fmt.Sprintf("the fit is poor: %s on the test samples is %.0f%% of their spread; "+
			"use more samples", subject, 100**s.Unexplained))
	}
	expected := fitted.fit.Interval[1]
	limit := farAbove * expected
	if fitted.otherNorm {
		limit *= normGap
	}
	if s.Error != nil && *s.Error > max(limit, harmless) && s.Interval[0] > expected {
		warnings = append(warnings, fmt.Sprintf("the error on the test samples, %.2g, is far above the fit's own "+
			"estimate of at most %.2g; go by this one. The training points may miss a part of the distribution, or "+
			"the two sets may come from different models", *s.Error, expected))
	}
	return warnings
}

func (s validateSummary) evidence() verdict.Evidence {
	var e verdict.Evidence
	if s.Error != nil {
		e.Tested = &verdict.Measure{Error: *s.Error, Interval: *s.Interval, Worst: s.Worst,
			Samples: s.Samples, Shared: s.Shared}
		if s.Unexplained != nil {
			e.Tested.Unexplained = *s.Unexplained
		}
	}
	if s.MeanError != nil {
		e.Mean = &verdict.Difference{Value: *s.MeanError, Unresolved: isFalse(s.MeanResolved)}
		e.Variance = &verdict.Difference{Value: *s.VarianceError, Unresolved: isFalse(s.VarianceResolved)}
	}
	return e
}

func meanAndVariance(m *schemas.Moments) space.Moments {
	return space.Moments{Mean: m.Mean, Variance: m.Variance}
}

func runValidate(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key validateKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	s, err := readSurrogate(w)
	if err != nil {
		return task.Output{}, err
	}
	own, err := s.Moments(w.Context)
	if err != nil {
		return task.Output{}, err
	}
	summary, errors, err := testSurrogate(w, outputs, key.Norm, s, own.Mean)
	if err != nil {
		return task.Output{}, err
	}
	reference, err := read[schemas.Moments](w, schemas.RoleMoments)
	if err != nil {
		return task.Output{}, err
	}
	if reference != nil {
		if err := solver.SameOutputs(s.Names, s.Outputs(), reference.Outputs, len(reference.Mean)); err != nil {
			return task.Output{}, fmt.Errorf("the surrogate and the reference differ: %w", err)
		}
		fitted := space.Moments{Mean: own.Mean, Variance: own.Variance}
		mean, variance := outputs.MomentErrors(key.Norm, key.Variance, fitted, meanAndVariance(reference))
		summary.MeanError, summary.VarianceError = &mean, &variance
		summary.SamplingError = own.WorstError()
		errors.Figures["mean_error"], errors.Figures["variance_error"] = *summary.MeanError, *summary.VarianceError
	}
	return output(summary, part{schemas.RoleErrors, errors})
}

// shownPredictions is how many test samples are drawn against their predictions.
const shownPredictions = 500

var validationView = newView("validation", validationFigures.show)

type validationFigures struct {
	Test      validateSummary
	Reference *referenceSummary
}

func (v *validation) figures(p task.Planner) figures {
	var objects []store.Object
	if v.Against != "" {
		tested := samplesOf(p, v.Against).solutions().head(shownPredictions)
		objects = slices.Concat(surrogateOf(p, v.From).train(), tested)
	}
	return validationView.of(validationFigures{v.summary, v.resolution(p)}, objects...)
}

func (f validationFigures) show(s section, c *report.Content, w *task.Work) (err error) {
	test := f.Test
	shown := report.Validation{Stage: s.Stage, Surrogate: s.Source, Samples: test.Samples, Shared: test.Shared}
	if test.MeanError != nil {
		shown.Mean = &report.MomentError{Value: *test.MeanError, Unresolved: isFalse(test.MeanResolved)}
		shown.Variance = &report.MomentError{Value: *test.VarianceError, Unresolved: isFalse(test.VarianceResolved)}
		if f.Reference != nil {
			shown.Mean.Resolution = f.Reference.MeanUncertainty
			shown.Variance.Resolution = f.Reference.VarianceUncertainty
		}
	}
	if test.Error != nil {
		shown.Error = estimate(*test.Error, *test.Interval)
		shown.Predictions, err = predictions(w, s.outputs)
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
	q, err := quantitiesOf(outputs, fitted)
	if err != nil {
		return nil, err
	}
	names, of := q.Names, q.Of
	alone := quantitySurrogates(fitted, q) // they spare predicting the whole field
	if len(names) == 0 {
		own, err := fitted.Moments(w.Context)
		if err != nil {
			return nil, err
		}
		widest := slices.Index(own.Variance, slices.Max(own.Variance))
		names = []string{"u where it varies most"}
		of = func(_, u []float64) []float64 { return u[widest : widest+1] }
		weights := make([]float64, fitted.Outputs())
		weights[widest] = 1
		alone = append(alone, fitted.Combine(names, weights))
	}
	pairs := make([]report.Prediction, len(names))
	return pairs, eachSolutions(w, task.WithRole(w.Inputs, schemas.RoleSolutions), func(s *schemas.Solutions) error {
		for i := range s.Sample {
			for k, value := range of(s.Parameters.Row(i), s.Solution.Row(i)) {
				pairs[k].Quantity = names[k]
				pairs[k].True = append(pairs[k].True, value)
			}
		}
		for _, some := range alone {
			predicted := dense.New(len(s.Sample), some.Outputs())
			some.Predict(s.Parameters.Values, predicted.Data)
			for column, name := range some.Names {
				pair := &pairs[slices.Index(names, name)]
				pair.Predicted = append(pair.Predicted, dense.Row(dense.Transpose(predicted), column)...)
			}
		}
		return nil
	})
}
