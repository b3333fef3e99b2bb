package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate/tt"
)

// constantLevel is the range, relative to its values, up to which an output is the same in every sample.
const constantLevel = stats.RoundingLevel / 10

// Outputs leads from a train that was fitted to some rows back to the outputs that those stand for.
type Outputs struct {
	// Factor is the Cholesky factor that made coordinates of the outputs, or nil if the rows are the outputs.
	Factor *sparse.Factor

	lo, hi []float64 // the range of each output; nil where the factor leaves the fixed ones out
}

// Note takes row-major rows of the given width.
func (o *Outputs) Note(rows []float64, width int) {
	if o.Factor != nil {
		if o.Factor.Size > width {
			return
		}
		coordinates := rows
		rows = make([]float64, len(rows))
		o.Factor.Backward(coordinates, rows)
	}
	for u := range slices.Chunk(rows, width) {
		if o.lo == nil {
			o.lo, o.hi = slices.Clone(u), slices.Clone(u)
		}
		for s, x := range u {
			o.lo[s] = min(o.lo[s], x)
			o.hi[s] = max(o.hi[s], x)
		}
	}
}

// Restore maps the train's first core to the outputs. It may change the train that it is given.
func (o *Outputs) Restore(train *tt.Train) *tt.Train {
	if o.Factor != nil {
		core := &train.Cores[0]
		u := dense.New(core.Right, o.Factor.Size)
		o.Factor.Backward(dense.Transpose(core.Tall()).Data, u.Data)
		core.Size = o.Factor.Size
		core.Data = dense.Transpose(u).Data
	}
	return o.pinConstants(train)
}

// pinConstants makes an output that is the same in every sample, such as a boundary
// value, constant in the train too. Otherwise the fit's error would pass for its variance.
func (o *Outputs) pinConstants(train *tt.Train) *tt.Train {
	size := max(floats.Norm(o.lo, math.Inf(1)), floats.Norm(o.hi, math.Inf(1)))
	values := make([]float64, train.Outputs())
	var variance []float64
	for s, lo := range o.lo {
		if o.Factor == nil { // the outputs may have units of their own
			size = math.Abs(lo)
		}
		if o.hi[s]-lo > constantLevel*size {
			continue
		}
		if variance == nil {
			variance = train.Variance()
		}
		if math.Sqrt(variance[s]) > constantLevel*size {
			values[s] = lo
			clear(dense.Row(train.Cores[0].Tall(), s))
		}
	}
	if floats.Norm(values, 1) == 0 {
		return train
	}
	return train.Add(1, tt.Constant(values, train.Bases))
}
