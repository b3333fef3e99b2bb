package mesh

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/format/gmsh"
	"vmcpipe/internal/format/vtu"
)

// VTK's cell types up to this one are points and lines.
const lastLineType = 4

const (
	quadraticLineType = 21
	polygonType       = 7
	quadrangleType    = 9
	// thinnest is the extent along an axis, relative to the largest, up to which the points lie in a plane.
	// It allows for coordinates in single precision.
	thinnest = 1e-6
)

// cuts has the triangles of each of VTK's plane cell types, whose corners come before their other nodes.
var cuts = map[int]struct {
	nodes     int
	triangles [][3]int
}{
	5:  {3, [][3]int{{0, 1, 2}}},
	8:  {4, [][3]int{{0, 1, 3}, {0, 3, 2}}}, // a pixel
	9:  {4, [][3]int{{0, 1, 2}, {0, 2, 3}}},
	22: {6, [][3]int{{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}}},
	23: {8, [][3]int{{0, 4, 7}, {4, 1, 5}, {5, 2, 6}, {6, 3, 7}, {4, 5, 6}, {4, 6, 7}}},
	28: {9, [][3]int{{0, 4, 8}, {4, 1, 8}, {1, 5, 8}, {5, 2, 8}, {2, 6, 8}, {6, 3, 8}, {3, 7, 8}, {7, 0, 8}}},
}

// FromGrid cuts the cells of a grid in a plane of two axes into triangles. The vertices are the points that those
// use, in order; used has each one's place in the grid. The error says why there is no such mesh.
func FromGrid(grid *vtu.Grid) (m *Mesh, used []int32, err error) {
	file := &gmsh.File{}
	for i, cell := range grid.Cells {
		triangles, err := cut(cell, grid.Points)
		if err != nil {
			return nil, nil, err
		}
		for _, corners := range triangles {
			triangle := gmsh.Element{Tag: int64(i)}
			for k, corner := range corners {
				triangle.Nodes[k] = int64(cell.Points[corner])
				used = append(used, cell.Points[corner])
			}
			file.Triangles = append(file.Triangles, triangle)
		}
	}
	if used == nil {
		return nil, nil, errors.New("it has no triangles or quadrangles")
	}
	slices.Sort(used)
	used = slices.Compact(used)
	axes, isPlane := planeOf(grid.Points, used)
	if !isPlane {
		return nil, nil, errors.New("it lies in no plane of constant x, y or z")
	}
	for _, i := range used {
		p := grid.Points[i]
		file.Nodes = append(file.Nodes, gmsh.Node{Tag: int64(i), X: p[axes[0]], Y: p[axes[1]]})
	}
	m, err = build(file)
	return m, used, err
}

func cut(cell vtu.Cell, points [][3]float64) ([][3]int, error) {
	if cell.Type <= lastLineType || cell.Type == quadraticLineType {
		return nil, nil
	}
	if cell.Type == polygonType {
		cell.Type = quadrangleType
		if len(cell.Points) == 3 {
			return [][3]int{{0, 1, 2}}, nil
		}
	}
	shape, known := cuts[cell.Type]
	if !known || shape.nodes != len(cell.Points) {
		return nil, fmt.Errorf("it has cells of %d points that are no triangles or quadrangles", len(cell.Points))
	}
	if cell.Type == quadrangleType && !diagonalIsInside(cell.Points, points) {
		return [][3]int{{0, 1, 3}, {1, 2, 3}}, nil
	}
	return shape.triangles, nil
}

// diagonalIsInside reports whether a quadrangle's two halves, cut from corner 0 to corner 2, face the same way.
func diagonalIsInside(corners []int32, points [][3]float64) bool {
	dot := 0.0
	for _, axes := range planes {
		at := func(k int) [2]float64 { return [2]float64{points[corners[k]][axes[0]], points[corners[k]][axes[1]]} }
		dot += cross(at(0), at(1), at(2)) * cross(at(0), at(2), at(3))
	}
	return dot > 0
}

// planes has the two axes that are left without each one.
var planes = [3][2]int{{1, 2}, {0, 2}, {0, 1}}

func planeOf(points [][3]float64, used []int32) (axes [2]int, found bool) {
	var extents [3]float64
	for axis := range extents {
		lo := math.Inf(1)
		hi := math.Inf(-1)
		for _, i := range used {
			lo = min(lo, points[i][axis])
			hi = max(hi, points[i][axis])
		}
		extents[axis] = hi - lo
	}
	least := slices.Min(extents[:])
	if !(least <= thinnest*slices.Max(extents[:])) { // the negation catches NaN
		return axes, false
	}
	return planes[slices.Index(extents[:], least)], true
}
