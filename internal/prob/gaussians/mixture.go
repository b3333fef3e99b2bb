// Package gaussians fits mixtures of normal distributions to clouds of points, as proposals for samplers.
//
// The points are those of a standard normal distribution that an event or a likelihood has reshaped. That changes few
// directions, so a component has variance 1 in all but those where the cloud shows another.
package gaussians

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

// Mixture is a sum of normal densities whose weights add up to 1.
type Mixture []component

type component struct {
	logWeight float64
	mean      []float64
	axes      [][]float64 // orthonormal
	meanAlong []float64   // the mean's coordinates on the axes
	stds      []float64   // along the axes
	rest      float64     // the standard deviation in all other directions
	logVolume float64     // the sum of the logarithms of all standard deviations
}

// Ball is one normal distribution with the same standard deviation in every direction.
func Ball(mean []float64, std float64) Mixture {
	return Mixture{{mean: mean, rest: std, logVolume: float64(len(mean)) * math.Log(std)}}
}

// With gives a share of the weight to another mixture. If either is empty, the other has it all.
func (m Mixture) With(other Mixture, share float64) Mixture {
	if len(m) == 0 {
		return other
	}
	if len(other) == 0 {
		return m
	}
	return append(m.scaled(1-share), other.scaled(share)...)
}

func (m Mixture) scaled(factor float64) Mixture {
	scaled := append(Mixture{}, m...)
	for k := range scaled {
		scaled[k].logWeight += math.Log(factor)
	}
	return scaled
}

// Widened multiplies the standard deviations along the axes by a factor. One below 1 grows to 1 at most.
func (m Mixture) Widened(factor float64) Mixture {
	widened := append(Mixture{}, m...)
	for k := range widened {
		c := &widened[k]
		c.stds = slices.Clone(c.stds)
		for j, std := range c.stds {
			c.stds[j] = factor * std
			if std < 1 {
				c.stds[j] = min(c.stds[j], 1)
			}
			c.logVolume += math.Log(c.stds[j] / std)
		}
	}
	return widened
}

// logDensity includes the weight. Like all densities here, it leaves out the factor (2π)^(−d/2).
func (c *component) logDensity(x []float64) float64 {
	squares := 0.0
	for i, mean := range c.mean {
		squares += (x[i] - mean) * (x[i] - mean)
	}
	inRest := 1 / (c.rest * c.rest)
	squares *= inRest
	for k, axis := range c.axes {
		along := dense.Dot(x, axis) - c.meanAlong[k]
		squares += along * along * (1/(c.stds[k]*c.stds[k]) - inRest)
	}
	return c.logWeight - c.logVolume - squares/2
}

// LogStandard is the logarithm of the standard normal density, on the scale of LogDensity.
func LogStandard(x []float64) float64 { return -dense.Dot(x, x) / 2 }

// negligible is the logarithm of a ratio of densities that is lost in rounding.
const negligible = -37

// LogDensity is the logarithm of the density at x. Unless shares is nil, it gets each component's part in that.
func (m Mixture) LogDensity(x, shares []float64) float64 {
	if shares == nil {
		shares = make([]float64, len(m))
	}
	for k := range m {
		shares[k] = m[k].logDensity(x)
	}
	largest := floats.Max(shares)
	sum := 0.0
	for k, logarithm := range shares {
		shares[k] = 0
		if logarithm-largest > negligible {
			shares[k] = math.Exp(logarithm - largest)
			sum += shares[k]
		}
	}
	floats.Scale(1/sum, shares)
	return largest + math.Log(sum)
}

// Weights are the components' weights.
func (m Mixture) Weights() []float64 {
	weights := make([]float64, len(m))
	for k := range m {
		weights[k] = math.Exp(m[k].logWeight)
	}
	return weights
}

// Step sets to = mean + √(1 − size²)·(from − mean) + size·noise, with the mean and the noise of a component that it
// picks by the given shares. With the shares at from, the move is reversible for the mixture, whatever its size. With
// Weights and size 1, it is an independent draw.
func (m Mixture) Step(to, from, shares []float64, size float64, random *rand.Rand) {
	k := 0
	for left := random.Float64() - shares[0]; left > 0 && k < len(m)-1; left -= shares[k] {
		k++
	}
	c := &m[k]
	for i := range to {
		to[i] = random.NormFloat64()
	}
	for j, axis := range c.axes {
		dense.Axpy((c.stds[j]/c.rest-1)*dense.Dot(axis, to), axis, to)
	}
	kept := math.Sqrt(1 - size*size)
	for i, mean := range c.mean {
		to[i] = mean + kept*(from[i]-mean) + size*c.rest*to[i]
	}
}

// Draw gives independent points, each with the standard normal density over the mixture's.
func (m Mixture) Draw(count int, random *rand.Rand) (points dense.Matrix, ratios []float64) {
	points = dense.New(count, len(m[0].mean))
	ratios = make([]float64, count)
	weights := m.Weights()
	shares := make([]float64, len(m))
	for i := range count {
		x := dense.Row(points, i)
		m.Step(x, m[0].mean, weights, 1, random)
		ratios[i] = math.Exp(LogStandard(x) - m.LogDensity(x, shares))
	}
	return points, ratios
}
