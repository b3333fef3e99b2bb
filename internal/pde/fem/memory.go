package fem

import (
	"math"

	"vmcpipe/internal/linalg/lanes"
)

// The constants in this file are fitted to Gmsh meshes. The square mesh needs up to a third less.

// fill estimates the entries in a column of a factor. With nested dissection it grows like log n.
func fill(vertices int) float64 { return max(3.5*math.Log2(float64(vertices)+1)-18, 4) }

// WorkspaceBytes estimates the memory of one concurrent call to Solve, for a mesh
// of that many vertices. Only Diffusion is symmetric.
func WorkspaceBytes(vertices int, symmetric bool) int64 {
	vecs := fill(vertices) + 10
	if !symmetric {
		vecs = 2*fill(vertices) + 30
	}
	return int64(float64(vertices) * vecs * 8 * lanes.Width)
}

// SharedBytes estimates the memory of a Solver without its workspaces.
func SharedBytes(vertices int, symmetric bool) int64 {
	// The plan lists the factorisation's tiles, whose number grows like n·√n.
	bytes := 30*fill(vertices) + 1.2*math.Sqrt(float64(vertices))
	if !symmetric {
		bytes = 2*bytes + 500
	}
	return int64(float64(vertices) * bytes)
}
