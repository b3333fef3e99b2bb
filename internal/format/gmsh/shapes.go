package gmsh

import (
	"fmt"
	"slices"
)

// shape describes one of Gmsh's element types.
type shape struct {
	name             string
	dimension, nodes int
	fix              string // empty if it is supported
}

const (
	fixOrder   = "mesh with Mesh.ElementOrder = 1 or 2"
	fixPrism   = "remove Recombine from the Extrude to get tetrahedra, or Recombine its surface too to get hexahedra"
	fixPyramid = "remove Recombine and Mesh.RecombineAll to get tetrahedra, " +
		"or set Mesh.SubdivisionAlgorithm = 2 instead to get hexahedra"
)

var shapes = map[int64]shape{
	15: {"points", 0, 1, ""},
	1:  {"lines", 1, 2, ""},
	8:  {"second-order lines", 1, 3, ""},
	2:  {"triangles", 2, 3, ""},
	9:  {"second-order triangles", 2, 6, ""},
	3:  {"quadrangles", 2, 4, ""},
	16: {"second-order quadrangles", 2, 8, ""},
	10: {"second-order quadrangles", 2, 9, ""},
	4:  {"tetrahedra", 3, 4, ""},
	11: {"second-order tetrahedra", 3, 10, ""},
	5:  {"hexahedra", 3, 8, ""},
	17: {"second-order hexahedra", 3, 20, ""},
	12: {"second-order hexahedra", 3, 27, ""},

	6:  {"prisms", 3, 6, fixPrism},
	18: {"second-order prisms", 3, 15, fixPrism},
	13: {"second-order prisms", 3, 18, fixPrism},
	7:  {"pyramids", 3, 5, fixPyramid},
	19: {"second-order pyramids", 3, 13, fixPyramid},
	14: {"second-order pyramids", 3, 14, fixPyramid},
	26: {"third-order lines", 1, 4, fixOrder},
	20: {"third-order triangles", 2, 9, fixOrder},
	21: {"third-order triangles", 2, 10, fixOrder},
	36: {"third-order quadrangles", 2, 16, fixOrder},
	29: {"third-order tetrahedra", 3, 20, fixOrder},
	92: {"third-order hexahedra", 3, 64, fixOrder},
}

// unsupportedElements names the type of the highest dimension.
func unsupportedElements(types []int64) error {
	kind := slices.MaxFunc(types, func(a, b int64) int { return shapes[a].dimension - shapes[b].dimension })
	s, known := shapes[kind]
	if !known {
		s = shape{name: "elements of higher order or another shape", fix: fixOrder}
	}
	return fmt.Errorf("the mesh has %s (element type %d), which are not supported; %s", s.name, kind, s.fix)
}
