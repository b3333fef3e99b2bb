package fit

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

func interval(errs, weights []float64) (mean, low, high float64) {
	mean, std := stat.PopMeanStdDev(errs, weights)
	half := 2 * std / math.Sqrt(float64(len(errs)))
	return mean, max(0, mean-half), mean + half
}
