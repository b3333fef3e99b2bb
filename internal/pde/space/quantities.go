package space

import (
	"maps"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
)

const (
	// MaxQuantities is the most quantities that a space may have.
	MaxQuantities = 256
	// Without a mesh, this many outputs without names are still taken for separate scalars, not for a field.
	maxUnnamedScalars = 16
)

// Functional defines a quantity of a field, by one of its settings.
type Functional struct {
	Integral string    `json:"integral,omitempty" doc:"The integral of the solution over a region, or over all."`
	Point    []float64 `json:"point,omitempty" doc:"The solution's value at [x1, x2]."`
}

// SetQuantities names the functionals that are of interest. It is part of the set-up.
func (s *Space) SetQuantities(quantities map[string]Functional) { s.quantities = quantities }

// Weights is the vector whose product with a field is the functional's value. The space must have a mesh.
func (s *Space) Weights(q Functional) ([]float64, error) {
	if q.Point != nil {
		return s.Mesh().PointWeights([2]float64(q.Point))
	}
	return s.Mesh().IntegralWeights(q.Integral)
}

// QuantitiesKey identifies the quantities, and the mesh that weighs the outputs, in cache keys.
func (s *Space) QuantitiesKey() any {
	return map[string]any{"space": s.id, "definitions": s.quantities}
}

// Quantities are linear functionals of the outputs.
type Quantities struct {
	Names   []string
	Weights []float64 // a row per quantity
}

// Row is the weights of quantity i.
func (q *Quantities) Row(i int) []float64 {
	size := len(q.Weights) / len(q.Names)
	return q.Weights[i*size : (i+1)*size]
}

// Scalars reports whether the outputs are separate numbers in units of their
// own, each a quantity, rather than a field. names is nil if they have none.
func (s *Space) Scalars(names []string, size int) bool {
	return s.size == 0 && (size <= maxUnnamedScalars || names != nil && size <= MaxQuantities)
}

// OutputNames is the outputs' names, or u1, u2, … if they have none.
func OutputNames(names []string, size int) []string {
	if names != nil {
		return names
	}
	names = make([]string, size)
	for i := range names {
		names[i] = "u" + strconv.Itoa(i+1)
	}
	return names
}

// QuantityNames names the quantities of outputs with the given names and number.
func (s *Space) QuantityNames(names []string, size int) []string {
	if s.Scalars(names, size) {
		return OutputNames(names, size)
	}
	return slices.Sorted(maps.Keys(s.quantities))
}

// Quantities gives those quantities' weights.
func (s *Space) Quantities(names []string, size int) (*Quantities, error) {
	q := &Quantities{Names: s.QuantityNames(names, size)}
	if s.Scalars(names, size) {
		q.Weights = make([]float64, size*size)
		for i := range size {
			q.Weights[i*size+i] = 1
		}
		return q, nil
	}
	for _, name := range q.Names {
		weights, err := s.Weights(s.quantities[name])
		if err != nil {
			return nil, err
		}
		q.Weights = append(q.Weights, weights...)
	}
	return q, s.CheckSize(size)
}

// Of gives the quantities, a row for each row of solutions. There must be at least one.
func (q *Quantities) Of(solutions []float64) []float64 {
	var values []float64
	for u := range slices.Chunk(solutions, len(q.Row(0))) {
		for i := range q.Names {
			values = append(values, floats.Dot(q.Row(i), u))
		}
	}
	return values
}
