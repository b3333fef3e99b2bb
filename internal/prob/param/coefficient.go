package param

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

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
	// expansionDegree leaves out at most ρ²⁵⁶ times the variance in higher degrees. That is next to none, unless the
	// density has a gap.
	expansionDegree = 256
	// These give the quadrature some 25 nodes to a wave of the highest polynomial.
	panelsPerScore, nodesPerPanel = 16, 4
	// maxPanelDoubt bounds a panel's probability times the rise of the standardized value across it, and so its error.
	// It takes the panels to the jump that a gap in the density makes.
	maxPanelDoubt = 1e-4
	// varianceTolerance is the share of the variance that may lie beyond the last panel.
	varianceTolerance = 1e-3
)

// expand reports whether its quadrature has found the variance, of which a heavy tail may have much out of reach.
func expand(law distribution.Distribution) (e expansion, isComplete bool) {
	scores := distribution.ScoresOf(law)
	mean, std := law.MeanAndStd()
	x := expander{
		value:        func(z float64) float64 { return (scores.Value(z) - mean) / std },
		coefficients: make(expansion, expansionDegree),
	}
	for i := -distribution.MaxScore * panelsPerScore; i < distribution.MaxScore*panelsPerScore; i++ {
		x.addPanel(float64(i)/panelsPerScore, float64(i+1)/panelsPerScore)
	}
	return x.coefficients, math.Abs(x.variance-1) <= varianceTolerance
}

// expander integrates over the normal score of a standardized parameter.
type expander struct {
	value        func(z float64) float64
	coefficients expansion
	variance     float64
}

func (x *expander) addPanel(lo, hi float64) {
	middle := (lo + hi) / 2
	if (x.value(hi)-x.value(lo))*(hi-lo)*distuv.UnitNormal.Prob(middle) > maxPanelDoubt && lo < middle && middle < hi {
		x.addPanel(lo, middle)
		x.addPanel(middle, hi)
		return
	}
	var nodes, weights [nodesPerPanel]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], lo, hi)
	for i, z := range nodes {
		x.addNode(z, weights[i]*distuv.UnitNormal.Prob(z))
	}
}

func (x *expander) addNode(z, weight float64) {
	value := x.value(z)
	x.variance += weight * value * value
	before, hermite := 1.0, z
	for k := range x.coefficients {
		x.coefficients[k] += weight * value * hermite
		degree := float64(k + 1)
		before, hermite = hermite, (z*hermite-math.Sqrt(degree)*before)/math.Sqrt(degree+1)
	}
}
