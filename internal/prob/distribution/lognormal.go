package distribution

import (
	"fmt"
	"math"

	"vmcpipe/internal/prob/poly"
)

// LogNormal names the distribution whose logarithm is normal, with mean mu and standard deviation sigma.
const LogNormal = "lognormal"

var logNormalFamily = Family{
	Name:        LogNormal,
	Keys:        []string{"mu", "sigma"},
	Optional:    truncationAndShift,
	Moments:     meanAndStd,
	Replaced:    []string{"mu", "sigma"},
	build:       newLogNormal,
	check:       checkLogNormal,
	fromMoments: logNormalFromMoments,
}

func newLogNormal(def Definition) Distribution {
	s := def.Settings
	whole := logNormal{normal{s["mu"], s["sigma"]}}
	if !isShiftedOrTruncated(s) {
		return whole
	}
	return tabulate(def, outline{
		shape:    bell{},
		axis:     axis{origin: s["shift"], scale: math.Exp(s["mu"]), growth: s["sigma"]},
		variable: poly.Variable{Log: true, Origin: s["shift"]},
		words:    whole.Describe,
	})
}

// maxTabulatedSigma keeps the values that make up the variance within a table's reach.
const maxTabulatedSigma = 8

func checkLogNormal(def Definition) *SettingError {
	if isShiftedOrTruncated(def.Settings) && def.Settings["sigma"] > maxTabulatedSigma {
		return &SettingError{Complaint: fmt.Sprintf("is shifted or truncated, so its sigma can be at most %d; "+
			"declare its logarithm as a normal parameter", maxTabulatedSigma)}
	}
	return checkTruncationAboveShift(def)
}

func logNormalFromMoments(s Settings) (Settings, *SettingError) {
	mean, err := meanAboveShift(s)
	if err != nil {
		return nil, err
	}
	variation := s["std"] / mean
	variance := math.Log1p(variation * variation)
	return Settings{"mu": math.Log(mean) - variance/2, "sigma": math.Sqrt(variance)}, nil
}

type logNormal struct{ log normal }

func (d logNormal) Quantile(u float64) float64 { return math.Exp(d.log.Quantile(u)) }

func (d logNormal) CDF(y float64) float64 {
	if lo, _ := d.Support(); y <= lo {
		return 0
	}
	return d.log.CDF(math.Log(y))
}

func (d logNormal) Density(y float64) float64 {
	if y <= 0 {
		return 0
	}
	return d.log.Density(math.Log(y)) / y
}

func (logNormal) Support() (lo, hi float64) { return math.SmallestNonzeroFloat64, math.Inf(1) }

func (d logNormal) MeanAndStd() (mean, std float64) {
	mu, sigma := d.log.MeanAndStd()
	mean = math.Exp(mu + sigma*sigma/2)
	return mean, mean * math.Sqrt(math.Expm1(sigma*sigma))
}

func (d logNormal) Basis() poly.Basis { return d.log.Basis().InLogarithm() }

func (d logNormal) Standard() Standard { return d.log.Standard() }

func (d logNormal) String() string {
	return fmt.Sprintf("lognormal with mu %g and sigma %g", d.log.mean, d.log.std)
}

func (d logNormal) Describe(number func(float64) string) string {
	return "lognormal with μ = " + number(d.log.mean) + " and σ = " + number(d.log.std)
}
