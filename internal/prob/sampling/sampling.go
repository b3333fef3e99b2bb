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
	parameters []param.Parameter
	varying    []int
	count      int
	cube       cube
	density    *christoffel // nil unless the method is Optimal
}

// New returns the design of count points. Different seeds, and different methods, are independent.
func New(method string, parameters []param.Parameter, seed uint64, count int) (*Sampler, error) {
	s := &Sampler{parameters: slices.Clone(parameters), varying: param.Varying(parameters), count: count}
	if err := Check(method, len(s.varying), count); err != nil {
		return nil, err
	}
	key := hash(mix(seed), uint64(slices.Index(methods, method)))
	switch method {
	case Random:
		s.cube = randomCube(key)
	case LHS:
		s.cube = latinCube(key, count)
	default:
		s.cube = sobolCube(key)
	}
	if method == Optimal {
		s.density = newChristoffel(parameters)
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
	width := len(s.parameters)
	u := make([]float64, min(n, fillBlock))
	for start := 0; start < n; start += fillBlock {
		u = u[:min(fillBlock, n-start)]
		rows, d := y[start*width:(start+len(u))*width], 0
		for m, p := range s.parameters {
			if p.Distribution != param.Constant {
				s.cube(d, first+start, u)
				d++
			}
			if s.density != nil && p.Distribution != param.Constant {
				for j, v := range u {
					rows[j*width+m] = v
				}
			} else {
				quantiles(p, u, rows[m:], width)
			}
		}
		for j := range u {
			weight := 1.0
			if s.density != nil {
				weight = s.density.transform(rows[j*width:(j+1)*width], s.varying)
			}
			if weights != nil {
				weights[start+j] = weight
			}
		}
	}
}

func quantiles(p param.Parameter, u, y []float64, stride int) {
	for j, v := range u {
		y[j*stride] = p.Quantile(v)
	}
}
