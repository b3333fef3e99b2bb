package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
)

// blockRows is the number of samples handled at a time.
func blockRows(outputs int) int { return max(8, min(128, 1<<22/outputs)) }

// scan reads the data in blocks of a fixed size, which visit may overwrite.
func (j *job) scan(ctx context.Context, visit func(first int, block dense.Matrix) error) error {
	s := j.Outputs
	buffer := make([]float64, 0, min(j.n, blockRows(s))*s)
	seen := 0
	err := j.Scan(func(rows []float64) error {
		if len(rows)%s != 0 || seen+(len(buffer)+len(rows))/s > j.n {
			return fmt.Errorf("the outputs do not make %d rows of %d", j.n, s)
		}
		for len(rows) > 0 {
			take := min(len(rows), cap(buffer)-len(buffer))
			buffer, rows = append(buffer, rows[:take]...), rows[take:]
			if count := len(buffer) / s; len(buffer) == cap(buffer) || seen+count == j.n {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := visit(seen, dense.View(count, s, buffer)); err != nil {
					return err
				}
				seen += count
				buffer = buffer[:0]
			}
		}
		return nil
	})
	if err == nil && seen != j.n {
		err = fmt.Errorf("there are %d points but outputs for only %d", j.n, seen+len(buffer)/s)
	}
	return err
}

// maxValue leaves a surrogate room to overshoot without overflow.
const maxValue = 1e300

// survey is what the first pass finds.
type survey struct {
	mean, low, high []float64
	sizes           []float64 // the largest magnitude of each output
	unit            float64   // a power of two near the largest magnitude
	scales          []float64 // each output is divided by its scale for the fit
	spread          float64   // a rough RMS distance of the scaled samples from their mean
}

func takeSurvey(ctx context.Context, j *job) (survey, error) {
	s := j.Outputs
	v := survey{mean: make([]float64, s), scales: make([]float64, s)}
	low, high := slices.Repeat([]float64{math.Inf(1)}, s), slices.Repeat([]float64{math.Inf(-1)}, s)
	err := j.scan(ctx, func(first int, block dense.Matrix) error {
		for i := range block.Rows {
			row := dense.Row(block, i)
			for k, u := range row {
				if !(math.Abs(u) <= maxValue) {
					return fmt.Errorf("output %s of sample %d is %g, which cannot be fitted: correct or remove that "+
						"sample", name(j.OutputNames, k), first+i, u)
				}
				if u < low[k] {
					low[k] = u
				}
				if u > high[k] {
					high[k] = u
				}
			}
			dense.Axpy(j.points.probability(first+i), row, v.mean)
		}
		return nil
	})
	if err != nil {
		return v, err
	}
	v.low, v.high = low, high
	v.unit = powerOfTwo(max(slices.Max(high), -slices.Min(low)))
	for k := range s {
		v.mean[k] = min(max(v.mean[k], low[k]), high[k])
		v.sizes = append(v.sizes, max(high[k], -low[k]))
		v.scales[k] = v.unit
		if j.Balance {
			// An output that hardly varies must not dwarf the others by its offset.
			v.scales[k] = max(high[k]-low[k], 1e-4*max(high[k], -low[k]))
			if v.scales[k] < 1/maxValue {
				v.scales[k] = 1
			}
		}
		v.spread = math.Hypot(v.spread, (high[k]-low[k])/v.scales[k]/6)
	}
	return v, nil
}

// powerOfTwo is the least one above x, or 1 if x is next to nothing.
func powerOfTwo(x float64) float64 {
	if x < 1/maxValue {
		return 1
	}
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, exponent)
}

// probability is a sample's part of the total weight.
func (p *points) probability(sample int) float64 {
	return p.share[sample] * p.weights[p.of[sample]] / float64(len(p.weights))
}
