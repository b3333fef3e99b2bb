package sparse

import (
	"cmp"
	"math"
	"slices"
)

// adjacency is the graph of a matrix: its pattern made symmetric, without the diagonal.
func adjacency(a *Matrix) *Matrix {
	mirror := a.Transpose(a.N)
	graph := &Matrix{N: a.N, Start: make([]int32, a.N+1), Index: make([]int32, 0, len(a.Index))}
	var row []int32
	for i := range int32(a.N) {
		row = append(append(row[:0], a.Columns(i)...), mirror.Columns(i)...)
		slices.Sort(row)
		row = slices.DeleteFunc(slices.Compact(row), func(j int32) bool { return j == i })
		graph.Index = append(graph.Index, row...)
		graph.Start[i+1] = int32(len(graph.Index))
	}
	return graph
}

// directions are those in which a mesh is swept. The diagonals matter on a
// five-point stencil, where they cut as much area with fewer vertices.
var directions = [][3]float64{{1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {1, -1, 0}, {0, 0, 1}}

// searches is the number of breadth-first sweeps tried on each part.
const searches = 3

// dissection orders a graph by cutting it in two, again and again, with each
// separator after its halves. A cut comes from a sweep, which is a list of the
// part's vertices: those up to some point make one half, and their further
// neighbours the separator. See George, "Nested dissection of a regular finite element mesh" (1973).
type dissection struct {
	graph *Matrix
	// A part takes up the same range of each list. The first list is the result,
	// and the others are sorted along a direction.
	lists [][]int32
	// part labels a vertex with the start of its range, or −1 once it is in a separator.
	part []int32

	rank, change, queue, best, spare []int32
}

// fillOrder orders the unknowns of a graph for little fill, keeping the components of a vector together.
// coords may be nil.
func fillOrder(graph *Matrix, coords [][3]float64) []int32 {
	var firsts []int32 // of each node's unknowns
	var places [][3]float64
	nodeOf := make([]int32, len(coords))
	for i := range int32(len(coords)) {
		if i == 0 || coords[i] != coords[i-1] || graph.Find(i, i-1) < 0 {
			firsts = append(firsts, i)
			places = append(places, coords[i])
		}
		nodeOf[i] = int32(len(firsts) - 1)
	}
	if len(firsts) == len(coords) {
		return dissect(graph, coords)
	}
	firsts = append(firsts, int32(graph.N))
	nodes := &Matrix{N: len(places), Start: []int32{0}}
	var neighbours []int32
	for node := range int32(nodes.N) {
		neighbours = neighbours[:0]
		for _, j := range graph.Index[graph.Start[firsts[node]]:graph.Start[firsts[node+1]]] {
			if nodeOf[j] != node {
				neighbours = append(neighbours, nodeOf[j])
			}
		}
		slices.Sort(neighbours)
		nodes.Index = append(nodes.Index, slices.Compact(neighbours)...)
		nodes.Start = append(nodes.Start, int32(len(nodes.Index)))
	}
	var order []int32
	for _, node := range dissect(nodes, places) {
		for i := firsts[node]; i < firsts[node+1]; i++ {
			order = append(order, i)
		}
	}
	return order
}

func dissect(graph *Matrix, coords [][3]float64) []int32 {
	n := graph.N
	identity := make([]int32, n)
	for v := range identity {
		identity[v] = int32(v)
	}
	d := &dissection{
		graph: graph, lists: [][]int32{identity}, part: make([]int32, n),
		rank: make([]int32, n), change: make([]int32, n+1),
		queue: make([]int32, n), best: make([]int32, n), spare: make([]int32, n),
	}
	if coords != nil {
		key := make([]float64, n)
		isPlane := !slices.ContainsFunc(coords, func(x [3]float64) bool { return x[2] != 0 })
		for _, direction := range directions {
			if isPlane && direction[2] != 0 {
				continue
			}
			for v, x := range coords {
				key[v] = float64(direction[0]*x[0]) + float64(direction[1]*x[1]) + float64(direction[2]*x[2])
			}
			list := slices.Clone(identity)
			slices.SortFunc(list, func(v, w int32) int {
				return cmp.Or(cmp.Compare(key[v], key[w]), cmp.Compare(v, w))
			})
			d.lists = append(d.lists, list)
		}
	}
	d.split(0, int32(n))
	return d.lists[0]
}

// split orders the part in the range from lo to hi.
func (d *dissection) split(lo, hi int32) {
	if hi-lo < 3 {
		return
	}
	bestCost := math.Inf(1)
	half := int32(0)
	try := func(sweep []int32) {
		if cost, size := d.cheapestCut(sweep, lo); cost < bestCost {
			bestCost, half = cost, size
			copy(d.best, sweep)
		}
	}
	for _, list := range d.lists[1:] {
		try(list[lo:hi])
	}
	root := d.lists[0][lo]
	for range searches {
		sweep := d.search(root, lo, hi)
		try(sweep)
		root = sweep[len(sweep)-1]
	}
	if half == 0 {
		return // a clique
	}

	mid, end := lo+half, hi
	for _, v := range d.best[half : hi-lo] {
		d.part[v] = mid
	}
	for _, v := range d.best[:half] {
		for _, w := range d.graph.Columns(v) {
			if d.part[w] == mid {
				d.part[w] = -1
				end--
			}
		}
	}
	for _, list := range d.lists {
		sorted := d.spare[:0]
		for _, label := range [...]int32{lo, mid, -1} {
			for _, v := range list[lo:hi] {
				if d.part[v] == label {
					sorted = append(sorted, v)
				}
			}
		}
		copy(list[lo:hi], sorted)
	}
	d.split(lo, mid)
	d.split(mid, end)
}

// cheapestCut finds the size of the first half that gives a sweep its least
// ratio of separator to halves.
func (d *dissection) cheapestCut(sweep []int32, label int32) (cost float64, half int32) {
	n := int32(len(sweep))
	for r, v := range sweep {
		d.rank[v] = int32(r)
	}
	// A vertex is in the separator from when its first neighbour is swept until it is itself.
	change := d.change[:n+1]
	clear(change)
	for r, v := range sweep {
		earliest := int32(r)
		for _, w := range d.graph.Columns(v) {
			if d.part[w] == label {
				earliest = min(earliest, d.rank[w])
			}
		}
		change[earliest+1]++
		change[r+1]--
	}
	cost = math.Inf(1)
	separator := int32(0)
	for size := int32(1); size < n; size++ {
		separator += change[size]
		if rest := n - size - separator; rest > 0 {
			// The half keeps cuts between disconnected pieces balanced.
			if c := (float64(separator) + 0.5) / (float64(size) * float64(rest)); c < cost {
				cost, half = c, size
			}
		}
	}
	return cost, half
}

// search lists a part breadth first from root, one connected piece after another.
func (d *dissection) search(root, lo, hi int32) []int32 {
	const unseen = -1
	rest := d.lists[0][lo:hi]
	for _, v := range rest {
		d.rank[v] = unseen
	}
	queue := append(d.queue[:0], root)
	d.rank[root] = 0
	for head := range hi - lo {
		if int(head) == len(queue) {
			for d.rank[rest[0]] != unseen {
				rest = rest[1:]
			}
			queue = append(queue, rest[0])
			d.rank[rest[0]] = 0
		}
		for _, w := range d.graph.Columns(queue[head]) {
			if d.part[w] == lo && d.rank[w] == unseen {
				queue = append(queue, w)
				d.rank[w] = 0
			}
		}
	}
	return queue
}
