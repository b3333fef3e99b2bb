package mesh

import (
	"math/bits"

	"vmcpipe/internal/pde/element"
)

// boxSides names the ends of each axis.
var boxSides = [3][2]string{{"left", "right"}, {"bottom", "top"}, {"front", "back"}}

// Square is Box(2, n).
func Square(n int) *Mesh { return Box(2, n) }

// Box is the unit interval, square or cube in n cells a side, each cut into the simplices around its diagonal from
// the lowest corner to the highest. Vertex (k·(n+1) + j)·(n+1) + i is at (i, j, k)/n. Its boundaries are boxSides.
func Box(dimension, n int) *Mesh {
	block := [...]*element.Shape{element.Line, element.Quadrangle, element.Hexahedron}[dimension-1]
	simplex := [...]*element.Shape{element.Line, element.Triangle, element.Tetrahedron}[dimension-1].Linear
	strides := [...]int{1, n + 1, (n + 1) * (n + 1), (n + 1) * (n + 1) * (n + 1)}
	m := &Mesh{Dimension: dimension, Nodes: make([]Point, strides[dimension]), Boundaries: map[string]*Cells{}}
	var offsets []int32
	for _, corner := range block.Corners {
		offsets = append(offsets, int32(int(corner[0])+int(corner[1])*strides[1]+int(corner[2])*strides[2]))
	}
	var nodes []int32
	for v := range m.Nodes {
		hasCell := true
		for axis := range dimension {
			i := v / strides[axis] % (n + 1)
			m.Nodes[v][axis] = float64(i) / float64(n)
			hasCell = hasCell && i < n
		}
		for k := 0; hasCell && k < len(block.Simplices); k++ {
			nodes = nodes[:0]
			for _, corner := range block.Simplices[k] {
				nodes = append(nodes, int32(v)+offsets[corner])
			}
			m.Cells.Add(Cell{simplex, nodes})
		}
	}
	m.nameBoxSides()
	return m
}

func (m *Mesh) nameBoxSides() {
	var names []string
	onSides := make([]uint8, len(m.Nodes)) // a bit for each name
	for axis, ends := range boxSides[:m.Dimension] {
		for end, name := range ends {
			for v, x := range m.Nodes {
				if x[axis] == float64(end) {
					onSides[v] |= 1 << len(names)
				}
			}
			names = append(names, name)
			m.Boundaries[name] = &Cells{}
		}
	}
	for _, cell := range m.Cells.All() {
		for k, side := range cell.Sides {
			shared := ^uint8(0)
			for _, i := range side {
				shared &= onSides[cell.Nodes[i]]
			}
			if shared != 0 {
				m.Boundaries[names[bits.TrailingZeros8(shared)]].Add(cell.side(k, nil))
			}
		}
	}
}
