package sparse

import (
	"fmt"
	"slices"
)

// maxEntries bounds a factor, so that positions in L and U together fit an int32.
const maxEntries = 1_000_000_000

// structure is an ordering of the unknowns and the pattern of the factor in that order.
type structure struct {
	order, position []int32 // order[k] is the k-th unknown, and position its inverse
	start, index    []int32
}

// Analysis is an ordering of a pattern's unknowns, with the size of the factor in that order.
type Analysis struct {
	// Entries counts those of the factor, and Work the products that computing it takes.
	Entries, Work int

	structure *structure // without its index
	graph     *Matrix
	parent    []int32
}

// Order analyses a pattern, or gives nil if its factor has more entries than the limit. coords are the unknowns'
// positions, or nil.
func Order(pattern *Matrix, coords [][3]float64, limit int) *Analysis {
	n := pattern.N
	a := &Analysis{graph: adjacency(pattern)}
	s := &structure{order: fillOrder(a.graph, coords), start: make([]int32, n+1)}
	s.position = inverse(s.order, n)
	a.structure = s
	a.parent = s.eliminationTree(a.graph)

	counts := make([]int32, n)
	mark := slices.Repeat([]int32{-1}, n)
	var row []int32
	for i := range int32(n) {
		row = s.factorRow(row[:0], i, a.graph, a.parent, mark)
		for _, j := range row {
			counts[j]++
		}
		a.Entries += len(row)
		if a.Entries > min(limit, maxEntries) {
			return nil
		}
	}
	for j, count := range counts {
		s.start[j+1] = s.start[j] + count
		a.Work += int(count) * int(count) / 2
	}
	return a
}

// analyze orders the unknowns of a and finds where its factor has entries.
func analyze(a *Matrix, coords [][3]float64) (*structure, error) {
	analysis := Order(a, coords, maxEntries)
	if analysis == nil {
		return nil, fmt.Errorf("the factor of this matrix of %d unknowns has more than %d entries; "+
			"use a coarser mesh", a.N, maxEntries)
	}
	return analysis.pattern(), nil
}

func (a *Analysis) pattern() *structure {
	s := *a.structure
	s.index = make([]int32, a.Entries)
	next := slices.Clone(s.start)
	mark := slices.Repeat([]int32{-1}, a.graph.N)
	var row []int32
	for i := range int32(a.graph.N) {
		row = s.factorRow(row[:0], i, a.graph, a.parent, mark)
		for _, j := range row {
			s.index[next[j]] = i
			next[j]++
		}
	}
	return &s
}

// eliminationTree gives each column's first row below the diagonal, or −1.
// See Liu, "The role of elimination trees in sparse factorization" (1990).
func (s *structure) eliminationTree(graph *Matrix) []int32 {
	parent := slices.Repeat([]int32{-1}, graph.N)
	ancestor := slices.Clone(parent)
	for i := range int32(graph.N) {
		for _, v := range graph.Columns(s.order[i]) {
			for j := s.position[v]; j >= 0 && j < i; {
				next := ancestor[j]
				ancestor[j] = i
				if next < 0 {
					parent[j] = i
				}
				j = next
			}
		}
	}
	return parent
}

// factorRow appends the columns of the factor's row i: those on the tree's paths
// from the matrix's entries up to i. Rows must be asked for in order from 0.
func (s *structure) factorRow(row []int32, i int32, graph *Matrix, parent, mark []int32) []int32 {
	row = append(row, i)
	mark[i] = i
	for _, v := range graph.Columns(s.order[i]) {
		for j := s.position[v]; j < i && mark[j] != i; j = parent[j] {
			row = append(row, j)
			mark[j] = i
		}
	}
	return row
}

func (s *structure) column(j int32) []int32 { return s.index[s.start[j]:s.start[j+1]] }

// find is the position of entry (i, j) of the factor, with i ≥ j.
func (s *structure) find(i, j int32) int32 {
	k, _ := slices.BinarySearch(s.column(j), i)
	return s.start[j] + int32(k)
}

// supernodes gives the first column of each run of at most width columns that
// have the same rows below the run, and then the number of columns.
func (s *structure) supernodes(width int32) []int32 {
	n := int32(len(s.order))
	var firsts []int32
	for j := range n {
		if j > 0 && j-firsts[len(firsts)-1] < width {
			if before := s.column(j - 1); len(before) == len(s.column(j))+1 && before[1] == j {
				continue
			}
		}
		firsts = append(firsts, j)
	}
	return append(firsts, n)
}
