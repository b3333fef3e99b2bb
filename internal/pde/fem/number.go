package fem

import (
	"cmp"
	"math"
	"slices"

	"vmcpipe/internal/pde/element"
	"vmcpipe/internal/pde/mesh"
)

// number counts the free values first, node by node, and then the given ones.
func (s *Solver) number() {
	p := &s.problem
	components := int32(p.Components())
	size := len(p.Mesh.Nodes) * p.Components()
	s.free = size - len(p.Dirichlet)
	s.unknown = slices.Repeat([]int32{-1}, size)
	for k, position := range p.Dirichlet {
		s.unknown[position] = int32(s.free + k)
	}
	for _, node := range sweepOrder(p.Mesh) {
		for position := node * components; position < (node+1)*components; position++ {
			if s.unknown[position] < 0 {
				s.unknown[position] = int32(len(s.position))
				s.position = append(s.position, position)
			}
		}
	}
}

// sweepOrder lists a solid's nodes layer by layer and row by row, so that an iteration finds their neighbours in the
// cache. Other meshes are always factored, in an order of the factorisation's own.
func sweepOrder(m *mesh.Mesh) []int32 {
	order := make([]int32, len(m.Nodes))
	for node := range order {
		order[node] = int32(node)
	}
	if m.Dimension < 3 {
		return order
	}
	lo, hi := element.Bounds(m.Nodes)
	extent := element.Sub(hi, lo)
	spacing := math.Cbrt(extent[0] * extent[1] * extent[2] / float64(len(m.Nodes)))
	rows := make([][2]int32, len(m.Nodes))
	for node, x := range m.Nodes {
		rows[node] = [2]int32{int32((x[2] - lo[2]) / spacing), int32((x[1] - lo[1]) / spacing)}
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(slices.Compare(rows[a][:], rows[b][:]), cmp.Compare(m.Nodes[a][0], m.Nodes[b][0]), int(a-b))
	})
	return order
}

// coords are the free unknowns' positions.
func (s *Solver) coords() []mesh.Point {
	coords := make([]mesh.Point, s.free)
	for i, position := range s.position {
		coords[i] = s.problem.Mesh.Nodes[int(position)/s.problem.Components()]
	}
	return coords
}
