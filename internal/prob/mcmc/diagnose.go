package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
)

const (
	maxLag        = 1000  // bounds the work on a chain that hardly moves
	leastVariance = 1e-30 // keeps R-hat finite for a constant series; the series are scaled to at most one
)

// Diagnosis is the worst over the coordinates and their distances from the mean.
type Diagnosis struct {
	RHat       float64 // split R-hat; 1 if the chains agree
	Time       float64 // integrated autocorrelation time, in draws
	Coordinate int     // where RHat is largest
}

// Diagnose takes each chain's states as a d × n matrix.
func Diagnose(chains []dense.Matrix) Diagnosis {
	worst := Diagnosis{RHat: 1, Time: 1}
	for i := range chains[0].Rows {
		var halves [][]float64
		origin := dense.Row(chains[0], i)[0]
		mean, spread := 0.0, math.SmallestNonzeroFloat64
		for _, c := range chains {
			row := slices.Clone(dense.Row(c, i))
			n := c.Cols / 2
			floats.AddConst(-origin, row)
			halves = append(halves, row[:n], row[n:2*n])
			mean += stat.Mean(row, nil) / float64(len(chains))
			spread = max(spread, floats.Norm(row, math.Inf(1)))
		}
		standardize := func(v float64) float64 { return (v - mean) / spread }
		for _, fold := range []func(float64) float64{standardize, math.Abs} {
			for _, half := range halves {
				for j, v := range half {
					half[j] = fold(v)
				}
			}
			rHat, time := mixing(halves)
			if rHat > worst.RHat {
				worst.RHat, worst.Coordinate = rHat, i
			}
			worst.Time = max(worst.Time, time)
		}
	}
	return worst
}

// mixing is Gelman and Rubin's R-hat for series of one length, and their
// autocorrelation time by Geyer's initial monotone sequence. See Gelman and Rubin, "Inference from
// iterative simulation using multiple sequences", and Geyer, "Practical Markov chain Monte Carlo" (both 1992).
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
	within := max(covariance(0), leastVariance)
	total := within*float64(n-1)/float64(n) + stat.Variance(means, nil)
	time = -1
	pair := 2.0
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
