package stats

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	densityTail = 5e-4 // the probability on each side that the density's range may leave out
	kernelReach = 5    // bandwidths at which the Gaussian is cut off
)

// Density is a kernel estimate at evenly spaced points.
type Density struct {
	X, Value  []float64
	Error     []float64 // sampling error only; the smoothing's bias is not in it
	Bandwidth float64
}

// Density estimates the density at the given number of points, at least 2, which span
// all but the far tails. A constant sample has none. The kernel is Gaussian with Silverman's
// bandwidth, and is reflected at the ends of the sample so that a bounded one keeps its edges.
func (s *Sample) Density(points int) (density Density, defined bool) {
	if s.Constant() {
		return Density{}, false
	}
	least, greatest := s.Range()
	bandwidth := s.silverman()
	lo := max(least, quantile(s.pooled, densityTail)-kernelReach*bandwidth)
	hi := min(greatest, quantile(s.pooled, 1-densityTail)+kernelReach*bandwidth)
	if hi-lo <= roundingSpread*max(-lo, hi) {
		lo, hi = least, greatest
	}
	step := (hi - lo) / float64(points-1)
	bandwidth = max(bandwidth, step/2)
	kernel := make([]float64, 2*int(kernelReach*bandwidth/step)+1)
	for i := range kernel {
		z := float64(i-len(kernel)/2) * step / bandwidth
		kernel[i] = math.Exp(-z * z / 2)
	}
	floats.Scale(1/floats.Sum(kernel), kernel)

	density = Density{
		X:         floats.Span(make([]float64, points), lo, hi),
		Value:     make([]float64, points),
		Error:     make([]float64, points),
		Bandwidth: bandwidth,
	}
	each := make([][]float64, len(s.replicates))
	for r, values := range s.replicates {
		each[r] = smooth(bin(values, lo, hi, points), kernel)
	}
	at := make([]float64, len(each))
	for i := range points {
		for r := range each {
			at[r] = each[r][i]
		}
		density.Value[i] = stat.Mean(at, nil) / step
		density.Error[i] = standardError(at) / step
	}
	return density, true
}

// normalQuartiles is the distance between the quartiles of the standard normal distribution.
const normalQuartiles = 1.349

// silverman is the rule of thumb 0.9·min(σ, IQR/1.349)·n^(−1/5) (Silverman, 1986).
func (s *Sample) silverman() float64 {
	spread := stat.StdDev(s.pooled, nil)
	if quartiles := (quantile(s.pooled, 0.75) - quantile(s.pooled, 0.25)) / normalQuartiles; quartiles > 0 {
		spread = min(spread, quartiles)
	}
	return 0.9 * spread * math.Pow(float64(s.Count()), -0.2)
}

// bin shares each value's probability between the two nearest points. The end points
// draw from one side only, and are doubled to stand for their mirror images too.
func bin(values []float64, lo, hi float64, points int) []float64 {
	bins := make([]float64, points)
	for _, v := range values {
		if lo <= v && v <= hi {
			left, right, part := position(points, (v-lo)/(hi-lo))
			bins[left] += 1 - part
			bins[right] += part
		}
	}
	bins[0] *= 2
	bins[points-1] *= 2
	floats.Scale(1/float64(len(values)), bins)
	return bins
}

// smooth convolves the bins, mirrored at both ends, with the kernel.
func smooth(bins, kernel []float64) []float64 {
	result, period := make([]float64, len(bins)), 2*(len(bins)-1)
	for i := range result {
		for k, weight := range kernel {
			j := ((i+k-len(kernel)/2)%period + period) % period
			result[i] += weight * bins[min(j, period-j)]
		}
	}
	return result
}
