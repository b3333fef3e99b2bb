package stats

import (
	"math"
	"slices"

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
	var sum, squares float64
	for _, v := range values {
		sum += v / largest
		squares += v / largest * (v / largest)
	}
	n := float64(len(values))
	lo, hi = meanInterval(sum/n, squares/n, 1, len(values), level)
	return largest * lo, largest * hi
}

// meanInterval is MeanInterval from the values' mean, mean square and largest.
func meanInterval(mean, meanSquare, largest float64, count int, level float64) (lo, hi float64) {
	if mean == 0 {
		return 0, 0
	}
	n := float64(count)
	t := distuv.StudentsT{Sigma: 1, Nu: n}.Quantile((1 + level) / 2)
	end := func(adverse, t float64) float64 {
		centre := (n*mean + adverse) / (n + 1)
		variance := (n*meanSquare + adverse*adverse - (n+1)*centre*centre) / n
		return centre * math.Exp(t*math.Sqrt(max(variance, 0)/(n+1))/centre)
	}
	return end(0, -t), end((2+20/n)*largest, t)
}
