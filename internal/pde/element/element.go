// Package element holds the Lagrange elements of order 1 and 2, and maps them onto cells.
//
// A shape is one short file of tables, from which its elements' nodes, basis functions, sides and children follow.
// Reference cells lie in the unit cube. Nodes are in VTK's order, which has the corners first.
package element

import "slices"

// Shape is a kind of cell, whatever its order.
type Shape struct {
	Name, Plural string
	Dimension    int
	Corners      []Point
	// Simplices cut the shape up, by its corners.
	Simplices [][]int
	// Linear and Quadratic are its complete elements.
	Linear, Quadratic *Element

	facet  *Shape
	facets [][]int // by their corners, in the order that makes the normal point outwards
	mirror []int   // an order of the corners that turns the cell inside out
	// further has the corners whose mean each node of second order is, in VTK's order; and gmshFurther in Gmsh's.
	further, gmshFurther [][]int
	// inner has the ways to cut up what is left of a halved simplex without its corners, by nodes of second order.
	// The first two nodes of each way are the ends of the one new edge.
	inner [][][]int
	types []cellType
	rule  func(order int) []weightedPoint
	// reduced, if set, is the least rule that keeps the second order on a straight cell.
	reduced []weightedPoint
}

// cellType is an element by its number of nodes, with the numbers that Gmsh and VTK know it by.
type cellType struct{ nodes, gmsh, vtk int }

// Element is a shape with its nodes.
type Element struct {
	*Shape
	ID        uint8 // its position in All
	Order     int
	Gmsh, VTK int
	// Nodes are positions in the reference cell, each the mean of the corners that are its Parents.
	Nodes   []Point
	Parents [][]int
	// Sides has the nodes of each facet, which is an element of the kind Side.
	Side  *Element
	Sides [][]int
	// FromGmsh has each node's position in Gmsh's order, and Mirror its position in the cell turned inside out.
	FromGmsh, Mirror []int
	// Rule integrates products of two basis functions, and Reduced those of their gradients on a straight cell.
	// A linear simplex has only its centroid. AtNodes is no rule, but the basis at each node.
	Rule, Reduced, AtNodes []Sample
}

// All lists the elements, each after its sides.
var All = elementsOf(Vertex, Line, Triangle, Quadrangle, Tetrahedron, Hexahedron)

// Find gives the first element that matches, or nil.
func Find(matches func(*Element) bool) *Element {
	if i := slices.IndexFunc(All, matches); i >= 0 {
		return All[i]
	}
	return nil
}

// IsSimplex tells points, lines, triangles and tetrahedra from the products of lines.
func (s *Shape) IsSimplex() bool { return len(s.Corners) == s.Dimension+1 }

// IsLinearSimplex is true where the basis has constant gradients.
func (e *Element) IsLinearSimplex() bool { return e.Order == 1 && e.IsSimplex() }

// OfOrder is the complete element of order 1 or 2.
func (s *Shape) OfOrder(order int) *Element {
	if order == 1 {
		return s.Linear
	}
	return s.Quadratic
}

func elementsOf(shapes ...*Shape) (all []*Element) {
	for _, s := range shapes {
		first := len(all)
		for _, t := range s.types {
			e := newElement(s, t)
			e.ID = uint8(len(all))
			e.findSides(all)
			all = append(all, e)
		}
		s.Linear = all[first]
		s.Quadratic = all[len(all)-1]
		for _, e := range all[first:] {
			e.tabulate()
		}
	}
	return all
}

func newElement(s *Shape, t cellType) *Element {
	e := &Element{Shape: s, Order: 1, Gmsh: t.gmsh, VTK: t.vtk}
	if t.nodes > len(s.Corners) {
		e.Order = 2
	}
	for corner := range s.Corners {
		e.Parents = append(e.Parents, []int{corner})
	}
	inGmsh := slices.Concat(e.Parents, s.gmshFurther)
	e.Parents = slices.Concat(e.Parents, s.further)[:t.nodes]
	for _, parents := range e.Parents {
		e.Nodes = append(e.Nodes, Mean(pick(s.Corners, parents)))
		e.FromGmsh = append(e.FromGmsh, indexOfSet(inGmsh, parents))
		e.Mirror = append(e.Mirror, indexOfSet(e.Parents, pick(s.mirror, parents)))
	}
	return e
}

// findSides takes, of the facet's elements, the one with the most nodes that e has too.
func (e *Element) findSides(earlier []*Element) {
	for _, side := range earlier {
		if side.Shape != e.facet {
			continue
		}
		var sides [][]int
		for _, corners := range e.facets {
			var nodes []int
			for _, parents := range side.Parents {
				nodes = append(nodes, indexOfSet(e.Parents, pick(corners, parents)))
			}
			sides = append(sides, nodes)
		}
		if !slices.Contains(sides[0], -1) {
			e.Side = side
			e.Sides = sides
		}
	}
}

// Children halve a cell whose nodes of second order lie at x. Each child has its corners among those nodes.
// Of a tetrahedron's three ways it takes that with the shortest new edge, so that the cells do not degenerate.
func (s *Shape) Children(x []Point) (children [][]int) {
	for corner := range s.Corners {
		var child []int
		for _, other := range s.Corners {
			halfway := Mean([]Point{s.Corners[corner], other})
			child = append(child, slices.Index(s.Quadratic.Nodes, halfway))
		}
		children = append(children, child)
	}
	if s.inner == nil {
		return children
	}
	newEdge := func(way [][]int) float64 { return Distance(x[way[0][0]], x[way[0][1]]) }
	best := s.inner[0]
	for _, way := range s.inner[1:] {
		if newEdge(way) < newEdge(best) {
			best = way
		}
	}
	return append(children, best...)
}

// InChild maps a point of the reference cell into the child with these corners.
func (s *Shape) InChild(corners []int, at Point) Point {
	return Blend(pick(s.Quadratic.Nodes, corners), s.Linear.Sample(at).Value)
}

func pick[T any](from []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = from[position]
	}
	return picked
}

// indexOfSet finds a list with the same members in any order, or gives −1.
func indexOfSet(sets [][]int, wanted []int) int {
	return slices.IndexFunc(sets, func(set []int) bool {
		isMissing := func(member int) bool { return !slices.Contains(set, member) }
		return len(set) == len(wanted) && !slices.ContainsFunc(wanted, isMissing)
	})
}
