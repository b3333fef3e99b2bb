package model

import (
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/pde/space"
)

func (m *Model) loadQuantities(node *config.Node) error {
	if err := node.Decode(&m.quantities); err != nil {
		return err
	}
	if len(node.Keys) > space.MaxQuantities {
		return node.Errorf("%d quantities are more than the limit of %d", len(node.Keys), space.MaxQuantities)
	}
	for i, name := range node.Keys {
		q := m.quantities[name]
		entry := node.Items[i]
		if err := config.CheckName(name); err != nil {
			return entry.Errorf("%v", err)
		}
		switch {
		case !m.Space.HasMesh():
			return entry.Errorf("integrals and point values need a problem with a mesh; " +
				"without one, each named output is a quantity, so remove this section")
		case len(entry.Keys) != 1:
			return entry.Errorf("give either {integral: all} or {point: [x1, x2]}")
		case entry.Has("point") && len(q.Point) != 2:
			return entry.At("point").Errorf("a point has two coordinates, such as [0.5, 0.5]")
		}
		if _, err := m.Space.Weights(q); err != nil {
			return entry.At(entry.Keys[0]).Errorf("%v", err)
		}
	}
	m.Space.SetQuantities(m.quantities)
	return nil
}
