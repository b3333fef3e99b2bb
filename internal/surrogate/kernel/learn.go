package kernel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"vmcpipe/internal/linalg/dense"
)

const (
	maxEvaluations = 30    // the likelihood is flat near its peak
	flatGradient   = 0.3   // of −2·ln(likelihood), per factor of e in a setting
	leastNoise     = 1e-11 // keeps the covariance definite in double precision
	startNoise     = 1e-4
	startRate      = 0.4 // for a few parameters
	// rateSpread is the standard deviation of a weak prior on each rate's logarithm, about its start.
	rateSpread = 2
)

// Learn finds the covariance under which the samples are most likely. Its cost is cubic in their number.
func Learn(ctx context.Context, s Samples) (Covariance, error) {
	l := &likelihood{samples: s, start: startingSettings(s.Z.Cols)}
	problem := optimize.Problem{
		Func:   l.cost,
		Grad:   l.gradient,
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	limits := &optimize.Settings{FuncEvaluations: maxEvaluations, GradientThreshold: flatGradient}
	method := &optimize.LBFGS{Linesearcher: &optimize.Backtracking{}}
	best := l.start
	// A line search that fails has still left the best point so far.
	result, _ := optimize.Minimize(problem, slices.Clone(l.start), limits, method)
	if result != nil && dense.Finite(result.F) {
		best = result.X
	}
	return covarianceOf(best), ctx.Err()
}

// Typical is the geometric mean of covariances.
func Typical(all []Covariance) Covariance {
	share := 1 / float64(len(all))
	mean := Covariance{Rates: slices.Repeat([]float64{1}, len(all[0].Rates)), Noise: 1}
	for _, c := range all {
		mean.Noise *= math.Pow(c.Noise, share)
		for m, rate := range c.Rates {
			mean.Rates[m] *= math.Pow(rate, share)
		}
	}
	return mean
}

// startingSettings are the logarithms of the rates and of the noise. With more parameters, points lie further apart.
func startingSettings(parameters int) []float64 {
	rate := min(startRate, 1/math.Sqrt(float64(parameters)))
	return append(slices.Repeat([]float64{math.Log(rate)}, parameters), math.Log(startNoise))
}

func covarianceOf(settings []float64) Covariance {
	last := len(settings) - 1
	c := Covariance{Noise: leastNoise + math.Exp(settings[last])}
	for _, logRate := range settings[:last] {
		c.Rates = append(c.Rates, math.Exp(logRate))
	}
	return c
}

// likelihood is the function that Learn minimises. It keeps its last process, for the gradient at the same settings.
type likelihood struct {
	samples  Samples
	start    []float64
	settings []float64
	process  *Process // nil if its covariance is singular
}

func (l *likelihood) moveTo(settings []float64) {
	if !floats.Equal(settings, l.settings) {
		l.settings = slices.Clone(settings)
		l.process, _ = covarianceOf(settings).Condition(l.samples) // the cost is then infinite
	}
}

// cost is −2·ln(likelihood · prior) at the best overall scale: n·ln(uᵀK⁻¹u) + ln det K, plus the prior's squares.
func (l *likelihood) cost(settings []float64) float64 {
	l.moveTo(settings)
	p := l.process
	if p == nil {
		return math.Inf(1)
	}
	cost := float64(p.whiten.Rows) * math.Log(p.misfit)
	for i := range p.whiten.Rows {
		cost -= 2 * math.Log(dense.Row(p.whiten, i)[i])
	}
	for m := range p.Rates {
		cost += math.Pow((settings[m]-l.start[m])/rateSpread, 2)
	}
	if !dense.Finite(cost) {
		return math.Inf(1)
	}
	return cost
}

func (l *likelihood) gradient(gradient, settings []float64) {
	l.moveTo(settings)
	clear(gradient)
	p := l.process
	if p == nil || p.misfit == 0 {
		return
	}
	// The cost's derivative by K is K⁻¹ − n·K⁻¹uuᵀK⁻¹/(uᵀK⁻¹u).
	n := p.whiten.Rows
	slope := dense.Gram(true, p.whiten)
	dense.Gemm(false, true, -float64(n)/p.misfit, p.solved, p.solved, 1, slope)
	for i := range n {
		slopes, covariances, point := dense.Row(slope, i), dense.Row(p.prior, i), dense.Row(l.samples.Z, i)
		gradient[len(p.Rates)] += slopes[i] * (p.Noise - leastNoise) / l.samples.Weights[i]
		for j := range i {
			both := 2 * slopes[j] * (covariances[j] - offset) // the entry and its mirror image
			for m, other := range dense.Row(l.samples.Z, j) {
				scaled := p.Rates[m] * (point[m] - other)
				gradient[m] -= both * scaled * scaled / (1 + scaled*scaled)
			}
		}
	}
	for m := range p.Rates {
		gradient[m] += 2 * (settings[m] - l.start[m]) / (rateSpread * rateSpread)
	}
}
