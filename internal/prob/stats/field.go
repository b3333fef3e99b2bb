package stats

import (
	"context"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// fieldValues bounds the number of evaluated values that FieldQuantiles holds at a time.
const fieldValues = 1 << 22

// FieldQuantiles returns the quantiles (len(probabilities) × S) of each output of the
// train over the n ≥ 1 points y. It holds n × r_0 coordinates and a block of outputs, never n × S values.
func FieldQuantiles(ctx context.Context, train *tt.Train, y []float64, n int, probabilities []float64) ([]float64, error) {
	spatial, outputs, dim := train.Cores[0].Tall(), train.Outputs(), len(train.Bases)
	coordinates := dense.New(spatial.Cols, n)
	const points = 3072
	for i := 0; i < n; i += points {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		end := min(i+points, n)
		dense.Copy(dense.Slice(coordinates, 0, spatial.Cols, i, end), train.Coordinates(y[i*dim:end*dim], end-i))
	}

	block := min(max(fieldValues/n, 1), outputs)
	buffer, result := make([]float64, block*n), make([]float64, len(probabilities)*outputs)
	selector := selector{bucket: make([]uint16, n)}
	for first := 0; first < outputs; first += block {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		values := dense.View(min(block, outputs-first), n, buffer)
		dense.Gemm(false, false, 1, dense.Slice(spatial, first, first+values.Rows, 0, spatial.Cols), coordinates, 0, values)
		for i := range values.Rows {
			if !selector.quantiles(dense.Row(values, i), probabilities, result[first+i:], outputs) {
				return nil, fmt.Errorf("output %d of the surrogate is not finite at a sampled point", first+i+1)
			}
		}
	}
	return result, nil
}

const buckets = 1024

// selector finds order statistics by counting the values into buckets, and sorting only the buckets that hold one.
type selector struct {
	bucket []uint16
	kept   []float64
}

// quantiles writes result[q·stride] for each probability, unless a value is not finite.
func (s *selector) quantiles(values, probabilities, result []float64, stride int) (finite bool) {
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
		result[q*stride] = s.kept[left-skipped] + part*(s.kept[right-skipped]-s.kept[left-skipped])
	}
	return true
}
