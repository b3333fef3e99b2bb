package distribution

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/prob/poly"
)

const (
	// MaxScore bounds the scores that are computed from probabilities. About 1e-33 lies beyond it.
	MaxScore = 12
	// farScore is where probabilities are so close to 1 that they have lost half of their digits.
	farScore = 5
	// scoreBisections narrow a far score down to rounding.
	scoreBisections = 50
)

// Scores maps between the values y of a distribution F and their normal scores z = Φ⁻¹(F(y)).
type Scores struct {
	law      Distribution
	basis    poly.Basis
	standard Standard
	isExact  bool // whether the basis's standard variable is the score
}

// ScoresOf takes any distribution but a constant. A discrete one has only Value.
func ScoresOf(law Distribution) Scores {
	basis := law.Basis()
	return Scores{law: law, basis: basis, standard: law.Standard(), isExact: basis.Family == poly.FamilyHermite}
}

var standardNormal = normal{0, 1}

// Value is the y of a score.
func (s Scores) Value(z float64) float64 {
	if s.isExact {
		return s.basis.Value(z)
	}
	z = min(max(z, -MaxScore), MaxScore)
	if z < farScore || IsDiscrete(s.law) {
		return s.law.Quantile(min(standardNormal.CDF(z), 1-extremeTail))
	}
	_, hi := s.law.Support()
	return min(s.basis.Value(s.standard.Above(standardNormal.CDF(-z))), hi)
}

// Score is the z of a value. It is infinite at the ends of the support and beyond, and past MaxScore.
func (s Scores) Score(y float64) float64 {
	lo, hi := s.law.Support()
	switch {
	case y <= lo:
		return math.Inf(-1)
	case y >= hi:
		return math.Inf(1)
	case s.isExact:
		return s.basis.Standard(y)
	}
	z := mathext.NormalQuantile(min(max(s.law.CDF(y), 0), 1))
	switch {
	case z < -MaxScore:
		return math.Inf(-1)
	case z > farScore:
		return s.farScoreOf(y)
	}
	return z
}

// farScoreOf inverts Value, which keeps its digits in the upper tail.
func (s Scores) farScoreOf(y float64) float64 {
	if y > s.Value(MaxScore) {
		return math.Inf(1)
	}
	lo, hi := farScore-1.0, float64(MaxScore)
	for range scoreBisections {
		if middle := (lo + hi) / 2; s.Value(middle) < y {
			lo = middle
		} else {
			hi = middle
		}
	}
	return hi
}

// Slope is dz/dy at a value with a finite score.
func (s Scores) Slope(y float64) float64 {
	if !s.isExact {
		return s.law.Density(y) / standardNormal.Density(s.Score(y))
	}
	var values, slopes [2]float64
	s.basis.EvalSlopes(y, values[:], slopes[:]) // Hermite's first polynomial is z
	return slopes[1]
}
