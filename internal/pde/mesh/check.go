package mesh

import (
	"cmp"
	"fmt"
	"slices"

	"vmcpipe/internal/pde/element"
)

// checkConforming refuses cells that lie on the same side of a facet, or that do not fit there.
func (m *Mesh) checkConforming() (err error) {
	m.eachFacet(func(coinciding []facet) {
		if err != nil || len(coinciding) == 1 {
			return
		}
		a, b := m.sideOf(coinciding[0], nil), m.sideOf(coinciding[1], nil)
		switch {
		case len(coinciding) > 2 || facesForwards(a, coinciding[0]) == facesForwards(b, coinciding[1]):
			err = fmt.Errorf("cells overlap near %s; cut overlapping parts apart, for instance with BooleanFragments",
				m.Place(m.Nodes[a.Nodes[0]]))
		case !slices.Equal(slices.Sorted(slices.Values(a.Nodes)), slices.Sorted(slices.Values(b.Nodes))):
			err = fmt.Errorf("two cells near %s share their corners but not their other nodes; mesh them together",
				m.Place(m.Nodes[a.Nodes[0]]))
		}
	})
	return cmp.Or(err, m.checkOneSolid())
}

// facesForwards tells the two orientations of a facet apart.
func facesForwards(side Cell, f facet) bool {
	v := side.Vertices()
	switch side.Dimension {
	case 0:
		return f.side == 1
	case 1:
		return v[0] < v[1]
	}
	lowest := slices.Index(v, slices.Min(v))
	return v[(lowest+1)%len(v)] < v[(lowest+len(v)-1)%len(v)]
}

// checkOneSolid refuses tetrahedra that meet hexahedra, since a triangle is no side of those.
func (m *Mesh) checkOneSolid() error {
	if m.Dimension < 3 {
		return nil
	}
	shapes := make([]*element.Shape, len(m.Nodes))
	for _, cell := range m.Cells.All() {
		for _, v := range cell.Vertices() {
			if shapes[v] != nil && shapes[v] != cell.Shape {
				return fmt.Errorf("tetrahedra meet hexahedra at %s, and their sides do not fit; "+
					"remove Recombine, or mesh both parts with hexahedra", m.Place(m.Nodes[v]))
			}
			shapes[v] = cell.Shape
		}
	}
	return nil
}

// checkJoined refuses parts that were meshed apart although they touch or overlap:
// nothing would pass between them. A slit within one piece is allowed.
func (m *Mesh) checkJoined() error {
	pieces := m.Pieces()
	if slices.Max(pieces) == 0 {
		return nil
	}
	outer, _ := m.Outer()
	rim := outer.Nodes()
	compareX := func(v int32, x float64) int { return cmp.Compare(m.Nodes[v][0], x) }
	slices.SortStableFunc(rim, func(v, w int32) int { return compareX(v, m.Nodes[w][0]) })
	slack := m.tolerance()
	var x []Point
	for _, cell := range m.Cells.All() {
		x = m.Positions(cell, x)
		lo, hi := element.Bounds(x)
		first, _ := slices.BinarySearchFunc(rim, lo[0]-slack, compareX)
		end, _ := slices.BinarySearchFunc(rim, hi[0]+slack, compareX)
		for _, v := range rim[first:end] {
			p := m.Nodes[v]
			if pieces[v] == pieces[cell.Nodes[0]] || !mayReach(cell, x, p, slack) {
				continue
			}
			if _, distance := cell.Nearest(x, p); distance <= slack {
				return fmt.Errorf("two parts touch or overlap at %s but share no nodes, "+
					"so nothing could pass between them; join them with Coherence or BooleanFragments", m.Place(p))
			}
		}
	}
	return nil
}
