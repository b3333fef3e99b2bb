package distribution

import (
	"fmt"
	"math"
)

// Gamma names the distribution with the density y^(shape−1) · exp(−y/scale), up to a factor.
const Gamma = "gamma"

var gammaFamily = Family{
	Name:        Gamma,
	Keys:        shapeAndScale,
	Optional:    truncationAndShift,
	Moments:     meanAndStd,
	Replaced:    shapeAndScale,
	build:       newGamma,
	check:       checkShape(leastGammaShape),
	fromMoments: gammaFromMoments,
}

var shapeAndScale = []string{"shape", "scale"}

const (
	// With a smaller shape than leastGammaShape, a noticeable share of the values is too small for double precision.
	leastGammaShape = 0.01
	// maxShape leaves the values of a Weibull distribution half of their digits.
	maxShape = 1e8
)

func newGamma(def Definition) Distribution {
	s := def.Settings
	return tabulate(def, outline{
		shape: logGamma{s["shape"]},
		axis:  axis{origin: s["shift"], scale: s["shape"] * s["scale"], growth: 1},
		words: describeShapeAndScale("gamma", s),
	})
}

func describeShapeAndScale(family string, s Settings) func(func(float64) string) string {
	return func(number func(float64) string) string {
		return family + " with shape " + number(s["shape"]) + " and scale " + number(s["scale"])
	}
}

func checkShape(least float64) func(Definition) *SettingError {
	return func(def Definition) *SettingError {
		if shape := def.Settings["shape"]; !(shape >= least && shape <= maxShape) {
			return &SettingError{Complaint: fmt.Sprintf("has the shape %.4g, which must be from %g to %g; "+
				"change its spread, or make it lognormal", shape, least, maxShape)}
		}
		return checkTruncationAboveShift(def)
	}
}

func gammaFromMoments(s Settings) (Settings, *SettingError) {
	mean, err := meanAboveShift(s)
	if err != nil {
		return nil, err
	}
	ratio := mean / s["std"]
	return Settings{"shape": ratio * ratio, "scale": s["std"] / ratio}, nil
}

// logGamma is the shape exp(k·(t − e^t)), that of the logarithm of a gamma variable with mean 1.
type logGamma struct{ k float64 }

func (g logGamma) peak() (t, width float64) { return 0, min(1, 1/math.Sqrt(g.k)) }

func (g logGamma) logDensityFrom(t float64) func(float64) float64 {
	value := math.Exp(t)
	return func(step float64) float64 { return g.k * (step - value*math.Expm1(step)) }
}
