package element

// Hexahedron is the unit cube. Of second order it has 27 nodes, or 20 without those of its faces and its centre.
var Hexahedron = &Shape{
	Name: "hexahedron", Plural: "hexahedra", Dimension: 3,
	Corners:   []Point{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}},
	Simplices: [][]int{{0, 1, 2, 6}, {0, 2, 3, 6}, {0, 3, 7, 6}, {0, 7, 4, 6}, {0, 4, 5, 6}, {0, 5, 1, 6}},
	facet:     Quadrangle,
	facets:    [][]int{{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}},
	mirror:    []int{0, 3, 2, 1, 4, 7, 6, 5},
	further: [][]int{
		{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
		{0, 3, 7, 4}, {1, 2, 6, 5}, {0, 1, 5, 4}, {3, 2, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7},
		{0, 1, 2, 3, 4, 5, 6, 7},
	},
	gmshFurther: [][]int{
		{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7},
		{0, 1, 2, 3}, {0, 1, 5, 4}, {0, 3, 7, 4}, {1, 2, 6, 5}, {3, 2, 6, 7}, {4, 5, 6, 7},
		{0, 1, 2, 3, 4, 5, 6, 7},
	},
	types: []cellType{{nodes: 8, gmsh: 5, vtk: 12}, {nodes: 20, gmsh: 17, vtk: 25}, {nodes: 27, gmsh: 12, vtk: 29}},
	rule:  func(order int) []weightedPoint { return gauss(3, order+1) },
}
