package model

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/config"
)

const (
	maxQuantities = 256
	// Without a mesh, this many outputs without names are still taken for separate scalars, not for a field.
	maxUnnamedScalars = 16
)

// quantity is an entry of the quantities section.
type quantity struct {
	Integral string    `json:"integral,omitempty" doc:"The integral of the solution over a region, or over all."`
	Point    []float64 `json:"point,omitempty" doc:"The solution's value at [x1, x2]."`
}

func (m *Model) loadQuantities(node *config.Node) error {
	if err := node.Decode(&m.quantities); err != nil {
		return err
	}
	if len(node.Keys) > maxQuantities {
		return node.Errorf("%d quantities are more than the limit of %d", len(node.Keys), maxQuantities)
	}
	for i, name := range node.Keys {
		q, entry := m.quantities[name], node.Items[i]
		if err := CheckName(name); err != nil {
			return entry.Errorf("%v", err)
		}
		switch {
		case !m.HasMesh():
			return entry.Errorf("integrals and point values need a problem with a mesh; without one, each named output is a quantity, so remove this section")
		case len(entry.Keys) != 1:
			return entry.Errorf("give either {integral: all} or {point: [x1, x2]}")
		case entry.Has("point") && len(q.Point) != 2:
			return entry.At("point").Errorf("a point has two coordinates, such as [0.5, 0.5]")
		}
		if _, err := m.weights(q); err != nil {
			return entry.At(entry.Keys[0]).Errorf("%v", err)
		}
	}
	return nil
}

func (m *Model) weights(q quantity) ([]float64, error) {
	if q.Point != nil {
		return m.Mesh().PointWeights([2]float64(q.Point))
	}
	return m.Mesh().IntegralWeights(q.Integral)
}

// QuantitiesKey identifies the quantities, and the mesh that weighs the outputs, in cache keys.
func (m *Model) QuantitiesKey() any {
	return map[string]any{"space": m.space.id, "definitions": m.quantities}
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
func (m *Model) Scalars(names []string, size int) bool {
	return m.space.size == 0 && (size <= maxUnnamedScalars || names != nil && size <= maxQuantities)
}

// OutputNames is the outputs' names, or u1, u2, … if they have none.
func OutputNames(names []string, size int) []string {
	if names == nil {
		return numbered("u", size)
	}
	return names
}

// QuantityNames names the quantities of outputs with the given names and number.
func (m *Model) QuantityNames(names []string, size int) []string {
	if m.Scalars(names, size) {
		return OutputNames(names, size)
	}
	return slices.Sorted(maps.Keys(m.quantities))
}

// Quantities gives those quantities' weights.
func (m *Model) Quantities(names []string, size int) (*Quantities, error) {
	q := &Quantities{Names: m.QuantityNames(names, size)}
	if m.Scalars(names, size) {
		q.Weights = make([]float64, size*size)
		for i := range size {
			q.Weights[i*size+i] = 1
		}
		return q, nil
	}
	for _, name := range q.Names {
		weights, err := m.weights(m.quantities[name])
		if err != nil {
			return nil, err
		}
		q.Weights = append(q.Weights, weights...)
	}
	return q, m.CheckSize(size)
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
