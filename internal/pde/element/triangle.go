package element

import (
	"math"
	"slices"
)

// Triangle is the unit simplex in the plane.
var Triangle = &Shape{
	Name: "triangle", Plural: "triangles", Dimension: 2,
	Corners:     []Point{{0, 0}, {1, 0}, {0, 1}},
	Simplices:   [][]int{{0, 1, 2}},
	facet:       Line,
	facets:      [][]int{{0, 1}, {1, 2}, {2, 0}},
	mirror:      []int{0, 2, 1},
	further:     [][]int{{0, 1}, {1, 2}, {2, 0}},
	gmshFurther: [][]int{{0, 1}, {1, 2}, {2, 0}},
	inner:       [][][]int{{{3, 4, 5}}},
	types:       []cellType{{nodes: 3, gmsh: 2, vtk: 5}, {nodes: 6, gmsh: 9, vtk: 22}},
	reduced:     towardsCorners(2, 1.0/6, 1.0/6),
	// Radon's seven points, exact to degree 5.
	rule: func(int) []weightedPoint {
		root := math.Sqrt(15)
		return slices.Concat(
			[]weightedPoint{{Point{1.0 / 3, 1.0 / 3}, 9.0 / 80}},
			towardsCorners(2, (6-root)/21, (155-root)/2400),
			towardsCorners(2, (6+root)/21, (155+root)/2400))
	},
}
