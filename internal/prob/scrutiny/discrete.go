package scrutiny

import (
	"math"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
)

// HasEveryValue tells whether the distribution is discrete, and each of its values is among the given ones.
func HasEveryValue(law distribution.Distribution, values []float64) bool {
	discrete, ok := law.(distribution.Discrete)
	if !ok || discrete.Count() > len(values) {
		return false
	}
	seen := map[float64]bool{}
	for _, value := range values {
		seen[discrete.Nearest(value)] = true
	}
	return len(seen) == discrete.Count()
}

// continuousColumns leaves out the discrete parameters, whose values unrelated points share too.
func continuousColumns(parameters []param.Parameter, y dense.Matrix) dense.Matrix {
	var kept []int
	for m, p := range parameters {
		if !p.IsDiscrete() {
			kept = append(kept, m)
		}
	}
	if len(kept) == y.Cols {
		return y
	}
	columns := dense.New(y.Rows, len(kept))
	for k, m := range kept {
		for i := range y.Rows {
			dense.Row(columns, i)[k] = dense.Row(y, i)[m]
		}
	}
	return columns
}

// midRank is the probability below a value, with half of that of the value itself.
func midRank(law distribution.Distribution, value float64) float64 {
	if distribution.IsDiscrete(law) {
		return law.CDF(value) - law.Density(value)/2
	}
	return law.CDF(value)
}

// chanceOfFit is about the chance that draws of the distribution fit it as badly as the sorted values do.
func chanceOfFit(law distribution.Distribution, values []float64) float64 {
	discrete, ok := law.(distribution.Discrete)
	if !ok {
		return andersonDarling(law, values)
	}
	// Dvoretzky, Kiefer and Wolfowitz's bound on the distance between distribution functions allows for ties.
	n := float64(len(values))
	var distance float64
	for i, value := range values {
		value = discrete.Nearest(value)
		upTo := law.CDF(value)
		below := upTo - law.Density(value)
		distance = max(distance, float64(i+1)/n-upTo, below-float64(i)/n)
	}
	return 2 * math.Exp(-2*n*distance*distance)
}
