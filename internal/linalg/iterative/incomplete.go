package iterative

import (
	"slices"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

// Incomplete is the plan of an LU factorisation that keeps to the matrix's own pattern. Several goroutines may share
// it. The factors are one array: the rows of U, each with the reciprocal of its diagonal entry first, and then L.
type Incomplete struct {
	pattern *sparse.Matrix
	product lanes.Bilinear // A·x
	source  []int32        // the matrix entry that each entry of the factors starts as
	upper   sparse.Matrix  // without values
	lower   lanes.Bilinear // the entries of L with their columns
}

// NewIncomplete takes a pattern that has all of the diagonal.
func NewIncomplete(pattern *sparse.Matrix) *Incomplete {
	f := &Incomplete{pattern: pattern, product: pattern.Bilinear()}
	f.upper.Start = []int32{0}
	f.lower.Start = []int32{0}
	for i := range int32(pattern.N) {
		for e := pattern.Find(i, i); e < pattern.Start[i+1]; e++ {
			f.upper.Index = append(f.upper.Index, pattern.Index[e])
			f.source = append(f.source, e)
		}
		f.upper.Start = append(f.upper.Start, int32(len(f.source)))
	}
	for i := range int32(pattern.N) {
		for e := pattern.Start[i]; pattern.Index[e] < i; e++ {
			f.lower.Pairs = append(f.lower.Pairs, [2]int32{int32(len(f.source)), pattern.Index[e]})
			f.source = append(f.source, e)
		}
		f.lower.Start = append(f.lower.Start, int32(len(f.lower.Pairs)))
	}
	return f
}

func (f *Incomplete) factor(factors, values []lanes.Vec) {
	lanes.Gather(factors, values, f.source)
	inRow := slices.Repeat([]int32{-1}, f.pattern.N) // the present row's entry in each column
	for i := range f.pattern.N {
		left := f.lower.Pairs[f.lower.Start[i]:f.lower.Start[i+1]]
		diagonal := f.upper.Start[i]
		for _, entry := range left {
			inRow[entry[1]] = entry[0]
		}
		for e := diagonal; e < f.upper.Start[i+1]; e++ {
			inRow[f.upper.Index[e]] = e
		}
		for _, entry := range left {
			f.eliminate(factors, &factors[entry[0]], entry[1], inRow)
		}
		for l, pivot := range factors[diagonal] {
			factors[diagonal][l] = 1 / pivot
		}
		for _, column := range f.pattern.Index[f.pattern.Start[i]:f.pattern.Start[i+1]] {
			inRow[column] = -1
		}
	}
}

// eliminate turns an entry in column k into its multiplier, and takes that times row k from the present row.
func (f *Incomplete) eliminate(factors []lanes.Vec, multiplier *lanes.Vec, k int32, inRow []int32) {
	for l, reciprocal := range &factors[f.upper.Start[k]] {
		multiplier[l] *= reciprocal
	}
	for e := f.upper.Start[k] + 1; e < f.upper.Start[k+1]; e++ {
		if target := inRow[f.upper.Index[e]]; target >= 0 {
			lanes.SubScaled(factors[target:target+1], factors[e:], multiplier)
		}
	}
}

// solve replaces x by (LU)⁻¹x.
func (f *Incomplete) solve(x, factors []lanes.Vec) {
	f.lower.SubFrom(x, factors, x)
	lanes.Backward(x, factors, f.upper.Start, f.upper.Index)
}
