package kolmogorov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/dense"
)

const maxLag = 1000

// diagnosis is the worst over the coordinates and their distances from the mean.
type diagnosis struct {
	rHat       float64 // split R-hat
	time       float64 // integrated autocorrelation time, in draws
	coordinate int     // where rHat is largest
}

// diagnose takes each chain's states as a d × n matrix.
func diagnose(chains []dense.Matrix) diagnosis {
	worst := diagnosis{rHat: 1, time: 1}
	for i := range chains[0].Rows {
		var halves [][]float64
		origin, mean, spread := dense.Row(chains[0], i)[0], 0.0, math.SmallestNonzeroFloat64
		for _, c := range chains {
			row, n := slices.Clone(dense.Row(c, i)), c.Cols/2
			floats.AddConst(-origin, row)
			halves = append(halves, row[:n], row[n:2*n])
			mean += stat.Mean(row, nil) / float64(len(chains))
			spread = max(spread, floats.Norm(row, math.Inf(1)))
		}
		for _, fold := range []func(float64) float64{func(v float64) float64 { return (v - mean) / spread }, math.Abs} {
			for _, half := range halves {
				for j, v := range half {
					half[j] = fold(v)
				}
			}
			rHat, time := mixing(halves)
			if rHat > worst.rHat {
				worst.rHat, worst.coordinate = rHat, i
			}
			worst.time = max(worst.time, time)
		}
	}
	return worst
}

// mixing is Gelman and Rubin's R-hat for series of one length, and their
// autocorrelation time by Geyer's initial monotone sequence.
func mixing(series [][]float64) (rHat, time float64) {
	n := len(series[0])
	means, centred := make([]float64, len(series)), make([][]float64, len(series))
	for c, s := range series {
		means[c], centred[c] = stat.Mean(s, nil), slices.Clone(s)
		floats.AddConst(-means[c], centred[c])
	}
	covariance := func(lag int) (sum float64) {
		for _, s := range centred {
			sum += dense.Dot(s[lag:], s)
		}
		return sum / float64(len(series)*(n-1))
	}
	within := max(covariance(0), 1e-30) // the series have been scaled to at most one
	total := within*float64(n-1)/float64(n) + stat.Variance(means, nil)
	time, pair := -1, 2.0
	for lag := 0; lag+1 < n; lag += 2 {
		if lag < maxLag { // beyond it, the last pair stands for the rest
			pair = min(pair, 2-(2*within-covariance(lag)-covariance(lag+1))/total)
		}
		if pair <= 0 {
			break
		}
		time += 2 * pair
	}
	return math.Sqrt(total / within), time
}
