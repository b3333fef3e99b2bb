package param

import (
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
)

// The kinds of correlation coefficient.
const (
	Pearson  = "pearson"
	Spearman = "spearman"
)

// Correlation ties a parameter to an earlier one.
type Correlation struct {
	With  string  `json:"with"`
	Kind  string  `json:"kind"`
	Value float64 `json:"value"`
	// Normal is the correlation of the two normal scores that gives the parameters that value.
	Normal float64 `json:"normal"`
}

// AnyCorrelated tells whether the parameters depend on each other.
func AnyCorrelated(parameters []Parameter) bool {
	return slices.ContainsFunc(parameters, func(p Parameter) bool { return len(p.Correlations) > 0 })
}

// Marginal is the parameter on its own.
func (p Parameter) Marginal() Parameter {
	p.Correlations = nil
	return p
}

// endScore stands in for the infinite score of a value that was rounded to an end of its range.
// A millionth of the probability lies beyond it, and polynomials are still tame there.
const endScore = 4.75

// copula is the Gaussian copula of the parameters that are in some pair, its members. Their normal scores are
// z = L·x for independent standard normal variables x, where L·Lᵀ is the matrix of the scores' correlations.
//
// Its methods take one row, which has an entry for each variable of the measure, and change the members' in place.
type copula struct {
	members []int // among the variables
	scores  []distribution.Scores
	matrix  dense.Matrix
	factor  dense.Matrix // L
}

// newCopula takes the parameters that vary.
func newCopula(varying []Parameter) *copula {
	isPaired := map[string]bool{}
	for _, p := range varying {
		for _, c := range p.Correlations {
			isPaired[p.Name] = true
			isPaired[c.With] = true
		}
	}
	c := &copula{}
	member := map[string]int{}
	for k, p := range varying {
		if isPaired[p.Name] {
			member[p.Name] = len(c.members)
			c.members = append(c.members, k)
			c.scores = append(c.scores, distribution.ScoresOf(p.Law()))
		}
	}
	if c.members == nil {
		return c
	}
	c.matrix = dense.Identity(len(c.members), len(c.members))
	for a, k := range c.members {
		for _, pair := range varying[k].Correlations {
			setPair(c.matrix, a, member[pair.With], pair.Normal)
		}
	}
	c.factor, _ = cholesky(c.matrix) // Correlate has checked it
	return c
}

func setPair(matrix dense.Matrix, a, b int, value float64) {
	dense.Row(matrix, a)[b] = value
	dense.Row(matrix, b)[a] = value
}

// leastPivot is the least standard deviation of a score, given the earlier ones. Below it, a variable is rounding.
const leastPivot = 1e-6

// cholesky gives the lower factor of a correlation matrix, and whether that is positive definite.
func cholesky(matrix dense.Matrix) (factor dense.Matrix, isDefinite bool) {
	n := matrix.Rows
	factor = dense.New(n, n)
	isDefinite = true
	for i := range n {
		row := dense.Row(factor, i)
		for j := range i {
			above := dense.Row(factor, j)
			row[j] = (dense.Row(matrix, i)[j] - dense.Dot(row[:j], above[:j])) / above[j]
		}
		row[i] = math.Sqrt(1 - dense.Dot(row[:i], row[:i]))
		isDefinite = isDefinite && row[i] > leastPivot
	}
	return factor, isDefinite
}

func (c *copula) entry(a, b int) float64 { return c.factor.Data[a*c.factor.Stride+b] }

// toValues turns variables into the parameters' values.
func (c *copula) toValues(row []float64) {
	for a, k := range slices.Backward(c.members) { // a score needs only the variables up to its own
		z := 0.0
		for b, earlier := range c.members[:a+1] {
			z += c.entry(a, b) * row[earlier]
		}
		row[k] = c.scores[a].Value(z)
	}
}

// toVariables is the inverse of toValues.
func (c *copula) toVariables(row []float64) {
	for a, k := range c.members {
		z := c.scores[a].Score(row[k])
		if math.IsInf(z, 0) {
			z = math.Copysign(endScore, z)
		}
		row[k] = z
	}
	c.solve(row)
}

// solve multiplies by L⁻¹.
func (c *copula) solve(row []float64) {
	for a, k := range c.members {
		for b, earlier := range c.members[:a] {
			row[k] -= c.entry(a, b) * row[earlier]
		}
		row[k] /= c.entry(a, a)
	}
}

// solveTransposed multiplies by L⁻ᵀ.
func (c *copula) solveTransposed(row []float64) {
	for a, k := range slices.Backward(c.members) {
		row[k] /= c.entry(a, a)
		for b, earlier := range c.members[:a] {
			row[earlier] -= c.entry(a, b) * row[k]
		}
	}
}

// scaleBySlopes multiplies by the derivatives of the scores at the given values.
func (c *copula) scaleBySlopes(row, values []float64) {
	for a, k := range c.members {
		row[k] *= c.scores[a].Slope(values[k])
	}
}
