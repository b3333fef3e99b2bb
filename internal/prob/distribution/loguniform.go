package distribution

import (
	"math"

	"vmcpipe/internal/prob/poly"
)

// LogUniform names the distribution between min and max whose logarithm is uniform.
const LogUniform = "loguniform"

var logUniformFamily = Family{
	Name:  LogUniform,
	Keys:  []string{"min", "max"},
	build: newLogUniform,
	check: checkLogUniform,
}

type logUniform struct {
	interval
	log uniform
}

func newLogUniform(def Definition) Distribution {
	i := intervalOf(def.Settings)
	return logUniform{i, uniform{interval{math.Log(i.lo), math.Log(i.hi)}}}
}

func checkLogUniform(def Definition) *SettingError {
	if err := checkInterval(def); err != nil {
		return err
	}
	if def.Settings["min"] <= 0 {
		const fix = "give the bounds themselves, not their logarithms"
		return &SettingError{"min", "is loguniform, so min must be above 0; " + fix}
	}
	return nil
}

func (d logUniform) Quantile(u float64) float64 {
	return d.clamp(math.Exp((1-u)*d.log.lo + u*d.log.hi))
}

func (d logUniform) CDF(y float64) float64 {
	if probability, ok := d.beyond(y); ok {
		return probability
	}
	return d.log.CDF(math.Log(y))
}

func (d logUniform) Density(y float64) float64 {
	if !d.holds(y) {
		return 0
	}
	return 1 / (y * (d.log.hi - d.log.lo))
}

func (d logUniform) MeanAndStd() (mean, std float64) {
	width := d.hi - d.lo
	halfLogWidth := math.Log1p(width/d.lo) / 2
	mean = width / (2 * halfLogWidth)
	return mean, mean * math.Sqrt(halfLogWidth/math.Tanh(halfLogWidth)-1)
}

func (d logUniform) Basis() poly.Basis { return d.log.Basis().InLogarithm() }

func (d logUniform) Standard() Standard { return d.log.Standard() }

func (d logUniform) String() string { return "loguniform on " + d.brackets() }

func (d logUniform) Describe(number func(float64) string) string {
	return "loguniform " + d.fromTo(number)
}
