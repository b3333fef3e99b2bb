package distribution

import (
	"fmt"
	"math"

	"vmcpipe/internal/prob/poly"
)

// Equilibrium marks the coordinates of a Kolmogorov problem, which are not independent.
// In a surrogate, their min and max are those of the samples.
const Equilibrium = "equilibrium"

// undeclared stands for a law that is in no family. Its figures are NaN, so that none passes for a result.
type undeclared struct {
	interval
	name string
}

func newUndeclared(name string, s Settings) Distribution {
	if name == Equilibrium {
		return undeclared{intervalOf(s), name}
	}
	return undeclared{wholeLine, name}
}

func (undeclared) Quantile(float64) float64 { return math.NaN() }

func (undeclared) CDF(float64) float64 { return math.NaN() }

func (undeclared) Density(float64) float64 { return math.NaN() }

func (undeclared) MeanAndStd() (mean, std float64) { return math.NaN(), math.NaN() }

func (undeclared) Basis() poly.Basis { return poly.Basis{} }

func (undeclared) Standard() Standard { return nil }

func (d undeclared) String() string {
	if d.hi > d.lo && d.interval != wholeLine {
		return fmt.Sprintf("sampled from %.3g to %.3g", d.lo, d.hi)
	}
	return "distributed by the problem's density"
}

func (d undeclared) Describe(func(float64) string) string { return d.name }
