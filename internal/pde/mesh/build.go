package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/format/gmsh"
	"vmcpipe/internal/pde/element"
)

// MaxFileSize is the size in bytes of the largest file that ParseGmsh reads.
const MaxFileSize = gmsh.MaxFileSize

const (
	maxCoordinate  = 1e50  // keeps products of coordinates finite
	heightRounding = 1e-13 // the relative error in a coordinate that a file's decimal digits explain
	// flattest is the least measure of a cell, relative to that of a cube of its diameter.
	flattest = 5e-13
)

// ParseGmsh reads a mesh from a Gmsh file: MSH 2.2 or 4.1, ASCII or binary. Its cells are the elements of the highest
// dimension. Their physical groups become regions, and those of lower ones boundaries, under their names or else their
// numbers. The nodes are those that cells use, in the order of their tags. name is for messages.
func ParseGmsh(name string, data []byte) (*Mesh, error) {
	file, err := gmsh.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	m, err := build(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

// builder renumbers a file's content into a Mesh, and checks it.
type builder struct {
	*gmsh.File
	mesh   *Mesh
	number []int32 // by position in Nodes; negative for a node that no cell uses
}

const saveAll = "since Gmsh saves nothing outside physical groups once there is one"

var errNoCells = errors.New("the mesh has no triangles, quadrangles or solids; mesh with gmsh -2 or -3, " +
	"and put the surfaces or volumes in a Physical Surface or Volume, " + saveAll)

func build(f *gmsh.File) (*Mesh, error) {
	m := &Mesh{Dimension: 3, Regions: map[string][]int32{}, Boundaries: map[string]*Cells{}}
	for m.Dimension > 0 && len(f.Elements[m.Dimension]) == 0 {
		m.Dimension--
	}
	if m.Dimension == 0 || m.Dimension == 1 && f.Dimension > 1 {
		return nil, errNoCells
	}
	b := builder{File: f, mesh: m}
	steps := []func() error{b.addNodes, b.flatten, b.addCells, m.checkConforming, b.addBoundaries, m.checkJoined}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// find returns the position of a tag among the sorted nodes.
func (b *builder) find(tag int64) (int, bool) {
	if len(b.Nodes) > 0 {
		if i := tag - b.Nodes[0].Tag; 0 <= i && i < int64(len(b.Nodes)) && b.Nodes[i].Tag == tag {
			return int(i), true
		}
	}
	return slices.BinarySearchFunc(b.Nodes, tag, func(n gmsh.Node, tag int64) int { return cmp.Compare(n.Tag, tag) })
}

// cellOf has a negative number for a node that is missing or unused.
func (b *builder) cellOf(e gmsh.Element) Cell {
	cell := Cell{Element: element.Find(func(kind *element.Element) bool { return kind.Gmsh == e.Type })}
	cell.Nodes = slices.Repeat([]int32{-1}, len(e.Nodes))
	for i, inGmsh := range cell.FromGmsh {
		if position, found := b.find(e.Nodes[inGmsh]); found {
			cell.Nodes[i] = b.number[position]
		}
	}
	return cell
}

func (b *builder) addNodes() error {
	slices.SortFunc(b.Nodes, func(p, q gmsh.Node) int { return cmp.Compare(p.Tag, q.Tag) })
	used := make([]bool, len(b.Nodes))
	for _, e := range b.Elements[b.mesh.Dimension] {
		for _, tag := range e.Nodes {
			i, found := b.find(tag)
			if !found {
				return fmt.Errorf("element %d uses node %d, which $Nodes does not list; %s", e.Tag, tag, gmsh.SaveAgain)
			}
			used[i] = true
		}
	}
	b.number = slices.Repeat([]int32{-1}, len(b.Nodes))
	for i, n := range b.Nodes {
		if i > 0 && n.Tag == b.Nodes[i-1].Tag {
			return fmt.Errorf("node %d is listed twice; %s", n.Tag, gmsh.SaveAgain)
		}
		if !used[i] {
			continue
		}
		// The negation catches NaN.
		if !(max(math.Abs(n.X), math.Abs(n.Y), math.Abs(n.Z)) < maxCoordinate) {
			return fmt.Errorf("node %d is at (%v, %v, %v), which is out of range; %s",
				n.Tag, n.X, n.Y, n.Z, gmsh.SaveAgain)
		}
		b.number[i] = int32(len(b.mesh.Nodes))
		b.mesh.Nodes = append(b.mesh.Nodes, Point{n.X, n.Y, n.Z})
		clear(b.mesh.Nodes[b.number[i]][b.mesh.Dimension:])
	}
	return nil
}

// flatten makes sure that the coordinates which addNodes has dropped are the same everywhere.
func (b *builder) flatten() error {
	first := b.Nodes[slices.Index(b.number, 0)]
	tolerance := b.mesh.tolerance()
	differs := func(x, from float64) bool { return math.Abs(x-from) > tolerance+heightRounding*math.Abs(from) }
	for i, n := range b.Nodes {
		switch {
		case b.number[i] < 0:
		case b.mesh.Dimension == 1 && (differs(n.Y, first.Y) || differs(n.Z, first.Z)):
			return fmt.Errorf("%w; or, for one dimension, draw the lines along the x axis", errNoCells)
		case b.mesh.Dimension == 2 && differs(n.Z, first.Z):
			return fmt.Errorf("the mesh has no solids, and is not planar in x and y: node %d has z = %v and node %d "+
				"has z = %v; draw it in the plane z = 0, or mesh with gmsh -3 and add a Physical Volume, %s",
				first.Tag, first.Z, n.Tag, n.Z, saveAll)
		}
	}
	return nil
}

func (b *builder) addCells() error {
	m := b.mesh
	index := map[Key]int32{}
	members := map[int64][]int32{}
	mapping := &element.Mapping{Dimension: m.Dimension}
	for _, e := range b.Elements[m.Dimension] {
		cell, err := m.orient(b.cellOf(e), mapping)
		if err != nil {
			return fmt.Errorf("%s %d, near %s, %w", cell.Name, e.Tag, m.Place(m.Nodes[cell.Nodes[0]]), err)
		}
		c, seen := index[cell.Key()]
		if !seen {
			c = int32(m.Cells.Len())
			index[cell.Key()] = c
			m.Cells.Add(cell)
		}
		if cell.Order != m.Order() {
			return fmt.Errorf("element %d is of order %d, and others are not; mesh all with one Mesh.ElementOrder",
				e.Tag, cell.Order)
		}
		if e.Group != 0 {
			members[e.Group] = append(members[e.Group], c)
		}
	}
	for group, cells := range members {
		name := b.GroupName(int64(m.Dimension), group)
		m.Regions[name] = append(m.Regions[name], cells...)
	}
	for name, cells := range m.Regions {
		slices.Sort(cells)
		m.Regions[name] = slices.Compact(cells)
	}
	return nil
}

// orient turns a cell the right way out, and refuses one that has no such way.
func (m *Mesh) orient(cell Cell, mapping *element.Mapping) (Cell, error) {
	if cell.IsLinearSimplex() {
		slices.Sort(cell.Nodes) // makes the mesh independent of the file's orientation
	}
	x := m.Positions(cell, nil)
	measure, least, greatest := 0.0, math.Inf(1), math.Inf(-1)
	for _, site := range mapping.Sites(cell.Element, x, cell.Rule) {
		measure += math.Abs(site.Weight)
		least = min(least, site.Weight)
		greatest = max(greatest, site.Weight)
	}
	switch {
	case measure <= flattest*math.Pow(cell.Diameter(x), float64(m.Dimension)):
		return cell, errors.New("is degenerate: it is flat; mesh that place again")
	case least <= 0 && greatest >= 0:
		return cell, errors.New("is so distorted that it folds over itself; mesh that place finer, " +
			"or for the second order set Mesh.HighOrderOptimize = 2")
	case greatest < 0:
		cell.Nodes = cell.pick(cell.Mirror, nil)
	}
	return cell, nil
}

// addBoundaries gives a name to the group of the highest dimension that has it.
func (b *builder) addBoundaries() error {
	m := b.mesh
	for dimension := m.Dimension - 1; dimension >= 0; dimension-- {
		named := slices.DeleteFunc(b.Elements[dimension], func(e gmsh.Element) bool { return e.Group == 0 })
		given := make([]Cell, len(named))
		for i, e := range named {
			given[i] = b.cellOf(e)
		}
		faces := m.findFaces(given, dimension)
		parts := map[string][]Cell{}
		stray := map[string]bool{}
		for i, e := range named {
			name := b.GroupName(int64(dimension), e.Group)
			face := faces[given[i].Key()]
			if face.Element == nil && dimension == m.Dimension-1 {
				return fmt.Errorf("%s %d of boundary %q is no side of a %s; put the %s beside it in a Physical %[5]s, "+
					"or embed it with %s{…} In %[5]s{…}", given[i].Name, e.Tag, name, m.Cells.At(0).Name,
					entities[m.Dimension], entities[dimension])
			}
			stray[name] = stray[name] || face.Element == nil
			parts[name] = append(parts[name], face)
		}
		for name, cells := range parts {
			switch {
			case m.Boundaries[name] != nil, name == All && dimension < m.Dimension-1:
			case stray[name]: // such as the centre of an arc; it is refused only if it is used
				m.Boundaries[name] = &Cells{}
			default:
				m.Boundaries[name] = distinct(cells)
			}
		}
	}
	return nil
}

// findFaces gives each of the wanted facets, edges or points as some cell has it, if any does.
func (m *Mesh) findFaces(wanted []Cell, dimension int) map[Key]Cell {
	faces := map[Key]Cell{}
	isWanted := make([]bool, len(m.Nodes))
	for _, face := range wanted {
		if slices.Min(face.Vertices()) >= 0 {
			faces[face.Key()] = Cell{}
			for _, v := range face.Vertices() {
				isWanted[v] = true
			}
		}
	}
	var search func(cell Cell)
	search = func(cell Cell) {
		if !slices.ContainsFunc(cell.Vertices(), func(v int32) bool { return isWanted[v] }) {
			return
		}
		if cell.Dimension > dimension {
			for k := range cell.Sides {
				search(cell.side(k, nil))
			}
		} else if _, ok := faces[cell.Key()]; ok {
			faces[cell.Key()] = cell
		}
	}
	for _, cell := range m.Cells.All() {
		search(cell)
	}
	return faces
}

// distinct lists each cell once, in the order of their keys.
func distinct(cells []Cell) *Cells {
	slices.SortFunc(cells, func(a, b Cell) int {
		first, second := a.Key(), b.Key()
		return slices.Compare(first[:], second[:])
	})
	list := &Cells{}
	for _, cell := range slices.CompactFunc(cells, func(a, b Cell) bool { return a.Key() == b.Key() }) {
		list.Add(cell)
	}
	return list
}
