package distribution

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/prob/poly"
)

// Weibull names the distribution for which (y/scale)^shape is exponential with rate 1.
const Weibull = "weibull"

var weibullFamily = Family{
	Name:        Weibull,
	Keys:        shapeAndScale,
	Optional:    truncationAndShift,
	Moments:     meanAndStd,
	Replaced:    shapeAndScale,
	build:       newWeibull,
	check:       checkShape(leastWeibullShape),
	fromMoments: weibullFromMoments,
}

// leastWeibullShape has a standard deviation of 430 times the mean.
const leastWeibullShape = 0.1

func newWeibull(def Definition) Distribution {
	s := def.Settings
	o := outline{
		shape: logGamma{1},
		axis:  axis{origin: s["shift"], scale: s["scale"], growth: 1 / s["shape"]},
		words: describeShapeAndScale("Weibull", s),
	}
	// A tail that is heavier than the exponential's gets the first root that makes it no heavier. A whole root, unlike
	// a logarithm, still has y itself among its polynomials.
	if root := math.Ceil(1/s["shape"] - rootSlack); root > 1 {
		o.variable = poly.Variable{Root: int(root), Origin: s["shift"]}
	}
	return tabulate(def, o)
}

// rootSlack keeps a shape just below 1, as rounding gives, from taking a root.
const rootSlack = 0.01

func weibullFromMoments(s Settings) (Settings, *SettingError) {
	mean, err := meanAboveShift(s)
	if err != nil {
		return nil, err
	}
	variation := s["std"] / mean
	wanted := math.Log1p(variation * variation)
	var logShape float64
	for step := 16.0; step > 0x1p-54; step /= 2 { // bisection, down to the last bit
		logShape += math.Copysign(step, logSecondMoment(math.Exp(-logShape))-wanted)
	}
	shape := math.Exp(logShape)
	return Settings{"shape": shape, "scale": mean / math.Gamma(1+1/shape)}, nil
}

// Below seriesLimit, seriesTerms of a power series give every digit.
const seriesLimit, seriesTerms = 0.01, 12

// logSecondMoment is ln(E[y²]/E[y]²) = ln Γ(1 + 2x) − 2 ln Γ(1 + x) for the shape 1/x.
func logSecondMoment(x float64) (sum float64) {
	if x > seriesLimit {
		second, _ := math.Lgamma(1 + 2*x)
		first, _ := math.Lgamma(1 + x)
		return second - 2*first
	}
	for n := 2.0; n <= seriesTerms; n++ {
		sum += mathext.Zeta(n, 1) * (math.Exp2(n) - 2) * math.Pow(-x, n) / n
	}
	return sum
}
