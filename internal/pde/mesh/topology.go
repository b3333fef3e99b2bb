package mesh

import "slices"

// neighbours lists, for each vertex v, the ends of the triangles' sides that leave
// it counter-clockwise: to[start[v]:start[v+1]], sorted.
type neighbours struct{ start, to []int32 }

func (m *Mesh) neighbours() neighbours {
	n := neighbours{make([]int32, len(m.Vertices)+1), make([]int32, 3*len(m.Triangles))}
	for _, t := range m.Triangles {
		for _, v := range t {
			n.start[v+1]++
		}
	}
	for v := range m.Vertices {
		n.start[v+1] += n.start[v]
	}
	next := slices.Clone(n.start)
	for _, t := range m.Triangles {
		for i, v := range t {
			n.to[next[v]] = t[(i+1)%3]
			next[v]++
		}
	}
	for v := range m.Vertices {
		slices.Sort(n.of(int32(v)))
	}
	return n
}

func (n neighbours) of(v int32) []int32 { return n.to[n.start[v]:n.start[v+1]] }

func (n neighbours) leads(from, to int32) bool {
	_, found := slices.BinarySearch(n.of(from), to)
	return found
}

// OuterEdges lists the edges that belong to only one triangle, those of holes included.
func (m *Mesh) OuterEdges() [][2]int32 {
	n := m.neighbours()
	var edges [][2]int32
	for v := range int32(len(m.Vertices)) {
		for _, w := range n.of(v) {
			if !n.leads(w, v) {
				edges = append(edges, [2]int32{v, w})
			}
		}
	}
	return edges
}

// Pieces labels each vertex with the lowest vertex of its connected piece of the mesh.
func (m *Mesh) Pieces() []int32 {
	label := make([]int32, len(m.Vertices))
	for v := range label {
		label[v] = int32(v)
	}
	root := func(v int32) int32 {
		for label[v] != v {
			label[v] = label[label[v]]
			v = label[v]
		}
		return v
	}
	for _, t := range m.Triangles {
		a, b, c := root(t[0]), root(t[1]), root(t[2])
		lowest := min(a, b, c)
		label[a], label[b], label[c] = lowest, lowest, lowest
	}
	for v := range label {
		label[v] = root(int32(v))
	}
	return label
}

// Undirected is an edge with its lower vertex first, for use as a key.
func Undirected(edge [2]int32) [2]int32 {
	return [2]int32{min(edge[0], edge[1]), max(edge[0], edge[1])}
}
