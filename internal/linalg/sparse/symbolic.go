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

// analyze orders the unknowns of a and finds where its factor has entries.
func analyze(a *Matrix, coords [][2]float64) (*structure, error) {
	graph := adjacency(a)
	s := &structure{order: dissect(graph, coords), start: make([]int32, a.N+1)}
	s.position = inverse(s.order, a.N)
	parent := s.eliminationTree(graph)

	total := 0
	counts := make([]int32, a.N)
	mark := slices.Repeat([]int32{-1}, a.N)
	var row []int32
	for i := range int32(a.N) {
		row = s.factorRow(row[:0], i, graph, parent, mark)
		for _, j := range row {
			counts[j]++
		}
		total += len(row)
		if total > maxEntries {
			return nil, fmt.Errorf("the factor of this matrix of %d unknowns has more than %d entries; "+
				"use a coarser mesh", a.N, maxEntries)
		}
	}
	for j, count := range counts {
		s.start[j+1] = s.start[j] + count
	}

	s.index = make([]int32, total)
	next := slices.Clone(s.start)
	for i := range int32(a.N) {
		row = s.factorRow(row[:0], i, graph, parent, mark)
		for _, j := range row {
			s.index[next[j]] = i
			next[j]++
		}
	}
	return s, nil
}

// eliminationTree gives each column's first row below the diagonal, or −1.
// See Liu, "The role of elimination trees in sparse factorization" (1990).
func (s *structure) eliminationTree(graph *Matrix) []int32 {
	parent := slices.Repeat([]int32{-1}, graph.N)
	ancestor := slices.Clone(parent)
	for i := range int32(graph.N) {
		for _, v := range graph.row(s.order[i]) {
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
	for _, v := range graph.row(s.order[i]) {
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
