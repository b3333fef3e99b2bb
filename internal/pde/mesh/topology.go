package mesh

import (
	"slices"
)

// facet is a side of a cell.
type facet struct {
	vertices   [4]int32 // the start of its Key
	cell, side int32
}

// eachFacet visits the facets with all the cells' sides that coincide there: one on the outer boundary, and else two.
func (m *Mesh) eachFacet(visit func(coinciding []facet)) {
	const sideBits = 3
	lowest := func(cell Cell, side []int) int32 {
		v := cell.Nodes[side[0]]
		for _, i := range side[1:len(cell.Side.Corners)] {
			v = min(v, cell.Nodes[i])
		}
		return v
	}
	// Sorting the sides by their lowest vertex leaves only a few to compare with each other.
	start := make([]int32, len(m.Nodes)+1)
	for _, cell := range m.Cells.All() {
		for _, side := range cell.Sides {
			start[lowest(cell, side)+1]++
		}
	}
	for v := range m.Nodes {
		start[v+1] += start[v]
	}
	sorted := make([]int32, start[len(m.Nodes)])
	next := slices.Clone(start)
	for c, cell := range m.Cells.All() {
		for k, side := range cell.Sides {
			v := lowest(cell, side)
			sorted[next[v]] = int32(c<<sideBits | k)
			next[v]++
		}
	}
	var facets []facet
	var buffer [16]int32
	for v := range m.Nodes {
		facets = facets[:0]
		for _, code := range sorted[start[v]:start[v+1]] {
			f := facet{cell: code >> sideBits, side: code & (1<<sideBits - 1)}
			key := m.sideOf(f, buffer[:0]).Key()
			f.vertices = [4]int32(key[:])
			facets = append(facets, f)
		}
		groupFacets(facets, visit)
	}
}

// groupFacets reorders a few facets, and visits each run of equal ones.
func groupFacets(facets []facet, visit func([]facet)) {
	for len(facets) > 0 {
		equal := 1
		for i := 1; i < len(facets); i++ {
			if facets[i].vertices == facets[0].vertices {
				facets[equal], facets[i] = facets[i], facets[equal]
				equal++
			}
		}
		visit(facets[:equal])
		facets = facets[equal:]
	}
}

func (m *Mesh) sideOf(f facet, buffer []int32) Cell {
	return m.Cells.At(int(f.cell)).side(int(f.side), buffer)
}

// Outer lists the facets that belong to only one cell, those of holes included, and each one's cell.
func (m *Mesh) Outer() (facets *Cells, owners []int32) {
	type owned struct {
		Cell
		owner int32
	}
	var found []owned
	m.eachFacet(func(coinciding []facet) {
		if len(coinciding) == 1 {
			found = append(found, owned{m.sideOf(coinciding[0], nil), coinciding[0].cell})
		}
	})
	slices.SortFunc(found, func(a, b owned) int { return slices.Compare(a.Nodes, b.Nodes) })
	facets = &Cells{}
	for _, f := range found {
		facets.Add(f.Cell)
		owners = append(owners, f.owner)
	}
	return facets, owners
}

// Pieces labels each node with the lowest node of its connected piece of the mesh.
func (m *Mesh) Pieces() []int32 {
	pieces := newPartition(len(m.Nodes))
	for _, cell := range m.Cells.All() {
		for _, node := range cell.Nodes[1:] {
			pieces.join(cell.Nodes[0], node)
		}
	}
	return pieces.labels()
}

// Bodies labels each cell with the lowest cell that it is joined to through whole facets, and not just by a hinge.
func (m *Mesh) Bodies() []int32 {
	bodies := newPartition(m.Cells.Len())
	m.eachFacet(func(coinciding []facet) { bodies.join(coinciding[0].cell, coinciding[len(coinciding)-1].cell) })
	return bodies.labels()
}

// partition has, for each item, a lower one of its set, or itself if it is the lowest.
type partition []int32

func newPartition(n int) partition { return ascending(n) }

func ascending(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}

func (p partition) lowest(i int32) int32 {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

func (p partition) join(i, j int32) {
	a, b := p.lowest(i), p.lowest(j)
	p[max(a, b)] = min(a, b)
}

func (p partition) labels() []int32 {
	for i := range p {
		p[i] = p.lowest(int32(i))
	}
	return p
}
