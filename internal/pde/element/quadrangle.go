package element

// Quadrangle is the unit square. Of second order it has nine nodes, or eight without its centre.
var Quadrangle = &Shape{
	Name: "quadrangle", Plural: "quadrangles", Dimension: 2,
	Corners:     []Point{{0, 0}, {1, 0}, {1, 1}, {0, 1}},
	Simplices:   [][]int{{0, 1, 2}, {0, 2, 3}},
	facet:       Line,
	facets:      [][]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}},
	mirror:      []int{0, 3, 2, 1},
	further:     [][]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 1, 2, 3}},
	gmshFurther: [][]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 1, 2, 3}},
	types:       []cellType{{nodes: 4, gmsh: 3, vtk: 9}, {nodes: 8, gmsh: 16, vtk: 23}, {nodes: 9, gmsh: 10, vtk: 28}},
	rule:        func(order int) []weightedPoint { return gauss(2, order+1) },
}
