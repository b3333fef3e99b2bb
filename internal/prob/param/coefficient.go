package param

import (
	"math"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
)

// coefficient gives a kind of correlation of two parameters from that of their normal scores. It rises with that.
type coefficient func(normal float64) float64

// spearman is the same for all continuous distributions.
func spearman(normal float64) float64 { return 6 / math.Pi * math.Asin(normal/2) }

// pearson is Nataf's integral by Mehler's formula, Σ aₖ·bₖ·ρᵏ, for the two parameters' expansions.
func pearson(a, b expansion) coefficient {
	return func(normal float64) float64 {
		sum := 0.0
		for k := len(a) - 1; k >= 0; k-- {
			sum = (sum + a[k]*b[k]) * normal
		}
		return sum
	}
}

// inverse is the scores' correlation that gives the value, which must be within reach.
func (c coefficient) inverse(value float64) float64 {
	const bisections = 60 // down to rounding
	lo, hi := -1.0, 1.0
	for range bisections {
		if middle := (lo + hi) / 2; c(middle) < value {
			lo = middle
		} else {
			hi = middle
		}
	}
	return hi
}

// expansion has a standardized parameter's coefficients in the Hermite polynomials of its score, from degree 1.
type expansion []float64

const (
	// expansionDegree leaves out less than 1e-6 of the variance even where the density has a kink.
	expansionDegree = 256
	// nodesPerScore is the trapezoidal rule's resolution: some 25 nodes to a wave of the highest polynomial.
	nodesPerScore = 64
	// varianceTolerance is the share of the variance that an expansion may miss.
	varianceTolerance = 1e-3
)

// expand reports whether the expansion holds the variance, of which a heavy tail may have much beyond the last node.
func expand(law distribution.Distribution) (e expansion, isComplete bool) {
	scores := distribution.ScoresOf(law)
	mean, std := law.MeanAndStd()
	e = make(expansion, expansionDegree)
	for node := -distribution.MaxScore * nodesPerScore; node <= distribution.MaxScore*nodesPerScore; node++ {
		z := float64(node) / nodesPerScore
		weight := math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) / nodesPerScore
		weighted := weight * (scores.Value(z) - mean) / std
		before, hermite := 1.0, z
		for k := range e {
			e[k] += weighted * hermite
			degree := float64(k + 1)
			before, hermite = hermite, (z*hermite-math.Sqrt(degree)*before)/math.Sqrt(degree+1)
		}
	}
	return e, math.Abs(dense.Dot(e, e)-1) <= varianceTolerance
}
