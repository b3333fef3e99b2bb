package kolmogorov

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/tt"
)

const (
	// MinPoints is the fewest points that can be fitted at all; a useful result takes many more.
	MinPoints = 200

	defaultDegree    = 20
	defaultMaxRank   = 12
	defaultTolerance = 1e-3

	poorFit      = 0.02    // of the initial value's standard deviation
	memoryBudget = 3 << 30 // bytes for the sweeps
	leastRank    = 3       // below it, refusing is better than lowering the rank to fit
)

// Options bound the trains. A zero stands for the default.
type Options struct {
	Degree  int // the highest in each coordinate; default 20
	MaxRank int // default 12
	// Tolerance drops terms below this part of the initial value's standard
	// deviation, or of a step's change; default 1e-3.
	Tolerance float64
}

// State is u at one time.
type State struct {
	Train     *tt.Train // Step needs its Bases whole, beyond the degrees in use
	Mean, Std float64   // of u under ρ, over the points
	Error     float64   // of Start on the points, relative to the initial value's standard deviation
	Warnings  []string
}

// limits checks the input, and lowers the rank to what fits in memory.
func (o Options) limits(points dense.Matrix) (als.Limits, error) {
	l := als.Limits{MaxDegree: cmp.Or(o.Degree, defaultDegree), MaxRank: cmp.Or(o.MaxRank, defaultMaxRank)}
	switch {
	case l.MaxDegree < 1 || l.MaxDegree > poly.MaxDegree:
		return l, fmt.Errorf("the degree is %d; it must be between 1 and %d", o.Degree, poly.MaxDegree)
	case l.MaxRank < 1:
		return l, fmt.Errorf("the largest rank is %d; it must be positive", o.MaxRank)
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return l, fmt.Errorf("the tolerance is %g; it must be between 0 and 1", o.Tolerance)
	case points.Cols < 1 || points.Cols > MaxDimension:
		return l, fmt.Errorf("the points have %d coordinates; they must have between 1 and %d",
			points.Cols, MaxDimension)
	case points.Rows < MinPoints:
		return l, fmt.Errorf("there are %d points; "+
			"raise the sample's count to at least %d, and to 10000 or more for a useful result", points.Rows, MinPoints)
	}
	for i := range points.Rows {
		if row := dense.Row(points, i); floats.HasNaN(row) || math.IsInf(floats.Norm(row, math.Inf(1)), 0) {
			return l, fmt.Errorf("point %d is not finite: %s", i, describe(row))
		}
	}
	// Each point holds a vector and a symmetric matrix at each rank, and one coordinate's polynomials.
	bytes := func(rank int) float64 {
		return 8 * float64(points.Rows) * float64(points.Cols*(4+rank*(rank+3)/2)+2*l.MaxDegree)
	}
	l.MaxRank = min(l.MaxRank, als.MaxCoreSize)
	for l.MaxRank > leastRank && bytes(l.MaxRank) > memoryBudget {
		l.MaxRank--
	}
	if bytes(l.MaxRank) > memoryBudget {
		return l, fmt.Errorf("%d points in %d dimensions need %.1f GiB, above the limit of %d; "+
			"lower the sample's count",
			points.Rows, points.Cols, bytes(l.MaxRank)/(1<<30), memoryBudget>>30)
	}
	return l, nil
}

// Start fits the initial value on the points.
func Start(ctx context.Context, points dense.Matrix, initial Function, options Options) (State, error) {
	limits, err := options.limits(points)
	if err != nil {
		return State{}, err
	}
	all := als.Samples{Y: points, V: dense.New(points.Rows, 1)}
	for i := range points.Rows {
		v := initial(dense.Row(points, i))
		if !(math.Abs(v) <= farthest) {
			return State{}, fmt.Errorf("the initial value is %g at %s; "+
				"it must be finite, and below %g, wherever ρ has mass", v, describe(dense.Row(points, i)), farthest)
		}
		all.V.Data[i] = v
	}
	var bases []poly.Basis
	columns := dense.Transpose(points)
	for m := range points.Cols {
		if err := ctx.Err(); err != nil {
			return State{}, err
		}
		bases = append(bases, poly.Empirical(dense.Row(columns, m), limits.MaxDegree))
	}
	mean, std := moments(all.V.Data)
	if std == 0 {
		return State{Train: tt.Constant([]float64{mean}, bases), Mean: mean}, nil
	}

	tolerance := cmp.Or(options.Tolerance, defaultTolerance)
	limits.Negligible = tolerance * std
	train, limited, err := als.Adapt(ctx, tt.Constant([]float64{mean}, bases), all, 0, limits)
	if err != nil {
		return State{}, err
	}
	state := newState(train, points, limited)
	state.Error = all.Misfit(train) / std
	if !(state.Error <= max(poorFit, 3*tolerance)) {
		state.Warnings = append(state.Warnings,
			fmt.Sprintf("the polynomials follow the initial value only to %.2g%% of its standard deviation; "+
				"smooth its jumps and kinks, or raise the sample's count, degree or max_rank", 100*state.Error))
	}
	return state, nil
}

// Step advances previous, which Start or Step gave on the same points, by the time h.
func Step(
	ctx context.Context, points dense.Matrix, previous *tt.Train, h, sigma float64, options Options,
) (State, error) {
	limits, err := options.limits(points)
	if err != nil {
		return State{}, err
	}
	if err := checkSigma(sigma); err != nil {
		return State{}, err
	}
	if !(h > 0 && h <= farthest) {
		return State{}, fmt.Errorf("the step is %g; it must be positive and finite", h)
	}
	if err := previous.Validate(); err != nil {
		return State{}, err
	}
	if len(previous.Bases) != points.Cols || previous.Outputs() != 1 {
		return State{}, fmt.Errorf("the previous step has %d outputs in %d coordinates; "+
			"it must have one, in the points' %d", previous.Outputs(), len(previous.Bases), points.Cols)
	}
	samples := als.Samples{Y: points, V: dense.View(points.Rows, 1, evaluate(previous, points))}
	mean, std := moments(samples.V.Data)
	if std <= rounding*math.Abs(mean) {
		return State{Train: tt.Constant([]float64{mean}, previous.Bases), Mean: mean}, nil
	}

	// The slowest decay is that of a linear function along the widest coordinate.
	penalty := h * sigma * sigma / 2
	widest := 0.0
	for _, b := range previous.Bases {
		widest = max(widest, b.Scale*b.B[min(1, b.Size()-1)])
	}
	rate := penalty / widest / widest
	limits.Negligible = max(cmp.Or(options.Tolerance, defaultTolerance)*std*min(rate, 1/rate), rounding*math.Abs(mean))
	train, limited, err := als.Adapt(ctx, previous, samples, penalty, limits)
	if err != nil {
		return State{}, err
	}
	return newState(train, points, limited), nil
}

// rounding is the part of u's mean below which its variation is lost.
const rounding = 1e-13

func newState(train *tt.Train, points dense.Matrix, limited bool) State {
	state := State{Train: train}
	state.Mean, state.Std = moments(evaluate(train, points))
	if limited {
		state.Warnings = []string{fmt.Sprintf("the tensor train stopped growing at rank %d, which may cost accuracy; "+
			"raise max_rank, or number the coordinates so that coupled ones are neighbours", slices.Max(train.Ranks()))}
	}
	return state
}

func evaluate(train *tt.Train, points dense.Matrix) []float64 {
	values := make([]float64, points.Rows)
	train.Evaluate(dense.Clone(points).Data, values)
	return values
}

// moments gives a standard deviation of exactly zero for equal values, and does not underflow.
func moments(values []float64) (mean, std float64) {
	centred := slices.Clone(values)
	floats.AddConst(-values[0], centred)
	shift := stat.Mean(centred, nil)
	floats.AddConst(-shift, centred)
	return values[0] + shift, dense.Norm(dense.View(1, len(centred), centred)) / math.Sqrt(float64(len(values)))
}
