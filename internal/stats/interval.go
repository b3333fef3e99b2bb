package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// MeanInterval is a confidence interval, at a level such as 0.95, for the mean of one
// or more independent values that are not negative and may be very skewed, as squared
// errors are. For a root mean square, pass the squares and take the roots of the ends.
//
// A small sample has usually missed the rare large values that carry such a mean, and
// Student's interval then ends too low. Each end here is Student's, on the logarithm of
// the mean, after adding one adverse value: 0 for the lower end, and 2 + 20/n times the
// largest for the upper. No interval holds for every distribution; a tail far heavier than
// the sample shows still defeats it.
func MeanInterval(values []float64, level float64) (lo, hi float64) {
	largest := slices.Max(values)
	if largest == 0 {
		return 0, 0
	}
	n := len(values)
	t := distuv.StudentsT{Sigma: 1, Nu: float64(n)}.Quantile((1 + level) / 2)
	scaled := make([]float64, n+1)
	for i, v := range values {
		scaled[i] = v / largest
	}
	end := func(adverse, t float64) float64 {
		scaled[n] = adverse
		mean, deviation := stat.MeanStdDev(scaled, nil)
		return largest * mean * math.Exp(t*stat.StdErr(deviation, float64(n+1))/mean)
	}
	return end(0, -t), end(2+20/float64(n), t)
}
