package mesh

import (
	"slices"

	"vmcpipe/internal/pde/element"
)

// WithOrder is the mesh in the complete elements of order 1 or 2. The first keeps only the vertices. The second keeps
// all nodes, and adds any that are missing after them, in the order in which the cells have them.
func (m *Mesh) WithOrder(order int) *Mesh {
	differs := func(id uint8) bool { return element.All[id] != element.All[id].OfOrder(order) }
	if !slices.ContainsFunc(m.Cells.kinds, differs) {
		return m
	}
	if order == 1 {
		corners := m.withCells(func(cell Cell, add func(Cell)) { add(Cell{cell.Linear, cell.Vertices()}) })
		return corners.renumbered(corners.Cells.Nodes())
	}
	further := furtherNodes{nodes: slices.Clone(m.Nodes), numbers: map[Key]int32{}}
	var x []Point
	complete := m.withCells(func(cell Cell, add func(Cell)) {
		x = m.Positions(cell, x)
		place := func(at Point) Point { return element.Blend(x, cell.Sample(at).Value) }
		add(further.complete(cell, cell.IsStraight(x), place))
	})
	complete.Nodes = further.nodes
	return complete
}

// VerticesFirst numbers the vertices before the other nodes, each in their order. It is m itself if they are first.
func (m *Mesh) VerticesFirst() *Mesh {
	isFurther := slices.Repeat([]int{1}, len(m.Nodes))
	for _, cell := range m.Cells.All() {
		for _, v := range cell.Vertices() {
			isFurther[v] = 0
		}
	}
	if slices.IsSorted(isFurther) {
		return m
	}
	order := ascending(len(m.Nodes))
	slices.SortStableFunc(order, func(a, b int32) int { return isFurther[a] - isFurther[b] })
	return m.renumbered(order)
}

// renumbered keeps these nodes, in this order.
func (m *Mesh) renumbered(order []int32) *Mesh {
	numbers := make([]int32, len(m.Nodes))
	nodes := make([]Point, len(order))
	for number, node := range order {
		numbers[node] = int32(number)
		nodes[number] = m.Nodes[node]
	}
	var buffer []int32
	changed := m.withCells(func(cell Cell, add func(Cell)) {
		buffer = buffer[:0]
		for _, node := range cell.Nodes {
			buffer = append(buffer, numbers[node])
		}
		add(Cell{cell.Element, buffer})
	})
	changed.Nodes = nodes
	return changed
}

// withCells replaces each cell, and then each of the boundaries, by those that change adds.
// The regions hold if it adds one for each.
func (m *Mesh) withCells(change func(cell Cell, add func(Cell))) *Mesh {
	changeAll := func(cells *Cells) *Cells {
		changed := &Cells{}
		for _, cell := range cells.All() {
			change(cell, changed.Add)
		}
		return changed
	}
	changed := &Mesh{Dimension: m.Dimension, Nodes: m.Nodes, Cells: *changeAll(&m.Cells), Regions: m.Regions,
		Boundaries: map[string]*Cells{}}
	for name, cells := range m.Boundaries {
		changed.Boundaries[name] = changeAll(cells)
	}
	return changed
}

// furtherNodes gives neighbouring cells the same nodes of second order.
type furtherNodes struct {
	nodes   []Point
	numbers map[Key]int32 // by the vertices that they lie between
}

// complete gives a cell the nodes that it lacks. Unless it is straight, place maps them from the reference cell.
func (f *furtherNodes) complete(cell Cell, straight bool, place func(at Point) Point) Cell {
	complete := Cell{cell.Quadratic, slices.Clone(cell.Nodes)}
	var buffer [len(Key{})]int32
	for i := len(cell.Nodes); i < len(complete.Parents); i++ {
		parents := cell.pick(complete.Parents[i], buffer[:0])
		number, known := f.numbers[keyOf(parents)]
		if !known {
			number = int32(len(f.nodes))
			f.numbers[keyOf(parents)] = number
			position := f.mean(parents) // which keeps a node exactly on a plane side
			if !straight {
				position = place(complete.Element.Nodes[i])
			}
			f.nodes = append(f.nodes, position)
		}
		complete.Nodes = append(complete.Nodes, number)
	}
	return complete
}

func (f *furtherNodes) mean(nodes []int32) (mean Point) {
	for _, node := range nodes {
		mean = element.AddScaled(mean, 1/float64(len(nodes)), f.nodes[node])
	}
	return mean
}

// Refined halves every cell. Its vertices are the nodes that m has in the second order, and it keeps m's order and
// curves. The children of cell c are numbered from c·2^dimension on.
func (m *Mesh) Refined() *Mesh {
	parents := m.WithOrder(2)
	further := furtherNodes{nodes: slices.Clone(parents.Nodes), numbers: map[Key]int32{}}
	var x []Point
	fine := parents.withCells(func(parent Cell, add func(Cell)) {
		x = parents.Positions(parent, x)
		for _, corners := range parent.Children(x) {
			child := Cell{parent.Linear, parent.pick(corners, nil)}
			if m.Order() == 2 {
				child = further.complete(child, parent.IsStraight(x), func(at Point) Point {
					return element.Blend(x, parent.Sample(parent.InChild(corners, at)).Value)
				})
			}
			add(child)
		}
	})
	fine.Nodes = further.nodes
	fine.Regions = map[string][]int32{}
	children := int32(1) << m.Dimension
	for name, cells := range m.Regions {
		for _, c := range cells {
			for k := range children {
				fine.Regions[name] = append(fine.Regions[name], c*children+k)
			}
		}
	}
	return fine
}

// Between gives, for each node, the vertices that it lies between, or itself if it is one.
func (m *Mesh) Between() [][]int32 {
	between := make([][]int32, len(m.Nodes))
	for _, cell := range m.Cells.All() {
		for i, node := range cell.Nodes {
			if between[node] == nil {
				between[node] = cell.pick(cell.Parents[i], nil)
			}
		}
	}
	return between
}
