package mesh

import (
	"fmt"
	"maps"
	"slices"

	"vmcpipe/internal/base/suggest"
)

// All names the whole mesh, or its whole boundary, unless the mesh has a part of that name.
const All = "all"

// Region lists the triangles of a named region, or of All.
func (m *Mesh) Region(name string) ([]int32, error) {
	if triangles, ok := m.Regions[name]; ok {
		return triangles, nil
	}
	if name == All {
		triangles := make([]int32, len(m.Triangles))
		for t := range triangles {
			triangles[t] = int32(t)
		}
		return triangles, nil
	}
	_, other := m.Boundaries[name]
	return nil, unknownPart(name, "region", "Physical Surface", slices.Sorted(maps.Keys(m.Regions)), other)
}

// Boundary lists the edges of a named boundary, or of All.
func (m *Mesh) Boundary(name string) ([][2]int32, error) {
	if edges, ok := m.Boundaries[name]; ok {
		return edges, nil
	}
	if name == All {
		return m.OuterEdges(), nil
	}
	_, other := m.Regions[name]
	return nil, unknownPart(name, "boundary", "Physical Curve", slices.Sorted(maps.Keys(m.Boundaries)), other)
}

func unknownPart(name, kind, command string, known []string, ofOtherKind bool) error {
	problem := fmt.Sprintf("the mesh has no %s %q", kind, name)
	if ofOtherKind {
		problem += ", only a part of another dimension by that name"
	}
	if len(known) == 0 {
		return fmt.Errorf("%s, and names none at all; "+
			"use %q, or in Gmsh name one with %s and save without Mesh.SaveAll", problem, All, command)
	}
	return fmt.Errorf("%s; %s", problem, suggest.Hint(name, append(known, All)))
}
