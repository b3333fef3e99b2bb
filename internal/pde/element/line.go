package element

// Vertex is a single point: the side of a line, or the place of a point load.
var Vertex = &Shape{
	Name: "point", Plural: "points",
	Corners:   []Point{{}},
	Simplices: [][]int{{0}},
	mirror:    []int{0},
	types:     []cellType{{nodes: 1, gmsh: 15, vtk: 1}},
}

// Line is the unit interval.
var Line = &Shape{
	Name: "line", Plural: "lines", Dimension: 1,
	Corners:     []Point{{0}, {1}},
	Simplices:   [][]int{{0, 1}},
	facet:       Vertex,
	facets:      [][]int{{0}, {1}},
	mirror:      []int{1, 0},
	further:     [][]int{{0, 1}},
	gmshFurther: [][]int{{0, 1}},
	types:       []cellType{{nodes: 2, gmsh: 1, vtk: 3}, {nodes: 3, gmsh: 8, vtk: 21}},
	rule:        func(order int) []weightedPoint { return gauss(1, order+1) },
}
