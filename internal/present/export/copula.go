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

// shifts is NaN for a correlated parameter, so that a program that ignores the copula gets no wrong numbers.
func (s *Surrogate) shifts() []float64 {
	shifts := slices.Clone(s.artifact.Shift[1:])
	for _, k := range param.NewMeasure(s.Parameters).Members() {
		shifts[k] = math.NaN()
	}
	return shifts
}

// copulaArrays leads from the correlated parameters to the polynomials' variables. A table of each one's quantiles
// serves every distribution alike.
func (s *Surrogate) copulaArrays(a *npy.ArchiveWriter) error {
	measure := param.NewMeasure(s.Parameters)
	if !measure.Correlated() {
		return nil
	}
	var scores, quantiles []float64
	for i := -lastTabulatedScore * entriesPerScore; i <= lastTabulatedScore*entriesPerScore; i++ {
		scores = append(scores, float64(i)/entriesPerScore)
	}
	var members []int64
	for _, k := range measure.Members() {
		members = append(members, int64(k))
		of := distribution.ScoresOf(s.Parameters[measure.Positions()[k]].Law())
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
