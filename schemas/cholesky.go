package schemas

import "vmcpipe/internal/linalg/sparse"

// Cholesky is the factor L of a Gram matrix, a row per entry. Entries are in
// the order of their columns, each column's diagonal entry first.
type Cholesky struct {
	Size       int       `meta:"size"` // the number of outputs
	Norm       string    `meta:"norm"`
	Coordinate []int64   `column:"coordinate" doc:"The entry's column: coordinate k of a solution u is the sum of value times u[output] over its entries."`
	Output     []int64   `column:"output" doc:"The entry's row, as the index of a vertex or output, from 0."`
	Value      []float64 `column:"value" doc:"The entry."`
}

func (*Cholesky) schema() (string, int) { return "cholesky", 1 }

// NewCholesky describes the factor of the named norm's Gram matrix.
func NewCholesky(f *sparse.Factor, norm string) *Cholesky {
	c := &Cholesky{Size: f.Size, Norm: norm, Value: f.Value,
		Coordinate: make([]int64, len(f.Value)), Output: make([]int64, len(f.Value))}
	for k := range f.Order {
		for e := f.Start[k]; e < f.Start[k+1]; e++ {
			c.Coordinate[e], c.Output[e] = int64(k), int64(f.Order[f.Index[e]])
		}
	}
	return c
}

// Factor undoes NewCholesky.
func (c *Cholesky) Factor() *sparse.Factor {
	f := &sparse.Factor{Size: c.Size, Value: c.Value, Index: make([]int32, len(c.Value))}
	position := make([]int32, c.Size)
	for e, k := range c.Coordinate {
		if int(k) == len(f.Order) {
			position[c.Output[e]] = int32(k)
			f.Order = append(f.Order, int32(c.Output[e]))
			f.Start = append(f.Start, int32(e))
		}
	}
	f.Start = append(f.Start, int32(len(c.Value)))
	for e, output := range c.Output {
		f.Index[e] = position[output]
	}
	return f
}
