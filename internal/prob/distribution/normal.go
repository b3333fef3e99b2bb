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
	build:    func(s Settings) Distribution { return normal{s["mean"], s["std"]} },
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
