package fit

import (
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
)

const (
	imitatedPoints = 4096
	// A result has moved if a mean or a standard deviation changes by this share of the standard deviation.
	// That is clearly more than the error of the imitated points.
	moved = 0.04
)

// departureWarnings says how unrelated points depart from independent draws of the declared distributions.
func (j *job) departureWarnings(points dense.Matrix, f *surrogate.Mixture) []string {
	return slices.Concat(
		j.departureWarning(scrutiny.Correlations(j.Parameters, points), f,
			"If the inputs are really correlated, declare that under `correlation`."),
		j.departureWarning(scrutiny.Marginals(j.Parameters, points, false), f,
			"If the samples show the real inputs, declare distributions that match them."))
}

// departureWarning says that the points do not follow the declared distributions, if that moves a result.
// The surrogate's statistics are those of the declared ones.
func (j *job) departureWarning(d *scrutiny.Departure, f *surrogate.Mixture, cure string) []string {
	if d == nil {
		return nil
	}
	f = f.Scaled(slices.Repeat([]float64{1 / j.survey.unit}, j.Outputs)) // or its squares could overflow
	fresh := scrutiny.Fresh(j.Parameters, imitatedPoints)
	meanShift, stdShift := j.shifts(momentsAt(f, fresh), momentsAt(f, d.Imitate(fresh)))
	if max(meanShift, stdShift) <= moved {
		return nil
	}
	effect := fmt.Sprintf("a standard deviation would change by %s", percent(stdShift))
	if meanShift > stdShift {
		effect = fmt.Sprintf("a mean would move by %s of the standard deviation", percent(meanShift))
	}
	return []string{fmt.Sprintf("The samples do not follow the declared distributions: parameter %s. "+
		"All statistics are for the declared ones; for the samples' own, %s. %s", listed(d.Findings), effect, cure)}
}

func momentsAt(f *surrogate.Mixture, y dense.Matrix) *stats.Moments {
	outputs := f.Outputs()
	moments := stats.NewMoments(outputs)
	values := make([]float64, blockRows(outputs)*outputs)
	for from := 0; from < y.Rows; from += blockRows(outputs) {
		to := min(from+blockRows(outputs), y.Rows)
		block := values[:(to-from)*outputs]
		f.Evaluate(y.Data[from*y.Cols:to*y.Cols], block)
		moments.AddRows(block, nil)
	}
	return moments
}

// shifts gives the changes of the mean and of the standard deviation, over the standard deviation before.
// They are those of the whole field, or the largest of any output.
func (j *job) shifts(before, after *stats.Moments) (mean, std float64) {
	var meanSquares, stdSquares, variances float64
	for k, centre := range before.Mean {
		spread := math.Sqrt(before.M2[k] / before.Weight)
		if spread <= exact*math.Abs(centre) {
			continue
		}
		meanChange := math.Abs(after.Mean[k] - centre)
		stdChange := math.Abs(math.Sqrt(after.M2[k]/after.Weight) - spread)
		mean = max(mean, meanChange/spread)
		std = max(std, stdChange/spread)
		meanSquares += meanChange * meanChange
		stdSquares += stdChange * stdChange
		variances += spread * spread
	}
	if j.OwnScales || variances == 0 {
		return mean, std
	}
	return math.Sqrt(meanSquares / variances), math.Sqrt(stdSquares / variances)
}
