package gmsh

import (
	"fmt"
	"slices"
)

// shape describes one of Gmsh's element types.
type shape struct {
	name             string
	dimension, nodes int
	fix              string
}

const (
	fixOrder  = "mesh with Mesh.ElementOrder = 1"
	fixQuads  = "remove Recombine and Mesh.RecombineAll from the geometry"
	fixVolume = "mesh a plane surface, with gmsh -2"
)

var shapes = map[int64]shape{
	pointType:    {"points", 0, 1, ""},
	lineType:     {"lines", 1, 2, ""},
	triangleType: {"triangles", 2, 3, ""},

	3:  {"quadrangles", 2, 4, fixQuads},
	4:  {"tetrahedra", 3, 4, fixVolume},
	5:  {"hexahedra", 3, 8, fixVolume},
	6:  {"prisms", 3, 6, fixVolume},
	7:  {"pyramids", 3, 5, fixVolume},
	8:  {"second-order lines", 1, 3, fixOrder},
	9:  {"second-order triangles", 2, 6, fixOrder},
	10: {"second-order quadrangles", 2, 9, fixOrder + ", and " + fixQuads},
	11: {"second-order tetrahedra", 3, 10, fixVolume},
	16: {"second-order quadrangles", 2, 8, fixOrder + ", and " + fixQuads},
	20: {"third-order triangles", 2, 9, fixOrder},
	21: {"third-order triangles", 2, 10, fixOrder},
	26: {"third-order lines", 1, 4, fixOrder},
}

// unsupportedElements names the type of the highest dimension.
func unsupportedElements(types []int64) error {
	kind := slices.MaxFunc(types, func(a, b int64) int { return shapes[a].dimension - shapes[b].dimension })
	s, known := shapes[kind]
	if !known {
		s = shape{name: "elements of higher order or another shape", fix: fixOrder + " and gmsh -2"}
	}
	return fmt.Errorf("the mesh has %s (element type %d), but only linear triangles are supported; %s",
		s.name, kind, s.fix)
}
