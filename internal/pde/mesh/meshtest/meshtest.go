// Package meshtest makes meshes of every kind for tests.
package meshtest

import (
	"math"

	"vmcpipe/internal/pde/element"
	"vmcpipe/internal/pde/mesh"
)

// Kind is a way to fill the unit interval, square or cube.
type Kind struct {
	Name      string
	Dimension int
	// blockEvery says that one cell of the grid in so many stays whole, or none if it is 0.
	blockEvery int
}

// Kinds has every shape, and a mixture.
var Kinds = []Kind{{"lines", 1, 0}, {"triangles", 2, 0}, {"quadrangles", 2, 1}, {"mixed", 2, 2},
	{"tetrahedra", 3, 0}, {"hexahedra", 3, 1}}

// Mesh has n cells along a side, and the boundaries of mesh.Box.
func (k Kind) Mesh(n, order int) *mesh.Mesh {
	m := mesh.Box(k.Dimension, n)
	if k.blockEvery == 0 {
		return m.WithOrder(order)
	}
	block := [...]*element.Shape{2: element.Quadrangle, 3: element.Hexahedron}[k.Dimension]
	simplices := m.Cells
	m.Cells = mesh.Cells{}
	for c, cell := range simplices.All() {
		if c/len(block.Simplices)%k.blockEvery != 0 {
			m.Cells.Add(cell)
		} else if c%len(block.Simplices) == 0 {
			var nodes []int32
			for _, corner := range block.Corners {
				nodes = append(nodes, cell.Nodes[0]+int32(corner[0]+float64(n+1)*(corner[1]+float64(n+1)*corner[2])))
			}
			m.Cells.Add(mesh.Cell{Element: block.Linear, Nodes: nodes})
		}
	}
	nameSides(m)
	return m.WithOrder(order)
}

func nameSides(m *mesh.Mesh) {
	names := [3][2]string{{"left", "right"}, {"bottom", "top"}, {"front", "back"}}
	for name := range m.Boundaries {
		m.Boundaries[name] = &mesh.Cells{}
	}
	outer, _ := m.Outer()
	for _, facet := range outer.All() {
		centre := m.Centroid(facet)
		for axis, x := range centre[:m.Dimension] {
			if x == 0 || x == 1 {
				m.Boundaries[names[axis][int(x)]].Add(facet)
			}
		}
	}
}

// Warp moves the inner nodes of a mesh of the unit box smoothly, so that cells of second order are curved.
func Warp(m *mesh.Mesh) *mesh.Mesh {
	for i, x := range m.Nodes {
		bump := 1.0
		for _, coordinate := range x[:m.Dimension] {
			bump *= 4 * coordinate * (1 - coordinate)
		}
		for axis := range m.Dimension {
			m.Nodes[i][axis] += 0.06 * bump * math.Cos(float64(2*axis))
		}
	}
	return m
}

// Measures are the cells' lengths, areas or volumes.
func Measures(m *mesh.Mesh, cells *mesh.Cells) []float64 {
	q := m.Quadrature(cells)
	weights := q.Weights()
	measures := make([]float64, cells.Len())
	for c := range measures {
		for site, end := q.Of(c); site < end; site++ {
			measures[c] += weights[site]
		}
	}
	return measures
}

// AddTriangle adds an island with these corners.
func AddTriangle(m *mesh.Mesh, a, b, c mesh.Point) {
	n := int32(len(m.Nodes))
	m.Nodes = append(m.Nodes, a, b, c)
	m.Cells.Add(mesh.Cell{Element: element.Triangle.Linear, Nodes: []int32{n, n + 1, n + 2}})
}
