package sparse

import (
	"slices"

	"vmcpipe/internal/linalg/lanes"
)

// Transpose is that of a matrix with so many columns. It has no values if a has none.
func (a *Matrix) Transpose(columns int) *Matrix {
	t := &Matrix{N: columns, Start: offsets(columns, a.Index), Index: make([]int32, len(a.Index)),
		Value: make([]float64, len(a.Value))}
	next := slices.Clone(t.Start)
	for i := range int32(a.N) {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			j := a.Index[k]
			t.Index[next[j]] = i
			if len(a.Value) > 0 {
				t.Value[next[j]] = a.Value[k]
			}
			next[j]++
		}
	}
	return t
}

// Row gives the columns and the values of row i.
func (a *Matrix) Row(i int) ([]int32, []float64) {
	return a.Columns(int32(i)), a.Value[a.Start[i]:a.Start[i+1]]
}

// Builder makes a matrix row by row, from entries in any order, which it sums.
type Builder struct {
	Matrix
	sums    []float64
	inRow   []bool
	columns []int32
}

// NewBuilder is for a matrix with so many columns.
func NewBuilder(columns int) *Builder {
	return &Builder{Matrix: Matrix{Start: []int32{0}}, sums: make([]float64, columns), inRow: make([]bool, columns)}
}

// Add adds to an entry of the present row.
func (b *Builder) Add(column int32, value float64) {
	if !b.inRow[column] {
		b.inRow[column] = true
		b.columns = append(b.columns, column)
	}
	b.sums[column] += value
}

// AddRow adds a multiple of row i of a.
func (b *Builder) AddRow(factor float64, a *Matrix, i int32) {
	for k := a.Start[i]; k < a.Start[i+1]; k++ {
		b.Add(a.Index[k], factor*a.Value[k])
	}
}

// EndRow starts the next row.
func (b *Builder) EndRow() {
	slices.Sort(b.columns)
	if n := len(b.Index); n+len(b.columns) > cap(b.Index) { // append alone would copy a long list five times over
		b.Index = slices.Grow(b.Index, n)
		b.Value = slices.Grow(b.Value, n)
	}
	for _, column := range b.columns {
		b.Index = append(b.Index, column)
		b.Value = append(b.Value, b.sums[column])
		b.sums[column] = 0
		b.inRow[column] = false
	}
	b.columns = b.columns[:0]
	b.Start = append(b.Start, int32(len(b.Index)))
	b.N++
}

// Product is a·b, where b has so many columns.
func Product(a, b *Matrix, columns int) *Matrix {
	product := NewBuilder(columns)
	for i := range a.N {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			product.AddRow(a.Value[k], b, a.Index[k])
		}
		product.EndRow()
	}
	return &product.Matrix
}

// FromLower is the symmetric matrix with this lower triangle.
func FromLower(lower *Matrix) *Matrix {
	upper := lower.Transpose(lower.N)
	whole := &Matrix{N: lower.N, Start: make([]int32, lower.N+1),
		Index: make([]int32, 0, 2*len(lower.Index)), Value: make([]float64, 0, 2*len(lower.Index))}
	for i := range lower.N {
		columns, values := lower.Row(i)
		whole.Index = append(whole.Index, columns...)
		whole.Value = append(whole.Value, values...)
		columns, values = upper.Row(i)
		past, _ := slices.BinarySearch(columns, int32(i+1))
		whole.Index = append(whole.Index, columns[past:]...)
		whole.Value = append(whole.Value, values[past:]...)
		whole.Start[i+1] = int32(len(whole.Index))
	}
	return whole
}

// Apply sets dst = A·x.
func (a *Matrix) Apply(dst, x []float64) {
	for i := range a.N {
		sum := 0.0
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			sum += a.Value[k] * x[a.Index[k]]
		}
		dst[i] = sum
	}
}

// Bilinear multiplies matrices with this pattern, one in each lane, by vectors.
func (a *Matrix) Bilinear() lanes.Bilinear {
	product := lanes.Bilinear{Start: a.Start, Pairs: make([][2]int32, len(a.Index))}
	for e, column := range a.Index {
		product.Pairs[e] = [2]int32{int32(e), column}
	}
	return product
}

// Linear multiplies this matrix by a vector in each lane.
func (a *Matrix) Linear() lanes.Linear {
	return lanes.Linear{Start: a.Start, Index: a.Index, Weight: a.Value}
}
