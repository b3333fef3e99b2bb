package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/stats"
)

// Question says how a variance is to be split.
type Question struct {
	// Shares weighs the outputs' variances, to be split as one sum. If it is nil, each is split on its own.
	Shares []float64
}

// Split has a figure for each parameter.
type Split struct{ First, Total []float64 }

// Indices are the first-order and total Sobol indices. They are NaN where nothing varies.
type Indices struct {
	Split
	// Errors has their standard errors, or is nil if they are exact.
	Errors *Split
}

// Variances are the outputs' variances, split among the parameters (Sobol, 1993).
type Variances struct {
	// Sizes has the size of each output's values.
	Sizes []float64
	// Evaluations is 0 if nothing was sampled.
	Evaluations int

	measure      *param.Measure
	first, total []float64 // variables × outputs
	variance     []float64
	// answers has, for each output or for their sum, the exact parts of its variance or each scrambling's estimate.
	answers [][]parts
}

// parts are those of a variance, by variable.
type parts struct {
	whole        float64
	first, total []float64
}

// Variances answers the question exactly if the function can, and else by sampling.
func (s *Surrogate) Variances(ctx context.Context, q Question) (*Variances, error) {
	moments, err := s.Moments(ctx)
	if err != nil {
		return nil, err
	}
	v := &Variances{measure: s.measure, variance: moments.Variance}
	for k, mean := range moments.Mean {
		v.Sizes = append(v.Sizes, math.Abs(mean)+math.Sqrt(moments.Variance[k]))
	}
	if exact, ok := s.function.(Exact); ok {
		return v, v.splitExactly(ctx, exact, q)
	}
	return v, v.splitBySampling(ctx, s.integrand(), moments, q)
}

func (v *Variances) splitExactly(ctx context.Context, f Exact, q Question) (err error) {
	v.first, v.total, v.variance, err = f.Sobol(ctx)
	if err != nil {
		return err
	}
	for target := range q.targets(len(v.variance)) {
		v.answers = append(v.answers, []parts{v.pick(q, target)})
	}
	return nil
}

// targets is the number of variances that are split.
func (q Question) targets(outputs int) int {
	if q.Shares != nil {
		return 1
	}
	return outputs
}

// figure is a target's figure, from that of each output.
func (q Question) figure(target int, byOutput []float64) float64 {
	if q.Shares != nil {
		return floats.Dot(q.Shares, byOutput)
	}
	return byOutput[target]
}

// pick takes a target's parts from those of each output.
func (v *Variances) pick(q Question, target int) parts {
	p := parts{whole: q.figure(target, v.variance)}
	outputs := len(v.variance)
	for k := range v.measure.Dimension() {
		p.first = append(p.first, q.figure(target, v.first[k*outputs:(k+1)*outputs]))
		p.total = append(p.total, q.figure(target, v.total[k*outputs:(k+1)*outputs]))
	}
	return p
}

// Answer gives the indices of an output or, if the question had shares, those of the sum as target 0. They are
// undefined if the variance is mere rounding in values of the given size.
func (v *Variances) Answer(target int, size float64) Indices {
	return v.indices(v.answers[target], size)
}

// OfOutput gives only the first-order and total indices of the parameters, but does so whatever the question was.
func (v *Variances) OfOutput(output int, size float64) Split {
	return v.indices([]parts{v.pick(Question{}, output)}, size).Split
}

func (v *Variances) indices(estimates []parts, size float64) Indices {
	var found, errors Split
	var wholes []float64
	for _, p := range estimates {
		wholes = append(wholes, p.whole)
	}
	width := v.measure.Width()
	found.First, errors.First = make([]float64, width), make([]float64, width)
	found.Total, errors.Total = make([]float64, width), make([]float64, width)
	share := func(part func(parts) float64) (float64, float64) {
		value, standardError := ratio(estimates, part, wholes)
		return min(max(value, 0), 1), standardError
	}
	for k, m := range v.measure.Positions() {
		found.First[m], errors.First[m] = share(func(p parts) float64 { return p.first[k] })
		found.Total[m], errors.Total[m] = share(func(p parts) float64 { return p.total[k] })
	}
	if math.Sqrt(floats.Sum(wholes)/float64(len(wholes))) <= stats.RoundingLevel*size {
		found.undefine()
		errors.undefine()
	}
	if len(estimates) == 1 {
		return Indices{Split: found}
	}
	return Indices{found, &errors}
}

// ratio is the sum of the estimates of a part over that of the wholes, with its standard error by the delta method.
func ratio(estimates []parts, part func(parts) float64, wholes []float64) (value, standardError float64) {
	residuals := make([]float64, len(estimates))
	for r, p := range estimates {
		residuals[r] = part(p)
	}
	whole := floats.Sum(wholes)
	value = floats.Sum(residuals) / whole
	floats.AddScaled(residuals, -value, wholes)
	floats.Scale(float64(len(wholes))/whole, residuals)
	_, standardError = meanAndError(residuals)
	return value, standardError
}

func (s *Split) undefine() {
	for _, figures := range [][]float64{s.First, s.Total} {
		copy(figures, slices.Repeat([]float64{math.NaN()}, len(figures)))
	}
}
