// Package param describes the uncertain inputs: their names and distributions.
package param

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/prob/poly"
)

// The distributions, by the names that users write.
const (
	Uniform    = "uniform"
	Normal     = "normal"
	LogNormal  = "lognormal"
	LogUniform = "loguniform"
	Beta       = "beta"
	Constant   = "constant"
	// Equilibrium marks the coordinates of a Kolmogorov problem, which are not independent.
	// In a surrogate, their Min and Max are those of the samples.
	Equilibrium = "equilibrium"
)

// Parameter is one scalar input. Only the fields of its distribution are set.
type Parameter struct {
	Name         string  `json:"name"`
	Distribution string  `json:"distribution"`
	Min          float64 `json:"min,omitempty"`
	Max          float64 `json:"max,omitempty"`
	Mean         float64 `json:"mean,omitempty"`
	Std          float64 `json:"std,omitempty"`
	Mu           float64 `json:"mu,omitempty"`
	Sigma        float64 `json:"sigma,omitempty"`
	Alpha        float64 `json:"alpha,omitempty"`
	Beta         float64 `json:"beta,omitempty"`
	Value        float64 `json:"value,omitempty"`
}

// Quantile is the inverse of the distribution function, for 0 < u < 1.
func (p Parameter) Quantile(u float64) float64 {
	switch p.Distribution {
	case Uniform:
		return p.between(u)
	case Normal:
		return p.Mean + p.Std*mathext.NormalQuantile(u)
	case LogNormal:
		return math.Exp(p.Mu + p.Sigma*mathext.NormalQuantile(u))
	case LogUniform:
		return min(max(math.Exp((1-u)*math.Log(p.Min)+u*math.Log(p.Max)), p.Min), p.Max)
	case Beta:
		return p.between(mathext.InvRegIncBeta(p.Alpha, p.Beta, u))
	}
	return p.Value
}

// CDF is the probability of a value up to y.
func (p Parameter) CDF(y float64) float64 {
	lo, hi := p.Support()
	switch {
	case y >= hi:
		return 1
	case y <= lo:
		return 0
	}
	z := p.Basis().Standard(y)
	switch p.Distribution {
	case Normal, LogNormal:
		return math.Erfc(-z/math.Sqrt2) / 2
	case Beta:
		return mathext.RegIncBeta(p.Alpha, p.Beta, (y-lo)/(hi-lo))
	}
	return (z + 1) / 2
}

// Unbounded tells whether the distribution has a tail without end.
func (p Parameter) Unbounded() bool {
	lo, hi := p.Support()
	return math.IsInf(hi-lo, 0)
}

func (p Parameter) between(t float64) float64 {
	return min(max((1-t)*p.Min+t*p.Max, p.Min), p.Max)
}

// Support is the closed interval that holds every value of the parameter.
func (p Parameter) Support() (lo, hi float64) {
	switch p.Distribution {
	case Uniform, LogUniform, Beta, Equilibrium:
		return p.Min, p.Max
	case LogNormal:
		return math.SmallestNonzeroFloat64, math.Inf(1)
	case Constant:
		return p.Value, p.Value
	}
	return math.Inf(-1), math.Inf(1)
}

// Basis is the family that is orthonormal for the distribution. A constant has none.
func (p Parameter) Basis() poly.Basis {
	var b poly.Basis
	switch p.Distribution {
	case Uniform:
		b = poly.Legendre(p.Min, p.Max)
	case Normal:
		b = poly.Hermite(p.Mean, p.Std)
	case LogNormal:
		b = poly.Hermite(p.Mu, p.Sigma)
		b.Log = true
	case LogUniform:
		b = poly.Legendre(math.Log(p.Min), math.Log(p.Max))
		b.Log = true
	case Beta:
		b = poly.Jacobi(p.Alpha, p.Beta, p.Min, p.Max)
	}
	return b
}

// Names lists the parameters' names in order.
func Names(parameters []Parameter) []string {
	names := make([]string, len(parameters))
	for i, p := range parameters {
		names[i] = p.Name
	}
	return names
}

// Varying lists the positions of the parameters that are not constants.
func Varying(parameters []Parameter) []int {
	var positions []int
	for i, p := range parameters {
		if p.Distribution != Constant {
			positions = append(positions, i)
		}
	}
	return positions
}

// WithoutConstants lists the parameters that vary.
func WithoutConstants(parameters []Parameter) []Parameter {
	return slices.DeleteFunc(slices.Clone(parameters), func(p Parameter) bool { return p.Distribution == Constant })
}

// VaryingColumns drops the constants' columns from row-major points.
func VaryingColumns(parameters []Parameter, y []float64) []float64 {
	varying := Varying(parameters)
	if len(varying) == len(parameters) {
		return y
	}
	kept := make([]float64, 0, len(y)/len(parameters)*len(varying))
	for row := range slices.Chunk(y, len(parameters)) {
		for _, m := range varying {
			kept = append(kept, row[m])
		}
	}
	return kept
}

// Constants gives the constants' values by name.
func Constants(parameters []Parameter) map[string]float64 {
	values := map[string]float64{}
	for _, p := range parameters {
		if p.Distribution == Constant {
			values[p.Name] = p.Value
		}
	}
	return values
}

// Outside lists the positions in row-major points of the values that lie outside their parameter's support.
func Outside(parameters []Parameter, y []float64) []int {
	var positions []int
	for i, value := range y {
		if !parameters[i%len(parameters)].admits(value) {
			positions = append(positions, i)
		}
	}
	return positions
}

// admits allows for the rounding of a number that was stored in single precision.
func (p Parameter) admits(y float64) bool {
	lo, hi := p.Support()
	const rounding = 1e-7
	return y >= lo-rounding*math.Abs(lo) && y <= hi+rounding*math.Abs(hi)
}

// String describes the distribution, such as "uniform on [40, 60]".
func (p Parameter) String() string {
	switch p.Distribution {
	case Uniform, LogUniform:
		return fmt.Sprintf("%s on [%g, %g]", p.Distribution, p.Min, p.Max)
	case Normal:
		return fmt.Sprintf("normal with mean %g and std %g", p.Mean, p.Std)
	case LogNormal:
		return fmt.Sprintf("lognormal with mu %g and sigma %g", p.Mu, p.Sigma)
	case Beta:
		return fmt.Sprintf("beta(%g, %g) on [%g, %g]", p.Alpha, p.Beta, p.Min, p.Max)
	case Constant:
		return fmt.Sprintf("constant at %g", p.Value)
	}
	if p.Max > p.Min {
		return fmt.Sprintf("sampled from %.3g to %.3g", p.Min, p.Max)
	}
	return "distributed by the problem's density"
}
