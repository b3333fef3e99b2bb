package stats

import (
	"math"
	"slices"
)

const buckets = 1024

// Selector finds order statistics by counting the values into buckets, and sorting only the buckets that hold one.
type Selector struct {
	bucket []uint16
	kept   []float64
}

// NewSelector is for n values at a time.
func NewSelector(n int) *Selector { return &Selector{bucket: make([]uint16, n)} }

// Quantiles sets result to the values' quantile at each probability, unless a value is not finite.
func (s *Selector) Quantiles(values, probabilities, result []float64) (finite bool) {
	lo, hi := values[0], values[0]
	for _, v := range values {
		if !(lo <= v && v <= hi) {
			lo, hi = min(lo, v), max(hi, v)
		}
	}
	if !(hi-lo <= math.MaxFloat64) {
		return false
	}
	var before [buckets + 1]int
	scale := min((buckets-1)/(hi-lo), math.MaxFloat64)
	for i, v := range values {
		s.bucket[i] = uint16((v - lo) * scale)
		before[s.bucket[i]+1]++
	}
	for b := range buckets {
		before[b+1] += before[b]
	}
	holding := func(rank int) int {
		next, _ := slices.BinarySearch(before[:], rank+1)
		return next - 1
	}

	var wanted [buckets]bool
	for _, p := range probabilities {
		left, right, _ := position(len(values), p)
		wanted[holding(left)], wanted[holding(right)] = true, true
	}
	s.kept = s.kept[:0]
	for i, b := range s.bucket {
		if wanted[b] {
			s.kept = append(s.kept, values[i])
		}
	}
	slices.Sort(s.kept)
	for q, p := range probabilities {
		left, right, part := position(len(values), p)
		skipped := 0
		for b := range holding(left) {
			if !wanted[b] {
				skipped += before[b+1] - before[b]
			}
		}
		result[q] = s.kept[left-skipped] + part*(s.kept[right-skipped]-s.kept[left-skipped])
	}
	return true
}
