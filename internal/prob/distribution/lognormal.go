package distribution

import (
	"fmt"
	"math"

	"vmcpipe/internal/prob/poly"
)

// LogNormal names the distribution whose logarithm is normal, with mean mu and standard deviation sigma.
const LogNormal = "lognormal"

var logNormalFamily = Family{
	Name:  LogNormal,
	Keys:  []string{"mu", "sigma"},
	build: func(s Settings) Distribution { return logNormal{normal{s["mu"], s["sigma"]}} },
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
