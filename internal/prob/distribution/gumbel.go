package distribution

import "math"

// Gumbel names the distribution of maxima with the probability exp(−exp(−(y − location)/scale)) up to y.
const Gumbel = "gumbel"

var gumbelFamily = Family{
	Name:        Gumbel,
	Keys:        []string{"location", "scale"},
	Optional:    truncation,
	Moments:     meanAndStd,
	Replaced:    []string{"location", "scale"},
	build:       newGumbel,
	check:       checkTruncation,
	fromMoments: gumbelFromMoments,
}

func newGumbel(def Definition) Distribution {
	s := def.Settings
	return tabulate(def, outline{
		shape: maxima{},
		axis:  axis{origin: s["location"], scale: s["scale"]},
		words: func(number func(float64) string) string {
			return "Gumbel with location " + number(s["location"]) + " and scale " + number(s["scale"])
		},
	})
}

const eulerGamma = 0.57721566490153286061

func gumbelFromMoments(s Settings) (Settings, *SettingError) {
	scale := s["std"] * math.Sqrt(6) / math.Pi
	return Settings{"location": s["mean"] - eulerGamma*scale, "scale": scale}, nil
}

// maxima is the shape exp(−t − e^−t).
type maxima struct{}

func (maxima) peak() (t, width float64) { return 0, 1 }

func (maxima) logDensityFrom(t float64) func(float64) float64 {
	mirrored := logGamma{1}.logDensityFrom(-t)
	return func(step float64) float64 { return mirrored(-step) }
}
