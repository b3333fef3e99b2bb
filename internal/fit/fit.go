// Package fit reconstructs a tensor train from samples, and says how far to trust it.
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

	"vmcpipe/internal/poly"
	"vmcpipe/internal/tt"
)

// The methods, by the names that users write.
const (
	Auto     = "auto"
	Sparse   = "sparse"
	BlockASD = "block-asd"
)

// LowRank is the Result.Method when Auto's alternating least squares wins.
const LowRank = "low-rank"

// Data are N samples of a function of M parameters with S outputs.
type Data struct {
	Bases   []poly.Basis // one per parameter; M ≥ 1
	Y       []float64    // N × M
	Weights []float64    // N, positive; or nil for equal weights
	Outputs int          // S

	// ParameterNames and OutputNames are for messages. Without them those give numbers, from 1.
	ParameterNames, OutputNames []string

	// Scan calls yield with consecutive blocks of rows (k × S, not to be kept or
	// changed) until all N are seen. It is called a few times. The result does
	// not depend on how the rows are cut into blocks.
	Scan func(yield func(rows []float64) error) error
}

// Options are a fit's settings. The zero value is Auto with no caps.
type Options struct {
	Method    string
	Degree    int     // cap per parameter; 0: the method's own choice
	MaxRank   int     // 0: the method's own choice
	Tolerance float64 // the relative error that is enough; 0: as good as the samples allow
	Seed      uint64
	// Balance says that the outputs are unrelated scalars in their own units. Each
	// then counts equally in the fit. Errors are still reported unscaled.
	Balance bool

	Progress   func(fraction float64, note string) // may be nil
	Resume     []byte                              // a checkpoint of BlockASD, or nil; a bad one is ignored
	Checkpoint func(state []byte)                  // may be nil
}

// Result is a surrogate and its error estimates. Every figure is finite.
type Result struct {
	Train  *tt.Train // in the data's own coordinates
	Method string    // Sparse, LowRank or BlockASD; Auto if outputs fitted one by one differ
	Terms  int       // of the sparse expansion; 0 for the other methods

	// Error is the mean of |u − ũ|/|u| over the held-out samples, with a 95%
	// interval. A |u| below a hundredth of the median counts as that. With a
	// single point nothing is held out, and Error is 1.
	Error, ErrorLow, ErrorHigh float64
	HeldOut                    int // distinct points behind these figures
	// Unexplained is the held-out RMS error over the data's RMS distance from
	// their mean: near 1, the surrogate is no better than the mean.
	Unexplained         float64
	UnexplainedByOutput []float64 // S, with Balance only
	TrainingError       float64   // as Error, for the final surrogate on samples that it was fitted to
	ProjectionError     float64   // as Error, for the nearest vectors in the span of the first core

	Warnings []string // whole sentences, each with what to do
}

// job is one call of Fit.
type job struct {
	Data
	Options
	n        int
	survey   survey
	points   points
	progress meter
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
	j.progress.report(0, "reading the samples")
	if j.survey, err = takeSurvey(ctx, j); err != nil {
		return nil, err
	}

	// Both how finely to project and when the tolerance is safely met are known
	// only after a fit. A first guess usually holds; if not, the fit is repeated.
	precision, aim := firstPrecision, j.Tolerance/4
	for attempt, progress := 1, j.progress.part(0.02, 0.95); ; attempt, progress = attempt+1, j.progress.part(0.95, 1) {
		space, err := project(ctx, j, precision, aim, progress.part(0, 0.2))
		if err != nil {
			return nil, err
		}
		model, err := j.solve(ctx, space, aim, progress.part(0.2, 0.95))
		if err != nil {
			return nil, err
		}
		progress.report(0.95, "measuring the error")
		if result, err = assess(ctx, j, space, model); err != nil {
			return nil, err
		}
		met := j.Tolerance > 0 && result.ErrorHigh <= j.Tolerance
		early, coarse := model.limits.aim, space.limits(model) && !space.full
		if met || attempt == maxAttempts || !early && !coarse {
			result.Warnings = warnings(j, space, model, result)
			j.progress.report(1, "done")
			return result, nil
		}
		if aim /= 10; attempt == maxAttempts-1 {
			aim = 0
		}
		if coarse {
			precision *= 1e-4
		}
	}
}

const maxAttempts = 3

// meter reports the progress of a part of the work, and never goes backwards.
type meter struct {
	send     func(fraction float64, note string)
	from, to float64
}

func newMeter(progress func(float64, string)) meter {
	var reached float64
	return meter{to: 1, send: func(fraction float64, note string) {
		if reached = max(reached, fraction); progress != nil {
			progress(reached, note)
		}
	}}
}

func (m meter) at(fraction float64) float64 { return m.from + min(fraction, 1)*(m.to-m.from) }

func (m meter) part(from, to float64) meter { return meter{m.send, m.at(from), m.at(to)} }

// step is part i of n equal ones.
func (m meter) step(i, n int) meter { return m.part(float64(i)/float64(n), float64(i+1)/float64(n)) }

func (m meter) report(fraction float64, note string) { m.send(m.at(fraction), note) }
