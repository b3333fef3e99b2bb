package param

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
)

// Samplers of tails and of posteriors work on normals: an independent standard normal variable for each parameter that
// is not a constant. The copula mixes them into the parameters' scores Φ⁻¹(F(y)).

// outerScore stands in for the infinite score of a value at an end of its range. Less than 1e-15 lies beyond it.
const outerScore = 8

// Laws has the distribution of each parameter that is not a constant.
func (m *Measure) Laws() []distribution.Distribution {
	laws := make([]distribution.Distribution, len(m.positions))
	for k, i := range m.positions {
		laws[k] = m.laws[i]
	}
	return laws
}

// Scores gives the scores of rows of normals.
func (m *Measure) Scores(normals dense.Matrix) dense.Matrix {
	scores := dense.Clone(normals)
	c := m.copula
	for i := 0; i < normals.Rows && m.Correlated(); i++ {
		from, to := dense.Row(normals, i), dense.Row(scores, i)
		for a, k := range c.members {
			to[k] = 0
			for b, earlier := range c.members[:a+1] {
				to[k] += c.entry(a, b) * from[earlier]
			}
		}
	}
	return scores
}

// FromNormals gives the points of rows of normals.
func (m *Measure) FromNormals(normals dense.Matrix) dense.Matrix {
	scores := m.Scores(normals)
	points := dense.New(normals.Rows, m.Width())
	for i, p := range m.parameters {
		value := func(int) float64 { return p.Value }
		if k := slices.Index(m.positions, i); k >= 0 {
			law := distribution.ScoresOf(m.laws[i])
			value = func(row int) float64 { return law.Value(dense.Row(scores, row)[k]) }
		}
		for row := range points.Rows {
			dense.Row(points, row)[i] = value(row)
		}
	}
	return points
}

// ToNormals is the inverse of FromNormals. A discrete value goes to the middle of its probability.
func (m *Measure) ToNormals(points dense.Matrix) dense.Matrix {
	normals := dense.View(points.Rows, m.Dimension(), m.withoutConstants(points.Data))
	for k, law := range m.Laws() {
		score := distribution.ScoresOf(law).Score
		if discrete, ok := law.(distribution.Discrete); ok {
			score = func(y float64) float64 {
				y = discrete.Nearest(y)
				return mathext.NormalQuantile(min(max(law.CDF(y)-law.Density(y)/2, 0), 1))
			}
		}
		for i := range normals.Rows {
			row := dense.Row(normals, i)
			row[k] = score(row[k])
			if math.IsInf(row[k], 0) {
				row[k] = math.Copysign(outerScore, row[k])
			}
		}
	}
	for i := range normals.Rows {
		m.copula.solve(dense.Row(normals, i))
	}
	return normals
}

// ByScores turns a function's derivatives by the normals into those by the scores. Unlike the first, they do not
// depend on the order of correlated parameters.
func (m *Measure) ByScores(byNormals []float64) []float64 {
	slopes := slices.Clone(byNormals)
	m.copula.solveTransposed(slopes)
	return slopes
}
