package element

import (
	"math"
	"slices"
)

// Tetrahedron is the unit simplex in space. Gmsh and VTK differ in its last two nodes.
var Tetrahedron = &Shape{
	Name: "tetrahedron", Plural: "tetrahedra", Dimension: 3,
	Corners:     []Point{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
	Simplices:   [][]int{{0, 1, 2, 3}},
	facet:       Triangle,
	facets:      [][]int{{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {0, 3, 2}},
	mirror:      []int{0, 1, 3, 2},
	further:     [][]int{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}},
	gmshFurther: [][]int{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {2, 3}, {1, 3}},
	inner: [][][]int{
		{{4, 9, 5, 6}, {4, 9, 6, 7}, {4, 9, 7, 8}, {4, 9, 8, 5}},
		{{5, 7, 6, 4}, {5, 7, 9, 6}, {5, 7, 8, 9}, {5, 7, 4, 8}},
		{{6, 8, 4, 5}, {6, 8, 5, 9}, {6, 8, 9, 7}, {6, 8, 7, 4}},
	},
	types:   []cellType{{nodes: 4, gmsh: 4, vtk: 10}, {nodes: 10, gmsh: 11, vtk: 24}},
	reduced: towardsCorners(3, (5-math.Sqrt(5))/20, 1.0/24),
	// The symmetric rule of fourteen points with positive weights, exact to degree 5.
	rule: func(int) []weightedPoint {
		const near, far, weight = 0.045503704125649649, 0.5 - 0.045503704125649649, 0.0070910034628469111
		return slices.Concat(
			towardsCorners(3, 0.31088591926330061, 0.018781320953002642),
			towardsCorners(3, 0.092735250310891226, 0.012248840519393658),
			[]weightedPoint{
				{Point{far, near, near}, weight}, {Point{near, far, near}, weight}, {Point{near, near, far}, weight},
				{Point{near, far, far}, weight}, {Point{far, near, far}, weight}, {Point{far, far, near}, weight},
			})
	},
}
