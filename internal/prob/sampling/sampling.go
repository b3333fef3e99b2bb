// Package sampling draws points from the parameters' distributions.
//
// Point i is a pure function of the method, the seed and i (for LHS, also of the
// count), so any range of points can be drawn on its own. Each parameter that is
// not a constant takes the next dimension of the unit cube. Except with Optimal,
// whose density depends on their number, adding one leaves the others' values alone.
package sampling

import (
	"fmt"
	"slices"

	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
)

// The methods, by the names that users write.
const (
	Sobol   = "sobol"   // Sobol's sequence with Owen's scrambling
	Random  = "random"  // independent points
	LHS     = "lhs"     // a Latin hypercube
	Optimal = "optimal" // weighted points from a Christoffel density
)

// The generators' limits.
const (
	MaxCount          = 1 << sobolDigits
	MaxSobolDimension = 1024
)

var methods = []string{Sobol, Random, LHS, Optimal}

// Check reports whether the method can draw count points in dimension varying parameters.
func Check(method string, dimension, count int) error {
	switch {
	case !slices.Contains(methods, method):
		return fmt.Errorf("unknown sampling method %q; use sobol, random, lhs or optimal", method)
	case count < 1 || count > MaxCount:
		return fmt.Errorf("cannot draw %d points; the count must be between 1 and %d", count, MaxCount)
	case (method == Sobol || method == Optimal) && dimension > MaxSobolDimension:
		return fmt.Errorf("method %s takes at most %d parameters, not %d; use random or lhs",
			method, MaxSobolDimension, dimension)
	}
	return nil
}

// A cube sets u[j] to coordinate d of point first+j, strictly between 0 and 1.
type cube func(d, first int, u []float64)

// Sampler draws the points of one design. It is safe for concurrent use.
type Sampler struct {
	measure *param.Measure
	laws    []distribution.Distribution // of the measure's variables
	count   int
	cube    cube
	density *christoffel // nil unless the method is Optimal
}

// New returns the design of count points. Different seeds, and different methods, are independent.
func New(method string, parameters []param.Parameter, seed uint64, count int) (*Sampler, error) {
	measure := param.NewMeasure(parameters)
	s := &Sampler{measure: measure, laws: param.Laws(measure.Variables()), count: count}
	if err := Check(method, measure.Dimension(), count); err != nil {
		return nil, err
	}
	key := hash(mix(seed), uint64(slices.Index(methods, method)))
	switch method {
	case Random:
		s.cube = randomCube(key)
	case LHS:
		s.cube = latinCube(key, count)
	default:
		s.cube = sobolCube(key, measure.Dimension(), count)
	}
	if method == Optimal {
		s.density = newChristoffel(s.laws)
	}
	return s, nil
}

// fillBlock is the number of points drawn together, one dimension at a time.
const fillBlock = 256

// Fill sets y (n × len(parameters)) to the points first … first+n−1, which must lie
// within the count. Unless weights is nil it gets their n weights: the parameters'
// density over the one drawn from, which has mean 1 and is 1 except with Optimal.
func (s *Sampler) Fill(first, n int, y, weights []float64) {
	if first < 0 || n < 0 || first+n > s.count {
		panic("sampling: points outside the design")
	}
	width, dimension := s.measure.Width(), s.measure.Dimension()
	u := make([]float64, min(n, fillBlock))
	for start := 0; start < n; start += fillBlock {
		u = u[:min(fillBlock, n-start)]
		rows := y[start*width : (start+len(u))*width]
		for d := range dimension {
			s.cube(d, first+start, u)
			s.setVariable(d, u, rows)
		}
		for j := range u {
			weight := 1.0
			if s.density != nil {
				weight = s.density.transform(rows[j*dimension : (j+1)*dimension])
			}
			if weights != nil {
				weights[start+j] = weight
			}
		}
		s.measure.ToPoints(rows)
	}
}

// setVariable sets variable d in the rows of x to the quantiles at u.
// With a density it sets u itself, since the density transforms whole rows.
func (s *Sampler) setVariable(d int, u, x []float64) {
	law, stride := s.laws[d], len(s.laws)
	for j, value := range u {
		if s.density == nil {
			value = law.Quantile(value)
		}
		x[j*stride+d] = value
	}
}
