package fem

import (
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/mesh"
)

// Gram is the matrix of ∫(slope·∇u:∇v + value·u·v), for fields with so many components. The rows and columns
// of the fixed values are zero. fixed may be nil.
func Gram(m *mesh.Mesh, components int, fixed []bool, slope, value float64) *sparse.Matrix {
	graph := neighbours(m)
	mapper := m.Quadrature(&m.Cells).NewMapper()
	slopes, values := graph.Value, make([]float64, len(graph.Index))
	for c, cell := range m.Cells.All() {
		sites := mapper.Sites(c)
		for i, row := range cell.Nodes {
			for j, column := range cell.Nodes {
				entry := graph.Find(row, column)
				for q := range sites {
					slopes[entry] += sites[q].Stiffness(i, j)
					values[entry] += sites[q].Mass(i, j)
				}
			}
		}
	}
	isFree := func(position int) bool { return fixed == nil || !fixed[position] }
	gram := sparse.NewBuilder(graph.N * components)
	for row := range graph.N * components {
		node := row / components
		for e := graph.Start[node]; e < graph.Start[node+1]; e++ {
			column := int(graph.Index[e])*components + row%components
			sum := float64(slope*slopes[e]) + float64(value*values[e])
			if sum != 0 && isFree(row) && isFree(column) {
				gram.Add(int32(column), sum)
			}
		}
		gram.EndRow()
	}
	return &gram.Matrix
}

// Stiffness is the matrix of a scalar field's squared H1 seminorm.
func Stiffness(m *mesh.Mesh, fixed []bool) *sparse.Matrix { return Gram(m, 1, fixed, 1, 0) }

// OuterBoundary marks the nodes on a facet that only one cell has. That includes the rims of holes.
func OuterBoundary(m *mesh.Mesh) []bool {
	boundary := make([]bool, len(m.Nodes))
	facets, _ := m.Outer()
	for _, node := range facets.Nodes() {
		boundary[node] = true
	}
	return boundary
}
