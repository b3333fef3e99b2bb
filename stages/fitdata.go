package stages

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/model"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/fit"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

// keptBytes is the most data that a fit keeps in memory between its passes.
const keptBytes = 128 << 20

// fitData is the samples of a fit, which it reads several times.
type fitData struct {
	work    *task.Work
	count   int
	factor  *sparse.Factor // nil unless the rows are coordinates
	points  schemas.Points
	outputs []string
	width   int
	kept    [][]float64 // all rows, if they are few enough
	lo, hi  []float64   // the range of each output; nil where the factor leaves the fixed ones out
}

// scan passes on the first count rows of the task's solutions or coordinates.
func (d *fitData) scan(use func(points *schemas.Points, outputs []string, rows []float64) error) error {
	left := d.count
	take := func(points *schemas.Points, outputs []string, rows schemas.Lists) error {
		n := min(left, len(points.Sample))
		left, d.width = left-n, rows.Width()
		return use(points.Slice(0, n), outputs, rows.Values[:n*d.width])
	}
	if d.factor != nil {
		return each(d.work, task.WithRole(d.work.Inputs, schemas.RoleCoordinates), func(c *schemas.Coordinates) error {
			return take(&c.Points, c.Outputs, c.Coordinates)
		})
	}
	return eachSolutions(d.work, d.work.Inputs, func(s *schemas.Solutions) error { return take(&s.Points, s.Outputs, s.Solution) })
}

func readFitData(w *task.Work, count int) (*fitData, error) {
	d := &fitData{work: w, count: count}
	cholesky, err := read[schemas.Cholesky](w, schemas.RoleCholesky)
	if err != nil {
		return nil, err
	} else if cholesky != nil {
		d.factor = cholesky.Factor()
	}
	return d, d.scan(func(points *schemas.Points, outputs []string, rows []float64) error {
		d.points.Names, d.outputs = points.Names, outputs
		for i := range points.Sample {
			d.points.Add(points, i)
		}
		if 8*count*d.width <= keptBytes {
			d.kept = append(d.kept, rows)
		}
		d.noteRanges(rows)
		return nil
	})
}

func (d *fitData) noteRanges(rows []float64) {
	if d.factor != nil {
		if d.factor.Size > d.width {
			return
		}
		coordinates := rows
		rows = make([]float64, len(rows))
		d.factor.Backward(coordinates, rows)
	}
	for u := range slices.Chunk(rows, d.width) {
		if d.lo == nil {
			d.lo, d.hi = slices.Clone(u), slices.Clone(u)
		}
		for s, x := range u {
			d.lo[s], d.hi[s] = min(d.lo[s], x), max(d.hi[s], x)
		}
	}
}

func (d *fitData) forFit(key fitKey) fit.Data {
	data := fit.Data{Y: param.VaryingColumns(key.Parameters, d.points.Parameters.Values), Drawn: key.Drawn,
		Outputs: d.width, OutputNames: d.outputs}
	data.Parameters = param.WithoutConstants(key.Parameters)
	if d.points.Weighted() {
		data.Weights = d.points.Weight
	}
	data.Scan = func(yield func([]float64) error) error {
		if d.kept == nil {
			return d.scan(func(_ *schemas.Points, _ []string, rows []float64) error { return yield(rows) })
		}
		for _, rows := range d.kept {
			if err := yield(rows); err != nil {
				return err
			}
		}
		return nil
	}
	return data
}

// inOutputs maps a train's first core from the rows' coordinates back to the outputs.
func (d *fitData) inOutputs(train *tt.Train) *tt.Train {
	if core := &train.Cores[0]; d.factor != nil {
		u := make([]float64, core.Right*d.factor.Size)
		d.factor.Backward(transposed(core.Data, core.Size, core.Right), u)
		core.Size, core.Data = d.factor.Size, transposed(u, core.Right, d.factor.Size)
	}
	return d.pinConstants(train)
}

// pinConstants makes an output that is the same in every sample, such as a boundary
// value, constant in the train too. Otherwise the fit's error would pass for its variance.
func (d *fitData) pinConstants(train *tt.Train) *tt.Train {
	size := max(floats.Norm(d.lo, math.Inf(1)), floats.Norm(d.hi, math.Inf(1)))
	var variance, values []float64
	for s, lo := range d.lo {
		if d.factor == nil { // the outputs may have units of their own
			size = math.Abs(lo)
		}
		if d.hi[s]-lo > model.RoundingLevel/10*size {
			continue
		}
		if variance == nil {
			variance = train.Variance()
		}
		if core := train.Cores[0]; math.Sqrt(variance[s]) > model.RoundingLevel/10*size {
			if values == nil {
				values = make([]float64, core.Size)
			}
			values[s] = lo
			clear(core.Data[s*core.Right : (s+1)*core.Right])
		}
	}
	if floats.Norm(values, 1) == 0 {
		return train
	}
	return train.Add(1, tt.Constant(values, train.Bases))
}

func transposed(a []float64, rows, columns int) []float64 {
	return dense.Transpose(dense.View(rows, columns, a)).Data
}
