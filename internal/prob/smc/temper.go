// Package smc samples a posterior whose prior is standard normal.
//
// A cloud of points is tempered from the prior to the posterior (sequential Monte Carlo), which finds its peaks however
// narrow they are. A mixture of normal distributions, fitted to the cloud, then lets Markov chains follow a curved
// ridge and jump between peaks. The chains give the final points, and the diagnostics.
package smc

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/gaussians"
)

const (
	// keptWorth is the share of the cloud's effective size that a step of the tempering keeps.
	keptWorth       = 0.5
	maxTemperatures = 300
	// After a step the points move until they have gone this far on average, in squared widths of the cloud.
	enoughTravel = 1.5
	maxMoves     = 12
	// These blurs allow for a noise that is 1e-30 of a quantity's spread, and for one that is 1e-20 of a guess at it.
	mostBlur, leastBlur = 1e60, 1e-40
	// The next blur is chosen by so many bisections, on so many points.
	bisections, choosingPoints = 16, 1000
)

// Likelihood is one that can be blurred, as by more noise. Raising it to a power would not do where the noise differs
// from point to point: the cloud would gather where that is large, and not find its way back.
type Likelihood interface {
	// Misfits gives a row for each row of points, with all that Log needs.
	Misfits(points dense.Matrix) dense.Matrix
	// Log is −Inf where a point is impossible, and never NaN. The blur is a further variance of about so many times
	// that of the noise, so the true likelihood has 0.
	Log(misfit []float64, blur float64) float64
}

// ErrImpossible says that the likelihood is 0 at every point that the prior gave.
var ErrImpossible = errors.New("the likelihood is 0 wherever the prior was sampled")

// Cloud is points of the posterior, of equal weight. They are not independent.
type Cloud struct {
	Points dense.Matrix
	// Arrived is false if the tempering was cut short, as when the posterior is hundreds of widths from the prior.
	Arrived bool

	likelihood Likelihood
	misfits    dense.Matrix // at the points
	blur       float64
	step       float64 // a size of local moves that works
}

// Temper brings so many points from the prior to the posterior.
func Temper(ctx context.Context, likelihood Likelihood, dimension, count int, random *rand.Rand) (*Cloud, error) {
	c := &Cloud{likelihood: likelihood, blur: mostBlur, step: 1}
	c.Points, _ = gaussians.Ball(make([]float64, dimension), 1).Draw(count, random)
	c.misfits = likelihood.Misfits(c.Points)
	weights, possible := weightsOf(c.logs(mostBlur))
	if !possible {
		return nil, ErrImpossible
	}
	c = c.subset(gaussians.Resample(weights, count, random))
	for range maxTemperatures {
		next := c.nextBlur()
		weights, possible = weightsOf(floats.SubTo(weights, c.logs(next), c.logs(c.blur)))
		if !possible {
			return nil, ErrImpossible
		}
		c = c.subset(gaussians.Resample(weights, count, random))
		c.blur, c.Arrived = next, next == 0
		w := newWalkers(c, proposalFor(c.Points, gaussians.UsualDepth), random)
		for travel, moves := 0.0, 0; travel < enoughTravel && moves < maxMoves; moves++ {
			travel += w.move(true)
		}
		if c.Arrived || ctx.Err() != nil {
			break
		}
	}
	return c, ctx.Err()
}

// logs are those of the likelihood at the points.
func (c *Cloud) logs(blur float64) []float64 {
	logs := make([]float64, c.misfits.Rows)
	for i := range logs {
		logs[i] = c.likelihood.Log(dense.Row(c.misfits, i), blur)
	}
	return logs
}

// weightsOf turns logarithms into weights, in place, of which the largest is 1. It fails if all would be 0.
func weightsOf(logs []float64) (weights []float64, possible bool) {
	largest := floats.Max(logs)
	for i, logarithm := range logs {
		logs[i] = math.Exp(logarithm - largest)
	}
	return logs, !math.IsInf(largest, -1)
}

// nextBlur is about the least one that keeps keptWorth of the points.
func (c *Cloud) nextBlur() float64 {
	picked := make([]int, min(choosingPoints, c.Points.Rows))
	for i := range picked {
		picked[i] = i * c.Points.Rows / len(picked)
	}
	some := c.subset(picked)
	present := some.logs(c.blur)
	keepsEnough := func(blur float64) bool {
		logs := some.logs(blur)
		weights, possible := weightsOf(floats.SubTo(logs, logs, present))
		return possible && gaussians.Effective(weights) >= keptWorth*float64(len(picked))
	}
	if c.blur <= leastBlur || keepsEnough(0) {
		return 0
	}
	low, high := leastBlur, c.blur
	for range bisections {
		if middle := math.Sqrt(low * high); keepsEnough(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return low
}

func (c *Cloud) subset(rows []int) *Cloud {
	some := *c
	some.Points = gaussians.Gather(c.Points, rows)
	some.misfits = gaussians.Gather(c.misfits, rows)
	return &some
}
