package distribution

import (
	"math"

	"vmcpipe/internal/prob/poly"
)

// Uniform names the distribution with a constant density between min and max.
const Uniform = "uniform"

var uniformFamily = Family{
	Name:  Uniform,
	Keys:  []string{"min", "max"},
	build: func(def Definition) Distribution { return uniform{intervalOf(def.Settings)} },
	check: checkInterval,
}

type uniform struct{ interval }

func (d uniform) Quantile(u float64) float64 { return d.at(u) }

func (d uniform) CDF(y float64) float64 {
	if probability, ok := d.beyond(y); ok {
		return probability
	}
	// Halving first keeps the widest intervals from overflowing.
	z := (y - (d.lo/2 + d.hi/2)) / (d.hi/2 - d.lo/2)
	return (z + 1) / 2
}

func (d uniform) Density(y float64) float64 {
	if !d.holds(y) {
		return 0
	}
	return 1 / (d.hi - d.lo)
}

func (d uniform) MeanAndStd() (mean, std float64) {
	width := d.hi - d.lo
	return d.lo + width/2, width / math.Sqrt(12)
}

func (d uniform) Basis() poly.Basis { return poly.Legendre(d.lo, d.hi) }

func (uniform) Standard() Standard { return symmetric{uniform{interval{-1, 1}}} }

func (d uniform) String() string { return "uniform on " + d.brackets() }

func (d uniform) Describe(number func(float64) string) string { return "uniform " + d.fromTo(number) }
