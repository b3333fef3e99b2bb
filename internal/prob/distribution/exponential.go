package distribution

// Exponential names the distribution with the density rate · exp(−rate·y).
const Exponential = "exponential"

var exponentialFamily = Family{
	Name:        Exponential,
	Keys:        []string{"rate"},
	Optional:    truncationAndShift,
	Moments:     []string{"mean"},
	Replaced:    []string{"rate"},
	build:       newExponential,
	check:       checkTruncationAboveShift,
	fromMoments: exponentialFromMean,
}

func newExponential(def Definition) Distribution {
	s := def.Settings
	return tabulate(def, outline{
		shape: logGamma{1},
		axis:  axis{origin: s["shift"], scale: 1 / s["rate"], growth: 1},
		words: func(number func(float64) string) string { return "exponential with rate " + number(s["rate"]) },
	})
}

func exponentialFromMean(s Settings) (Settings, *SettingError) {
	mean, err := meanAboveShift(s)
	if err != nil {
		return nil, err
	}
	return Settings{"rate": 1 / mean}, nil
}
