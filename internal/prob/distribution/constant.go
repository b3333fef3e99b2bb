package distribution

import (
	"fmt"

	"vmcpipe/internal/prob/poly"
)

// Constant names the distribution of a single value.
const Constant = "constant"

var constantFamily = Family{
	Name:  Constant,
	Keys:  []string{"value"},
	build: func(def Definition) Distribution { return constant{def.Settings["value"]} },
}

// constant has no polynomials, and so no standard variable.
type constant struct{ value float64 }

// IsConstant tells whether d was declared to have a single value.
func IsConstant(d Distribution) bool {
	_, ok := d.(constant)
	return ok
}

func (d constant) Quantile(float64) float64 { return d.value }

func (d constant) CDF(y float64) float64 {
	if y >= d.value {
		return 1
	}
	return 0
}

func (d constant) Density(y float64) float64 {
	if y == d.value {
		return 1
	}
	return 0
}

func (d constant) Support() (lo, hi float64) { return d.value, d.value }

func (d constant) MeanAndStd() (mean, std float64) { return d.value, 0 }

func (constant) Basis() poly.Basis { return poly.Basis{} }

func (constant) Standard() Standard { return nil }

func (d constant) String() string { return fmt.Sprintf("constant at %g", d.value) }

func (d constant) Describe(number func(float64) string) string {
	return "constant at " + number(d.value)
}
