package space

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/stats"
)

// Moments are each output's mean and variance.
type Moments struct{ Mean, Variance []float64 }

// MomentErrors are the relative distances of a mean and of a variance from the true ones, in the two norms. For
// several outputs on their own scales, they are at least the worst output's.
func (s *Space) MomentErrors(meanNorm, varianceNorm Norm, got, truth Moments) (mean, variance float64) {
	mean = s.relativeError(meanNorm, got.Mean, truth.Mean)
	variance = s.relativeError(varianceNorm, got.Variance, truth.Variance)
	if !s.OwnScales() || len(truth.Mean) == 1 {
		return mean, variance
	}
	for k, centre := range truth.Mean {
		std := math.Sqrt(truth.Variance[k])
		if size := max(math.Abs(centre), std); size > 0 { // a mean may be near 0
			mean = max(mean, math.Abs(got.Mean[k]-centre)/size)
		}
		if std > stats.RoundingLevel*math.Abs(centre) {
			variance = max(variance, math.Abs(got.Variance[k]/truth.Variance[k]-1))
		}
	}
	return mean, variance
}

// relativeError is |value − truth| / |truth|, or |value| if truth is zero.
func (s *Space) relativeError(norm Norm, value, truth []float64) float64 {
	difference := floats.SubTo(make([]float64, len(truth)), value, truth)
	return s.Length(norm, difference) / cmp.Or(s.Length(norm, truth), 1)
}
