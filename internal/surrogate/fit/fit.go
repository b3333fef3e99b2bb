// Package fit finds a surrogate from samples, and says how far to trust it.
//
// The data are read three times and never held whole: to find their scale, to
// project them onto their own row space, and to measure the errors in their own
// coordinates. Between the last two everything works on the projected, scaled
// coordinates, with a row for each distinct point. Errors are measured on
// samples that took no part in choosing the model.
package fit

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"

	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
)

// The methods, by the names that users write.
const (
	Auto     = "auto"
	Sparse   = "sparse"
	BlockASD = "block-asd"
	Kernel   = "kernel"
	Best     = "best"
)

// Log is the one transform, by the name that users write.
const Log = "log"

// The Result.Method when one of Auto's other fits beats the sparse one.
const (
	LowRank  = "low-rank" // alternating least squares
	Smoothed = "smoothed" // the expansion of a Gaussian process
)

// The names of Best's other candidates, and the Result.Method of a weighted mean of several.
const (
	TrainClass       = "train" // Auto's
	MappedTrainClass = "mapped-train"
	RotatedKernel    = "rotated-kernel"
	Mixture          = "mixture"
)

// Data are N samples of a function of M parameters with S outputs.
type Data struct {
	Parameters []param.Parameter // those that vary; M ≥ 1
	Y          []float64         // N × M
	Weights    []float64         // N, positive; or nil for equal weights
	// Drawn says that a sampler here drew the points, so that their design needs no scrutiny.
	Drawn bool

	Outputs     int      // S
	OutputNames []string // for messages, which otherwise give numbers, from 1

	// Scan calls yield with consecutive blocks of rows (k × S, not to be kept or
	// changed) until all N are seen. It is called a few times. The result does
	// not depend on how the rows are cut into blocks.
	Scan func(yield func(rows []float64) error) error

	Virtual *Virtual // may be nil
}

// Options are a fit's settings. The zero value is Auto with no caps.
type Options struct {
	Method    string
	Transform string  // Log, or empty
	Degree    int     // cap per parameter; 0: the method's own choice
	MaxRank   int     // 0: the method's own choice
	Tolerance float64 // the relative error that is enough; 0: as good as the samples allow
	Seed      uint64
	// OwnScales says that no norm makes one field of the outputs, so that each is judged on its own scale.
	OwnScales bool
	// Balance says that they are moreover unrelated, so that each counts equally in the fit. It implies OwnScales.
	Balance bool

	Progress   func(fraction float64, note string) // may be nil
	Resume     []byte                              // a checkpoint of BlockASD, or nil; a bad one is ignored
	Checkpoint func(state []byte)                  // may be nil
}

// Result is a surrogate and its error estimates. Every figure is finite.
type Result struct {
	Function   *surrogate.Mixture // in the data's own coordinates
	Candidates []Candidate        // of Best and Kernel
	Method     string             // that won; Auto, or Mixture beyond trains, if outputs that were fitted apart differ
	Terms      int                // of the expansion; 0 for LowRank and BlockASD

	// Error is the mean of |u − ũ|/|u| over the held-out samples, with a 95%
	// interval. A |u| below a hundredth of the median counts as that. With a
	// single point nothing is held out, and Error is 1.
	Error, ErrorLow, ErrorHigh float64
	HeldOut                    int // distinct points behind these figures
	Groups                     int // of related points among those; 0 if each stands alone
	// Unexplained is the held-out RMS error over the data's RMS distance from
	// their mean: near 1, the surrogate is no better than the mean.
	Unexplained     float64
	TrainingError   float64 // as Error, for the final surrogate on samples that it was fitted to
	ProjectionError float64 // as Error, for the nearest vectors in the span of the first core

	// With OwnScales, Outputs has each output's errors, and Error and Unexplained are at least the worst of those.
	Outputs    []stats.OutputError
	Unresolved []int // of several outputs, those that are fitted poorly or miss the tolerance

	// Kept has some of the held-out samples, for error bars. It is nil if too few of them are independent.
	Kept *Kept

	Virtual *VirtualUse // nil without virtual samples

	Warnings []string // whole sentences, each with what to do
}

// job is one call of Fit.
type job struct {
	Data
	Options
	n        int
	bases    []poly.Basis
	survey   survey
	points   points
	progress meter

	virtual   *virtualJob // nil without virtual samples
	heldFirst []int       // samples that are held out before any others
}

// Fit returns a surrogate of the data.
func Fit(ctx context.Context, data Data, options Options) (result *Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			result, err = nil, fmt.Errorf("internal error in the fit: %v\n%s", cause, debug.Stack())
		}
	}()
	j := &job{Data: data, Options: options, progress: newMeter(options.Progress)}
	if err := j.check(); err != nil {
		return nil, err
	}
	j.points = groupPoints(j)
	if err := j.prepareVirtual(); err != nil {
		return nil, err
	}
	fitted, err := j.fit(ctx)
	if err != nil {
		return nil, err
	}
	if err := j.refitSmallOutputs(ctx, fitted.Result, maxRefits); err != nil {
		return nil, err
	}
	j.judgeOutputs(fitted.Result)
	fitted.Warnings = warnings(j, fitted.space, fitted.model, fitted.Result)
	j.progress.report(1, "done")
	return fitted.Result, nil
}

// attempt is a result, with what led to it.
type attempt struct {
	*Result
	space *space
	model *model
}

const (
	maxAttempts = 3
	// The search aims at a part of the tolerance, since the upper end of the error's interval has to meet it.
	firstAim, aimStep = 0.25, 0.1
	// precisionStep refines a projection that limited the fit, by so much that once or twice reaches rounding.
	precisionStep = 1e-4
	// A projection that loses less than partialLoss of the error hides no far better fit, and needs a smaller step.
	partialLoss, smallPrecisionStep = 0.8, 0.1
)

// fit fits all outputs once.
func (j *job) fit(ctx context.Context) (a attempt, err error) {
	j.progress.report(0, "reading the samples")
	j.survey, err = takeSurvey(ctx, j)
	if err != nil {
		return a, err
	}
	if j.Transform == Log {
		return j.fitLogarithms(ctx)
	}
	a, err = j.fitAsTheyAre(ctx)
	if err != nil || !j.mayTryLogarithms(a.Result) {
		return a, err
	}
	return j.orLogarithms(ctx, a)
}

// fitAsTheyAre fits the outputs without a transform. How finely to project, and when the tolerance is safely met,
// are known only after a fit. A first guess usually holds; if not, the fit is repeated.
func (j *job) fitAsTheyAre(ctx context.Context) (a attempt, err error) {
	precision := precisionFor(j.n)
	aim := firstAim * j.Tolerance
	progress := j.progress.part(0.02, 0.95)
	for number := 1; ; number++ {
		a, err = j.attempt(ctx, precision, aim, progress)
		if err != nil {
			return a, err
		}
		coarse := a.space.limits(a.model) && !a.space.full
		if j.meetsTolerance(a.Result) || number == maxAttempts || !a.model.limits.aim && !coarse {
			return a, nil
		}
		aim *= aimStep
		if number == maxAttempts-1 {
			aim = 0
		}
		if coarse && a.space.loss < partialLoss*a.model.miss {
			precision *= smallPrecisionStep
		} else if coarse {
			precision *= precisionStep
		}
		progress = j.progress.part(0.95, 1)
	}
}

func (j *job) attempt(ctx context.Context, precision, aim float64, progress meter) (a attempt, err error) {
	a.space, err = project(ctx, j, precision, aim, progress.part(0, 0.2))
	if err != nil {
		return a, err
	}
	a.model, err = j.solve(ctx, a.space, aim, progress.part(0.2, 0.95))
	if err != nil {
		return a, err
	}
	progress.report(0.95, "measuring the error")
	a.Result, err = assess(ctx, j, a.space, a.model, restore(j, a.space, a.model.function()))
	return a, err
}

// meetsTolerance leaves out the outputs that are small enough to get a fit of their own.
func (j *job) meetsTolerance(r *Result) bool {
	worst, _ := stats.Worst(r.Outputs)
	misses := func(o stats.OutputError) bool {
		return o.High > j.Tolerance && (j.Balance || neglect*o.Spread >= worst.Spread)
	}
	return j.Tolerance > 0 && r.ErrorHigh <= j.Tolerance && (j.Outputs == 1 || !slices.ContainsFunc(r.Outputs, misses))
}
