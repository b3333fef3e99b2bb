// Package sparse factors sparse matrices whose pattern is symmetric.
//
// Unknowns are ordered by nested dissection. A factor is stored by columns, each
// with its diagonal entry first and its other rows ascending. Cholesky factors
// one matrix, and Panels solve with one large factor in all lanes. A Plan and its
// Batches factor many matrices with one pattern, lanes.Width at a time.
package sparse

import (
	"cmp"
	"slices"
)

// Matrix is a matrix of N compressed rows. Row i has the entries
// Start[i] ≤ k < Start[i+1], whose columns Index[k] ascend. A symmetric matrix
// holds both triangles.
type Matrix struct {
	N            int
	Start, Index []int32
	Value        []float64
}

// FromTriplets builds a matrix of n rows from its entries. Duplicates are summed
// in the order given.
func FromTriplets(n int, rows, cols []int32, values []float64) *Matrix {
	type entry struct {
		col   int32
		value float64
	}
	start := offsets(n, rows)
	next := slices.Clone(start)
	byRow := make([]entry, len(rows))
	for k, i := range rows {
		byRow[next[i]] = entry{cols[k], values[k]}
		next[i]++
	}
	a := &Matrix{N: n, Start: make([]int32, n+1)}
	kept := byRow[:0]
	for i := range n {
		row := byRow[start[i]:start[i+1]]
		slices.SortStableFunc(row, func(x, y entry) int { return cmp.Compare(x.col, y.col) })
		for k, e := range row {
			if k > 0 && kept[len(kept)-1].col == e.col {
				kept[len(kept)-1].value += e.value
			} else {
				kept = append(kept, e)
			}
		}
		a.Start[i+1] = int32(len(kept))
	}
	a.Index, a.Value = make([]int32, len(kept)), make([]float64, len(kept))
	for k, e := range kept {
		a.Index[k], a.Value[k] = e.col, e.value
	}
	return a
}

// Quadratic is xᵀAx.
func (a *Matrix) Quadratic(x []float64) float64 {
	total := 0.0
	for i := range a.N {
		sum := 0.0
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			sum += a.Value[k] * x[a.Index[k]]
		}
		total += x[i] * sum
	}
	return total
}

// Find is the position of entry (i, j) in Index and Value, or −1 if it is not stored.
func (a *Matrix) Find(i, j int32) int32 {
	k, found := slices.BinarySearch(a.Columns(i), j)
	if !found {
		return -1
	}
	return a.Start[i] + int32(k)
}

// Columns are those of the entries in row i.
func (a *Matrix) Columns(i int32) []int32 { return a.Index[a.Start[i]:a.Start[i+1]] }

// offsets gives where each of n groups starts once items are sorted by their groups.
func offsets(n int, groups []int32) []int32 {
	start := make([]int32, n+1)
	for _, g := range groups {
		start[g+1]++
	}
	for i := range n {
		start[i+1] += start[i]
	}
	return start
}

// inverse gives the position in order of each of 0 … n−1, or −1.
func inverse(order []int32, n int) []int32 {
	position := slices.Repeat([]int32{-1}, n)
	for k, i := range order {
		position[i] = int32(k)
	}
	return position
}
