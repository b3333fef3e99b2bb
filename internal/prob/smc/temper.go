// Package smc samples a posterior whose prior is standard normal.
//
// A cloud of points is tempered from the prior to the posterior (sequential Monte Carlo), which finds its peaks however
// narrow they are. A mixture of normal distributions, fitted to the cloud, then lets Markov chains follow a curved ridge
// and jump between peaks. The chains give the final points, and the diagnostics.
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
	// leastIncrease, of the likelihood's exponent, allows for a noise that is 1e-20 of a quantity's spread.
	leastIncrease = 1e-40
	bisections    = 40
)

// LogLikelihood gives a value for each row of points: −Inf where one is impossible, and never NaN.
type LogLikelihood func(points dense.Matrix) []float64

// ErrImpossible says that the likelihood is 0 at every point that the prior gave.
var ErrImpossible = errors.New("the likelihood is 0 wherever the prior was sampled")

// Cloud is points of the posterior, of equal weight. They are not independent.
type Cloud struct {
	Points dense.Matrix
	// Arrived is false if the tempering was cut short, as when the posterior is hundreds of widths from the prior.
	Arrived bool

	likelihood LogLikelihood
	logs       []float64 // of the likelihood at the points
	step       float64   // a size of local moves that works
}

// Temper brings so many points from the prior to the posterior.
func Temper(ctx context.Context, likelihood LogLikelihood, dimension, count int, random *rand.Rand) (*Cloud, error) {
	c := &Cloud{likelihood: likelihood, step: 1}
	c.Points, _ = gaussians.Ball(make([]float64, dimension), 1).Draw(count, random)
	c.logs = likelihood(c.Points)
	if math.IsInf(floats.Max(c.logs), -1) {
		return nil, ErrImpossible
	}
	exponent := 0.0
	for range maxTemperatures {
		increase := c.nextIncrease(1 - exponent)
		c.Arrived = increase == 1-exponent
		exponent += increase
		moving := c.subset(gaussians.Resample(c.weights(increase), count, random))
		w := newWalkers(moving, proposalFor(moving.Points), exponent, random)
		for travel, moves := 0.0, 0; travel < enoughTravel && moves < maxMoves; moves++ {
			travel += w.move(true)
		}
		*c = *moving
		if c.Arrived || ctx.Err() != nil {
			break
		}
	}
	return c, ctx.Err()
}

// weights are the points' likelihoods to a power, the largest being 1.
func (c *Cloud) weights(power float64) []float64 {
	largest := floats.Max(c.logs)
	weights := make([]float64, len(c.logs))
	for i, logarithm := range c.logs {
		weights[i] = math.Exp(power * (logarithm - largest))
	}
	return weights
}

// nextIncrease is the largest one, up to most, that keeps keptWorth of the points that are possible at all.
func (c *Cloud) nextIncrease(most float64) float64 {
	wanted := keptWorth * gaussians.Effective(c.weights(leastIncrease))
	if gaussians.Effective(c.weights(most)) >= wanted {
		return most
	}
	low, high := leastIncrease, most
	for range bisections {
		if middle := math.Sqrt(low * high); gaussians.Effective(c.weights(middle)) >= wanted {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func (c *Cloud) subset(rows []int) *Cloud {
	some := *c
	some.Points = gaussians.Gather(c.Points, rows)
	some.logs = gaussians.Gather(dense.View(len(c.logs), 1, c.logs), rows).Data
	return &some
}
