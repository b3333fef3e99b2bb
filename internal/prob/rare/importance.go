package rare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/gaussians"
	"vmcpipe/internal/prob/stats"
)

const (
	// leastStd keeps the weights bounded: a narrower proposal would have lighter tails than the variables.
	leastStd = 1
	// chainWorth is the share of a subset's points that count as independent.
	chainWorth  = 0.5
	refitPoints = 1500
)

// Proposal covers the points of the subset.
func (s Subset) Proposal() gaussians.Mixture {
	return gaussians.Fit(s.Points, chainWorth*particles, leastStd)
}

// Broad is a proposal that reaches, in every direction, as far as an event of this probability may lie. With few
// variables it finds regions that no slope of the margin leads to.
func Broad(dimension int, probability float64) gaussians.Mixture {
	index := max(Index(probability), 0)
	return gaussians.Ball(make([]float64, dimension), math.Sqrt(1+index*index/float64(dimension)))
}

// Index is the distance from the origin of a half-space with this probability.
func Index(probability float64) float64 { return -mathext.NormalQuantile(probability) }

// Refit is a proposal for an event, from points with their weights in it, or nil if all are 0.
func Refit(points dense.Matrix, weights []float64, random *rand.Rand) gaussians.Mixture {
	if floats.Sum(weights) == 0 {
		return nil
	}
	cloud := gaussians.Gather(points, gaussians.Resample(weights, refitPoints, random))
	return gaussians.Fit(cloud, min(gaussians.Effective(weights), refitPoints), leastStd)
}

// Within keeps the weights of the points whose margin is negative, and has 0 for the others.
func Within(weights, margins []float64) []float64 {
	kept := make([]float64, len(weights))
	for i, margin := range margins {
		if margin < 0 {
			kept[i] = weights[i]
		}
	}
	return kept
}

// Tally sums the weights of independent draws in an event.
type Tally struct{ draws, sum, squares float64 }

// Add takes weights from Within.
func (t *Tally) Add(weights []float64) {
	t.draws += float64(len(weights))
	t.sum += floats.Sum(weights)
	t.squares += dense.Dot(weights, weights)
}

// Probability is the event's, with its standard error.
func (t *Tally) Probability() stats.Estimate {
	mean := t.sum / t.draws
	return stats.Estimate{Value: min(mean, 1), Error: math.Sqrt(max(t.squares/t.draws-mean*mean, 0) / t.draws)}
}
