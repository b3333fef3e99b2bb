// Package rare samples events of small probability among independent standard normal variables.
//
// Subset simulation finds where an event lies. Its estimate is rough, so its points only shape a proposal for
// importance sampling, whose estimate has no bias and a known error.
package rare

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/gaussians"
)

// Floor is the least probability that is told from none.
const Floor = 1e-12

const (
	particles      = 1000
	keptShare      = 0.25 // of the particles, from one level to the next
	movesPerLevel  = 4
	goodAcceptance = 0.4
	firstStep      = 0.6
	// searchMargin is how far below Floor the search goes, since its own estimate may be off by a factor.
	searchMargin = 10
	maxLevels    = 100 // ties can make a level gain next to nothing
)

// Margin gives a value for each row of points. The event is that it is negative.
type Margin func(points dense.Matrix) []float64

// Subset is the last level of a subset simulation.
type Subset struct {
	// Points lie in the event if it was Reached, and else as near to it as the search came.
	Points  dense.Matrix
	Reached bool
	// Probability is a rough one of the region that the points fill.
	Probability float64
}

// Descend narrows a cloud of points down to ever lower margins (Au and Beck's subset simulation).
func Descend(ctx context.Context, margin Margin, dimension int, random *rand.Rand) (Subset, error) {
	standard := gaussians.Ball(make([]float64, dimension), 1)
	s := Subset{Probability: 1}
	s.Points, _ = standard.Draw(particles, random)
	margins := margin(s.Points)
	step := firstStep
	for range maxLevels {
		level := nextLevel(margins)
		inside := make([]float64, particles)
		count := 0
		for i, value := range margins {
			if value < level {
				inside[i] = 1
				count++
			}
		}
		if count == 0 { // a plateau
			break
		}
		s.Probability *= float64(count) / particles
		picked := gaussians.Resample(inside, particles, random)
		s.Points = gaussians.Gather(s.Points, picked)
		margins = gaussians.Gather(dense.View(particles, 1, margins), picked).Data
		for range movesPerLevel {
			acceptance := move(s.Points, margins, margin, level, step, random)
			step = min(step*math.Exp(acceptance-goodAcceptance), 1)
		}
		s.Reached = level == 0
		if s.Reached || s.Probability < Floor/searchMargin || ctx.Err() != nil {
			break
		}
	}
	return s, ctx.Err()
}

// nextLevel has about keptShare of the margins below it, or more if the least of them are tied. It is not negative.
func nextLevel(margins []float64) float64 {
	sorted := slices.Clone(margins)
	slices.Sort(sorted)
	at := int(keptShare * particles)
	for at < len(sorted)-1 && sorted[at] == sorted[0] {
		at++
	}
	return max(sorted[at], 0)
}

// move gives each point a step that keeps the normal distribution, unless it would leave the level. It returns the
// share that moved.
func move(points dense.Matrix, margins []float64, margin Margin, level, step float64, random *rand.Rand) float64 {
	trials := dense.Clone(points)
	kept := math.Sqrt(1 - step*step)
	for i, value := range trials.Data {
		trials.Data[i] = kept*value + step*random.NormFloat64()
	}
	moved := 0
	for i, value := range margin(trials) {
		if value < level {
			copy(dense.Row(points, i), dense.Row(trials, i))
			margins[i] = value
			moved++
		}
	}
	return float64(moved) / particles
}
