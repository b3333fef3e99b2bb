package mesh

import (
	"errors"
	"fmt"
	"slices"

	"vmcpipe/internal/format/gmsh"
	"vmcpipe/internal/format/vtu"
	"vmcpipe/internal/pde/element"
)

// thinnest is the extent along an axis, relative to the largest, up to which the points have none.
// It allows for coordinates in single precision.
const thinnest = 1e-6

// vtkAlias is a cell type of VTK with a number of points.
type vtkAlias struct{ kind, points int }

// vtkAliases are the types that stand for another: polygons, pixels, voxels, and Lagrange cells of a low order.
var vtkAliases = map[vtkAlias]struct {
	kind  int
	order []int // of the points, if it differs
}{
	{7, 3}: {kind: 5}, {7, 4}: {kind: 9},
	{8, 4}: {9, []int{0, 1, 3, 2}}, {11, 8}: {12, []int{0, 1, 3, 2, 4, 5, 7, 6}},
	{68, 2}: {kind: 3}, {68, 3}: {kind: 21}, {69, 3}: {kind: 5}, {69, 6}: {kind: 22},
	{70, 4}: {kind: 9}, {70, 9}: {kind: 28}, {71, 4}: {kind: 10}, {71, 10}: {kind: 24}, {72, 8}: {kind: 12},
}

// These cell types are lists of points or lines, which may accompany a mesh.
const polyVertex, polyLine = 2, 4

// Grid is the mesh as VTK has it.
func (m *Mesh) Grid() *vtu.Grid {
	grid := &vtu.Grid{Points: m.Nodes}
	for _, cell := range m.Cells.All() {
		grid.Cells = append(grid.Cells, vtu.Cell{Type: cell.VTK, Points: cell.Nodes})
	}
	return grid
}

// FromGrid makes a mesh of a grid's cells of the highest dimension, which must lie along as many axes. The nodes are
// the points that those use, in order; used has each one's place in the grid. The error says why there is no mesh.
func FromGrid(grid *vtu.Grid) (m *Mesh, used []int32, err error) {
	file := &gmsh.File{}
	dimension := 0
	for i, given := range grid.Cells {
		if given.Type == polyVertex || given.Type == polyLine {
			continue
		}
		cell, err := cellFromVTK(given)
		if err != nil {
			return nil, nil, err
		}
		e := gmsh.Element{Tag: int64(i), Type: cell.Gmsh, Nodes: make([]int64, len(cell.Nodes))}
		for k, point := range cell.Nodes {
			e.Nodes[cell.FromGmsh[k]] = int64(point)
		}
		file.Elements[cell.Dimension] = append(file.Elements[cell.Dimension], e)
		if cell.Dimension > dimension {
			dimension = cell.Dimension
			used = used[:0]
		}
		if cell.Dimension == dimension {
			used = append(used, cell.Nodes...)
		}
	}
	if dimension == 0 {
		return nil, nil, errors.New("it has no lines, faces or solids")
	}
	slices.Sort(used)
	used = slices.Compact(used)
	points, err := alongFirstAxes(grid.Points, used, dimension)
	if err != nil {
		return nil, nil, err
	}
	for k, p := range points {
		file.Nodes = append(file.Nodes, gmsh.Node{Tag: int64(used[k]), X: p[0], Y: p[1], Z: p[2]})
	}
	m, err = build(file)
	return m, used, err
}

func cellFromVTK(given vtu.Cell) (Cell, error) {
	cell := Cell{Nodes: given.Points}
	if alias, ok := vtkAliases[vtkAlias{given.Type, len(given.Points)}]; ok {
		given.Type = alias.kind
		if alias.order != nil {
			cell.Nodes = cell.pick(alias.order, nil)
		}
	}
	cell.Element = element.Find(func(e *element.Element) bool {
		return e.VTK == given.Type && len(e.Nodes) == len(given.Points)
	})
	if cell.Element == nil {
		return cell, fmt.Errorf("it has cells of %d points that are no lines, triangles, quadrangles, tetrahedra or "+
			"hexahedra of order 1 or 2", len(given.Points))
	}
	return cell, nil
}

// alongFirstAxes picks some points, and drops the axes along which they have no extent.
func alongFirstAxes(all []Point, used []int32, dimension int) ([]Point, error) {
	points := make([]Point, len(used))
	for k, i := range used {
		points[k] = all[i]
	}
	lo, hi := element.Bounds(points)
	extents := element.Sub(hi, lo)
	for axes := 3; axes > dimension; axes-- {
		least := slices.Min(extents[:axes])
		if !(least <= thinnest*slices.Max(extents[:axes])) { // the negation catches NaN
			return nil, errors.New("it lies in no plane of constant x, y or z, or along no axis")
		}
		flat := slices.Index(extents[:axes], least)
		copy(extents[flat:], extents[flat+1:])
		for k := range points {
			copy(points[k][flat:], points[k][flat+1:])
			points[k][2] = 0
		}
	}
	return points, nil
}
