package mesh

import (
	"fmt"
	"maps"
	"slices"

	"vmcpipe/internal/base/suggest"
)

// All names the whole mesh, or its whole boundary, unless the mesh has a part of that name.
const All = "all"

// entities are Gmsh's words for the parts of each dimension.
var entities = [4]string{"Point", "Curve", "Surface", "Volume"}

// Region lists the cells of a named region, or of All.
func (m *Mesh) Region(name string) ([]int32, error) {
	if cells, ok := m.Regions[name]; ok {
		return cells, nil
	}
	if name == All {
		return ascending(m.Cells.Len()), nil
	}
	_, other := m.Boundaries[name]
	return nil, unknownPart(name, "region", m.Dimension, slices.Sorted(maps.Keys(m.Regions)), other)
}

// Boundary lists the facets, edges or points of a named boundary, or the facets of All.
func (m *Mesh) Boundary(name string) (*Cells, error) {
	cells, ok := m.Boundaries[name]
	switch {
	case ok && cells.Len() == 0:
		return nil, fmt.Errorf("the part %q does not lie on the corners or edges of the mesh's cells; "+
			"embed it with Point{…} or Curve{…} In %s{…}", name, entities[m.Dimension])
	case ok:
		return cells, nil
	case name == All:
		outer, _ := m.Outer()
		return outer, nil
	}
	_, other := m.Regions[name]
	return nil, unknownPart(name, "boundary", m.Dimension-1, slices.Sorted(maps.Keys(m.Boundaries)), other)
}

// Part lists the cells of a region or, if none has the name, of a boundary.
func (m *Mesh) Part(name string) (*Cells, error) {
	if cells, err := m.Region(name); err == nil {
		if len(cells) == 0 {
			return nil, fmt.Errorf("the part %q of the mesh is empty; name another", name)
		}
		return m.Cells.Pick(cells), nil
	}
	if _, ok := m.Boundaries[name]; ok {
		return m.Boundary(name)
	}
	known := slices.Concat(slices.Sorted(maps.Keys(m.Regions)), slices.Sorted(maps.Keys(m.Boundaries)))
	return nil, fmt.Errorf("the mesh has no region or boundary %q; %s", name, suggest.Hint(name, append(known, All)))
}

// Zones numbers the cells so that those which are in the same regions have the same number.
func (m *Mesh) Zones() []int32 {
	zones := make([]int32, m.Cells.Len())
	count := int32(0)
	for _, name := range slices.Sorted(maps.Keys(m.Regions)) {
		within := map[int32]int32{} // the part of each earlier zone that is in this region
		for _, cell := range m.Regions[name] {
			if within[zones[cell]] == 0 {
				count++
				within[zones[cell]] = count
			}
			zones[cell] = within[zones[cell]]
		}
	}
	return zones
}

func unknownPart(name, kind string, dimension int, known []string, ofOtherKind bool) error {
	problem := fmt.Sprintf("the mesh has no %s %q", kind, name)
	if ofOtherKind {
		problem += ", only a part of another dimension by that name"
	}
	if len(known) == 0 {
		return fmt.Errorf("%s, and names none at all; use %q, or in Gmsh name one with Physical %s "+
			"and save without Mesh.SaveAll", problem, All, entities[dimension])
	}
	return fmt.Errorf("%s; %s", problem, suggest.Hint(name, append(known, All)))
}
