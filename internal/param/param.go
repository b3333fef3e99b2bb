// Package param describes the uncertain inputs: their names and distributions.
package param

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"vmcpipe/internal/poly"
)

// The distributions, by the names that users write.
const (
	Uniform    = "uniform"
	Normal     = "normal"
	LogNormal  = "lognormal"
	LogUniform = "loguniform"
	Beta       = "beta"
	Constant   = "constant"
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

func (p Parameter) between(t float64) float64 {
	return min(max((1-t)*p.Min+t*p.Max, p.Min), p.Max)
}

// Support is the closed interval that holds every value of the parameter.
func (p Parameter) Support() (lo, hi float64) {
	switch p.Distribution {
	case Uniform, LogUniform, Beta:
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
