package stats

import (
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
)

// roundingSpread is the range, relative to their size, within which values count as one.
const roundingSpread = 1e-13

// tailValues is the number of values that must lie beyond a point for its estimates to be trusted.
const tailValues = 10

// Estimate is a figure with its standard error.
type Estimate struct {
	Value, Error float64
}

// Sample is the values of a scalar in independent replicates, such as scramblings
// of a Sobol sequence. Standard errors come from the scatter between the
// replicates, so the values within one need not be independent.
type Sample struct {
	replicates [][]float64 // each sorted
	pooled     []float64   // sorted
}

// NewSample takes over, and sorts, at least two replicates of about equal size.
func NewSample(replicates [][]float64) (*Sample, error) {
	if len(replicates) < 2 {
		return nil, errors.New("a sampling error needs at least two replicates")
	}
	for _, r := range replicates {
		if len(r) == 0 {
			return nil, errors.New("a replicate has no values")
		}
		slices.Sort(r) // NaNs come first
		if !(math.Abs(r[0]) <= math.MaxFloat64 && r[len(r)-1] <= math.MaxFloat64) {
			return nil, errors.New("a sampled value is not finite")
		}
	}
	return &Sample{replicates, mergeAll(replicates)}, nil
}

func mergeAll(sorted [][]float64) []float64 {
	if len(sorted) == 1 {
		return sorted[0]
	}
	a, b := mergeAll(sorted[:len(sorted)/2]), mergeAll(sorted[len(sorted)/2:])
	merged := make([]float64, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if b[0] < a[0] {
			a, b = b, a
		}
		merged, a = append(merged, a[0]), a[1:]
	}
	return append(append(merged, a...), b...)
}

// Count is the number of values in all replicates.
func (s *Sample) Count() int { return len(s.pooled) }

// Range is the least and the greatest value.
func (s *Sample) Range() (lo, hi float64) { return s.pooled[0], s.pooled[len(s.pooled)-1] }

// Constant reports whether the values differ by no more than rounding.
func (s *Sample) Constant() bool {
	lo, hi := s.Range()
	return hi-lo <= roundingSpread*max(-lo, hi)
}

// Resolves reports whether enough values lie beyond the p-quantile, on both sides,
// for its error to be trusted. Otherwise the true quantile may be far outside the range.
func (s *Sample) Resolves(p float64) bool {
	return min(p, 1-p)*float64(s.Count()) >= tailValues
}

// Exceedance is the probability of a value above the threshold. Its error is never
// below 1/Count: if no value exceeds, three errors are still a 95% bound.
func (s *Sample) Exceedance(threshold float64) Estimate {
	above := func(sorted []float64) float64 {
		below := sort.Search(len(sorted), func(i int) bool { return sorted[i] > threshold })
		return float64(len(sorted)-below) / float64(len(sorted))
	}
	each := make([]float64, len(s.replicates))
	for i, r := range s.replicates {
		each[i] = above(r)
	}
	return Estimate{above(s.pooled), max(standardError(each), 1/float64(s.Count()))}
}

func standardError(replicates []float64) float64 {
	return stat.StdErr(stat.StdDev(replicates, nil), float64(len(replicates)))
}

// Quantile is the p-quantile, for 0 ≤ p ≤ 1. Its error is Woodruff's: that of the
// probability, carried through the quantile function. The replicates' own quantiles
// would agree too well in a tail that none of them reaches.
func (s *Sample) Quantile(p float64) Estimate {
	value := quantile(s.pooled, p)
	reach := 2 * s.Exceedance(value).Error
	return Estimate{value, max(quantile(s.pooled, p+reach)-value, value-quantile(s.pooled, p-reach)) / 2}
}

// position is where the p-quantile of n values lies: between the order statistics lo and hi.
func position(n int, p float64) (lo, hi int, part float64) {
	at := min(max(p, 0), 1) * float64(n-1)
	lo = int(at)
	return lo, min(lo+1, n-1), at - float64(lo)
}

func quantile(sorted []float64, p float64) float64 {
	lo, hi, part := position(len(sorted), p)
	return sorted[lo] + part*(sorted[hi]-sorted[lo])
}

// powerSums holds Σ z^k for k = 0 … 3.
type powerSums [4]float64

func (p powerSums) with(z float64) powerSums {
	return powerSums{p[0] + 1, p[1] + z, p[2] + z*z, p[3] + z*z*z}
}

func (p powerSums) skewness() float64 {
	mean, second, third := p[1]/p[0], p[2]/p[0], p[3]/p[0]
	variance := second - mean*mean
	if variance <= roundingSpread*second {
		return 0
	}
	return (third - 3*mean*second + 2*mean*mean*mean) / (variance * math.Sqrt(variance))
}

// Skewness is the third standardised moment, which a constant sample lacks. Its error is the
// jackknife's, plus what one more value at either end would change: the far tails count for most.
func (s *Sample) Skewness() (skewness Estimate, defined bool) {
	if s.Constant() {
		return Estimate{}, false
	}
	lo, hi := s.Range()
	median := quantile(s.pooled, 0.5)
	// without[i] leaves out replicate i, and the last leaves out none.
	count := len(s.replicates)
	without := make([]powerSums, count+1)
	for i, r := range s.replicates {
		var sums powerSums
		for _, v := range r {
			sums = sums.with((v - median) / (hi - lo))
		}
		for j := range without {
			for k := 0; k < len(sums) && j != i; k++ {
				without[j][k] += sums[k]
			}
		}
	}
	each := make([]float64, count)
	for i := range each {
		each[i] = without[i].skewness()
	}
	all := without[count]
	value := all.skewness()
	changeWith := func(v float64) float64 { return math.Abs(all.with((v-median)/(hi-lo)).skewness() - value) }
	tails := max(changeWith(lo), changeWith(hi))
	return Estimate{value, float64(count-1)*standardError(each) + tails}, true
}
