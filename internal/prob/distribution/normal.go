package distribution

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/prob/poly"
)

// Normal names the Gaussian distribution.
const Normal = "normal"

var normalFamily = Family{
	Name:     Normal,
	Keys:     []string{"mean", "std"},
	Defaults: Settings{"mean": 0, "std": 1},
	Optional: truncation,
	build:    newNormal,
	check:    checkTruncation,
}

func newNormal(def Definition) Distribution {
	whole := normal{def.Settings["mean"], def.Settings["std"]}
	if truncationOf(def.Settings) == wholeLine {
		return whole
	}
	return tabulate(def, outline{
		shape: bell{},
		axis:  axis{origin: whole.mean, scale: whole.std},
		words: whole.Describe,
	})
}

// bell is the shape exp(−t²/2).
type bell struct{}

func (bell) peak() (t, width float64) { return 0, 1 }

func (bell) logDensityFrom(t float64) func(float64) float64 {
	return func(step float64) float64 { return -step * (t + step/2) }
}

type normal struct{ mean, std float64 }

func (d normal) Quantile(u float64) float64 { return d.mean + d.std*mathext.NormalQuantile(u) }

func (d normal) CDF(y float64) float64 {
	z := (y - d.mean) / d.std
	return math.Erfc(-z/math.Sqrt2) / 2
}

func (d normal) Density(y float64) float64 {
	z := (y - d.mean) / d.std
	return math.Exp(-z*z/2) / (d.std * math.Sqrt(2*math.Pi))
}

func (normal) Support() (lo, hi float64) { return wholeLine.Support() }

func (d normal) MeanAndStd() (mean, std float64) { return d.mean, d.std }

func (d normal) Basis() poly.Basis { return poly.Hermite(d.mean, d.std) }

func (normal) Standard() Standard { return symmetric{normal{0, 1}} }

func (d normal) String() string { return fmt.Sprintf("normal with mean %g and std %g", d.mean, d.std) }

func (d normal) Describe(number func(float64) string) string {
	return "normal with mean " + number(d.mean) + " and standard deviation " + number(d.std)
}
