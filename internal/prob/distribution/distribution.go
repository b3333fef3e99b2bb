// Package distribution has the probability distributions of one variable.
//
// Each family is a file, with its settings, defaults and checks, and a line in the table of families.
package distribution

import "vmcpipe/internal/prob/poly"

// Distribution is the law of one variable.
type Distribution interface {
	// Quantile is the inverse of CDF, for 0 < u < 1.
	Quantile(u float64) float64
	// CDF is the probability of a value up to y.
	CDF(y float64) float64
	// Density is the derivative of CDF, or for a discrete distribution the probability of y itself.
	Density(y float64) float64
	// Support is the closed interval that holds every value.
	Support() (lo, hi float64)
	MeanAndStd() (mean, std float64)
	// Basis has the orthonormal polynomials, and Standard is the law of their standard variable.
	Basis() poly.Basis
	Standard() Standard
	// String is a short description for messages, such as "uniform on [40, 60]".
	String() string
	// Describe is a description in prose, with its numbers written by the given function.
	Describe(number func(float64) string) string
}

// Discrete is a distribution of several separate values.
type Discrete interface {
	Distribution
	// Count is the number of values, and Value is the one at a position from 0, in rising order.
	Count() int
	Value(position int) float64
	// Nearest is the value that is closest to y.
	Nearest(y float64) float64
}

// IsDiscrete tells whether d has several separate values. A constant does not count.
func IsDiscrete(d Distribution) bool {
	_, ok := d.(Discrete)
	return ok
}

// Between is the probability of a value from lo to hi, both included.
func Between(d Distribution, lo, hi float64) float64 {
	if discrete, ok := d.(Discrete); ok { // a table may hold its values rounded
		lo, hi = discrete.Nearest(lo), discrete.Nearest(hi)
		return d.CDF(hi) - d.CDF(lo) + d.Density(lo)
	}
	return d.CDF(hi) - d.CDF(lo)
}

// Standard is the law of a basis's standard variable. Equal laws compare equal, so that they can share tables.
//
// Each tail has its own quantile, since probabilities close to 1 have no digits left for a far tail.
type Standard interface {
	Basis() poly.Basis
	// Below is the value that has the given probability below it, and Above the one that has it above.
	Below(probability float64) float64
	Above(probability float64) float64
}

// symmetric makes a Standard of a distribution that is symmetric about 0.
type symmetric struct{ Distribution }

func (s symmetric) Below(probability float64) float64 { return s.Quantile(probability) }
func (s symmetric) Above(probability float64) float64 { return -s.Quantile(probability) }
