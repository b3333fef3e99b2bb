package export

import (
	"cmp"
	"math"
	"slices"

	"vmcpipe/internal/format/npy"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
)

// The table of normal scores. Straight lines between its entries give a score to about 1e-7.
const (
	lastTabulatedScore = 8
	entriesPerScore    = 1024
)

func tabulatedScores() (scores []float64) {
	for i := -lastTabulatedScore * entriesPerScore; i <= lastTabulatedScore*entriesPerScore; i++ {
		scores = append(scores, float64(i)/entriesPerScore)
	}
	return scores
}

// shifts is NaN for a correlated parameter, so that a program that ignores the copula gets no wrong numbers.
func (s train) shifts() []float64 {
	shifts := slices.Clone(s.Shift[1:])
	for _, k := range param.NewMeasure(s.Parameters).Members() {
		shifts[k] = math.NaN()
	}
	return shifts
}

// copulaArrays leads from the correlated parameters to the polynomials' variables. A table of each one's quantiles
// serves every distribution alike.
func copulaArrays(a *npy.ArchiveWriter, parameters []param.Parameter) error {
	measure := param.NewMeasure(parameters)
	if !measure.Correlated() {
		return nil
	}
	scores := tabulatedScores()
	var quantiles []float64
	var members []int64
	for _, k := range measure.Members() {
		members = append(members, int64(k))
		of := distribution.ScoresOf(parameters[measure.Positions()[k]].Law())
		for _, z := range scores {
			quantiles = append(quantiles, of.Value(z))
		}
	}
	n := len(members)
	return cmp.Or(
		a.Ints("correlated", members, n),
		a.Floats("copula_factor", measure.Factor().Data, n, n),
		a.Floats("copula_scores", scores, len(scores)),
		a.Floats("copula_quantiles", quantiles, n, len(scores)))
}
