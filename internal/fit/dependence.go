package fit

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/dense"
)

const (
	maxRanked         = 1024 // points whose ranks are compared
	strongCorrelation = 0.7
)

// dependentParameters describes the pairs of parameters that rise or fall
// together, or else a group that obeys one relation, such as shares of a whole.
func (j *job) dependentParameters() []string {
	rows := j.points.order[:min(len(j.points.order), maxRanked)]
	n, m := len(rows), len(j.Bases)
	if n < 5 || m < 2 {
		return nil
	}
	correlations, limit := rankCorrelations(gather(j.points.y, rows)), max(strongCorrelation, randomCorrelation(n, m), sobolCorrelation(len(j.points.order), m))
	var found []string
	for b := range m {
		for a, r := range dense.Row(correlations, b)[:b] {
			if math.Abs(r) > limit {
				found = append(found, fmt.Sprintf("%s with %s (rank correlation %.2f)", name(j.ParameterNames, a), name(j.ParameterNames, b), r))
				break
			}
		}
	}
	if len(found) > 0 || n < 10*m {
		return found
	}
	// A pair's eigenvalue is 1 − |r|. Chance alone shrinks the least by the Marchenko–Pastur factor.
	values, vectors := dense.EigenSym(correlations)
	if values[m-1] > min(0.1, 1-limit)*math.Pow(1-math.Sqrt(float64(m)/float64(n)), 2) {
		return nil
	}
	for k := range m {
		if part := dense.Row(vectors, m-1)[k]; part*part > 0.1/float64(m) {
			found = append(found, name(j.ParameterNames, k))
		}
	}
	return found
}

// rankCorrelations is Spearman's matrix of y's columns. Ties share their mean rank.
func rankCorrelations(y dense.Matrix) dense.Matrix {
	ranks, order, sorted := dense.Transpose(y), make([]int, y.Rows), make([]float64, y.Rows)
	for m := range ranks.Rows {
		row := dense.Row(ranks, m)
		copy(sorted, row)
		floats.Argsort(sorted, order)
		for from, to := 0, 0; from < len(sorted); from = to {
			for to < len(sorted) && sorted[to] == sorted[from] {
				to++
			}
			for _, i := range order[from:to] {
				row[i] = float64(from + to - len(sorted))
			}
		}
		if norm := math.Sqrt(squaredNorm(row)); norm > 0 {
			floats.Scale(1/norm, row)
		}
	}
	correlations := dense.Gram(false, ranks)
	for m := range correlations.Rows {
		dense.Row(correlations, m)[m] = 1 // also for a column of one value
	}
	return correlations
}

// randomCorrelation is a rank correlation that no pair among m parameters reaches
// in n random points, by Fisher's transform.
func randomCorrelation(n, m int) float64 {
	pairs := float64(m) * float64(m-1) / 2
	return math.Tanh(math.Sqrt(2 * math.Log(pairs/falseAlarm) * 1.06 / float64(n-3)))
}

// sobolCorrelation is the same for Sobol points. With few of them per parameter,
// some pairs share their first k binary digits, and correlate by about 1 − 4⁻ᵏ.
func sobolCorrelation(n, m int) float64 {
	switch {
	case n >= 6*m:
		return 0
	case n >= 3*m:
		return 0.97
	case n >= 32 || n >= m:
		return 0.9999
	}
	return math.Inf(1)
}
