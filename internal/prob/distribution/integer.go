package distribution

import (
	"fmt"
	"math"

	"vmcpipe/internal/prob/poly"
)

// Integer names the distribution of the whole numbers from min to max, both included, each as likely as the others.
const Integer = "integer"

var integerFamily = Family{
	Name:  Integer,
	Keys:  []string{"min", "max"},
	build: func(def Definition) Distribution { return integer{intervalOf(def.Settings)} },
	check: checkInteger,
}

// maxInteger keeps the number of values within what the samplers' digits can tell apart.
const maxInteger = 1e9

func checkInteger(def Definition) *SettingError {
	for _, key := range []string{"min", "max"} {
		if value := def.Settings[key]; value != math.Round(value) || math.Abs(value) > maxInteger {
			return &SettingError{key, fmt.Sprintf("is an integer, so %s must be a whole number within ±%g; "+
				"for other values use `distribution: discrete`", key, maxInteger)}
		}
	}
	return checkInterval(def)
}

type integer struct{ interval }

func (d integer) count() float64 { return d.hi - d.lo + 1 }

func (d integer) Count() int { return int(d.count()) }

func (d integer) Value(position int) float64 { return d.lo + float64(position) }

func (d integer) Nearest(y float64) float64 { return d.clamp(math.Round(y)) + 0 } // adding 0 turns −0 into 0

func (d integer) Quantile(u float64) float64 { return d.clamp(d.lo + math.Ceil(u*d.count()) - 1) }

func (d integer) CDF(y float64) float64 { return min(max((math.Floor(y)-d.lo+1)/d.count(), 0), 1) }

func (d integer) Density(y float64) float64 {
	if y != d.Nearest(y) {
		return 0
	}
	return 1 / d.count()
}

func (d integer) MeanAndStd() (mean, std float64) {
	return (d.lo + d.hi) / 2, math.Sqrt((d.count()*d.count() - 1) / 12)
}

func (d integer) Basis() poly.Basis { return poly.Gram(d.lo, d.hi) }

func (d integer) Standard() Standard { return standardDiscrete{d} }

func (d integer) String() string { return d.Describe(brief) }

func (d integer) Describe(number func(float64) string) string {
	return "a whole number " + d.fromTo(number)
}
