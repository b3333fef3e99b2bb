package sparse

import (
	"math"
	"slices"

	"vmcpipe/internal/linalg/lanes"
)

// diagonalPreference is how small a diagonal entry may be, beside the largest of
// its column, and still be the pivot. Staying on the diagonal keeps the fill that
// the ordering planned for.
const diagonalPreference = 0.1

// solvePivoting solves one lane's system by LU with partial pivoting and a step of
// refinement. It reports whether the matrix could be factored.
func (b *Batch) solvePivoting(x, rhs []lanes.Vec, lane int) bool {
	p := b.plan
	n := p.pattern.N
	columns := make([][]coefficient, n)
	for i := range int32(n) {
		for e := p.pattern.Start[i]; e < p.pattern.Start[i+1]; e++ {
			j := p.position[p.pattern.Index[e]]
			columns[j] = append(columns[j], coefficient{p.position[i], b.Values[e][lane]})
		}
	}
	lu := factorPivoting(columns)
	if lu == nil {
		return false
	}
	for i := range x {
		x[i][lane] = 0
	}
	load := make([]float64, n)
	for range 2 { // the solve, and its refinement
		for i, r := range b.residual(x, rhs) {
			load[p.position[i]] = r[lane]
		}
		for k, change := range lu.solve(load) {
			x[p.order[k]][lane] += change
		}
	}
	return true
}

// coefficient is an entry of a sparse column.
type coefficient struct {
	row   int32
	value float64
}

// pivotedLU is a factorisation by columns, by the method of Gilbert and Peierls,
// "Sparse partial pivoting in time proportional to arithmetic operations" (1988).
type pivotedLU struct {
	// Step k divides by pivots[k]. lower[k] has rows of the matrix, and upper[k] earlier steps.
	pivots       []coefficient
	lower, upper [][]coefficient
	stepOf       []int32 // the step that took a row as its pivot, or −1
	seen         []int32 // the last step whose search met a row
}

// factorPivoting returns nil if the matrix is singular to working precision.
func factorPivoting(columns [][]coefficient) *pivotedLU {
	n := len(columns)
	lu := &pivotedLU{stepOf: slices.Repeat([]int32{-1}, n), seen: slices.Repeat([]int32{-1}, n)}
	dense := make([]float64, n)
	var rows []int32
	for k := range int32(n) {
		rows = rows[:0]
		scale := 0.0
		for _, c := range columns[k] {
			rows = lu.reach(rows, c.row, k)
			dense[c.row] = c.value
			scale = max(scale, math.Abs(c.value))
		}
		var lower, upper []coefficient
		var pivot coefficient
		for _, i := range slices.Backward(rows) {
			value := dense[i]
			if step := lu.stepOf[i]; step >= 0 {
				upper = append(upper, coefficient{step, value})
				subtract(dense, lu.lower[step], value)
			} else if math.Abs(value) > math.Abs(pivot.value) {
				pivot = coefficient{i, value}
			}
		}
		if !(math.Abs(pivot.value)*maxCancellation > scale) {
			return nil
		}
		if lu.stepOf[k] < 0 && math.Abs(dense[k]) >= diagonalPreference*math.Abs(pivot.value) {
			pivot = coefficient{k, dense[k]}
		}
		lu.stepOf[pivot.row] = k
		for _, i := range rows {
			if lu.stepOf[i] < 0 {
				lower = append(lower, coefficient{i, dense[i] / pivot.value})
			}
			dense[i] = 0
		}
		lu.pivots = append(lu.pivots, pivot)
		lu.lower = append(lu.lower, lower)
		lu.upper = append(lu.upper, upper)
	}
	return lu
}

// reach appends the rows that an entry in row i fills in, each after all that it fills in itself.
func (lu *pivotedLU) reach(rows []int32, i, step int32) []int32 {
	if lu.seen[i] == step {
		return rows
	}
	lu.seen[i] = step
	if pivotStep := lu.stepOf[i]; pivotStep >= 0 {
		for _, c := range lu.lower[pivotStep] {
			if lu.seen[c.row] != step {
				rows = lu.reach(rows, c.row, step)
			}
		}
	}
	return append(rows, i)
}

// solve overwrites rhs and returns the solution.
func (lu *pivotedLU) solve(rhs []float64) []float64 {
	x := make([]float64, len(rhs))
	for k, pivot := range lu.pivots {
		x[k] = rhs[pivot.row]
		subtract(rhs, lu.lower[k], x[k])
	}
	for k, pivot := range slices.Backward(lu.pivots) {
		x[k] /= pivot.value
		subtract(x, lu.upper[k], x[k])
	}
	return x
}

func subtract(dense []float64, column []coefficient, scale float64) {
	for _, c := range column {
		dense[c.row] -= scale * c.value
	}
}
