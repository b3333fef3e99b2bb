package export

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/format/table"
	"vmcpipe/internal/format/textfile"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/param"
	"vmcpipe/schemas"
)

// blockValues is how many outputs are computed at a time.
const blockValues = 1 << 21

// Prediction says where to evaluate a surrogate.
type Prediction struct {
	Points  string // a file
	Density bool   // also give the Fokker–Planck density
	Warn    func(string)
}

// Predict writes the stage's surrogate at the points.
func (s Source) Predict(ctx context.Context, w io.Writer, format Format, p Prediction) error {
	surrogate, err := s.Surrogate(ctx)
	if err != nil {
		return err
	}
	parameters := surrogate.stored.Parameters
	at, err := textfile.Interruptibly(ctx, func() (pointsFile, error) { return surrogate.readPoints(p.Points) })
	if err != nil {
		return err
	}
	t, y := at.table, at.y
	for _, text := range t.Warnings() {
		p.Warn(text)
	}
	n, m, width := t.Rows(), len(parameters), surrogate.train.Outputs()
	place := func(i int) string { return t.Place(i/m, parameters[i%m].Name) }
	varying, err := surrogate.varying(y)
	if err != nil {
		return config.Errorf("%s: %v", place(surrogate.undefinedAt(y)), err)
	}
	if outside := param.Outside(parameters, y); len(outside) > 0 {
		i := outside[0]
		p.Warn(fmt.Sprintf("%s: %v is outside the support of %q, which is %s (%s in all); the surrogate extrapolates there, and may be far off",
			place(i), y[i], parameters[i%m].Name, parameters[i%m], wording.Counted(len(outside), "such value")))
	}
	predicted := &samples{outputs: surrogate.stored.Outputs, width: width, onMesh: true, points: schemas.Points{Names: param.Names(parameters),
		Sample: schemas.Positions(n), Weight: slices.Repeat([]float64{1}, n), Parameters: schemas.Matrix(y, n, m)}}
	predicted.blocks = func(yield func([]float64) error) error {
		modes, rows := len(varying)/n, min(n, max(1, blockValues/width))
		buffer := make([]float64, rows*width)
		for first := 0; first < n && ctx.Err() == nil; first += rows {
			count := min(rows, n-first)
			u := buffer[:count*width]
			surrogate.train.Evaluate(varying[first*modes:(first+count)*modes], u)
			if bad := slices.IndexFunc(u, func(x float64) bool { return !dense.Finite(x) }); bad >= 0 {
				return config.Errorf("%s: the surrogate overflows at this point, which is far outside its distribution; correct it", t.Place(first+bad/width, ""))
			}
			if err := yield(u); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	if p.Density {
		if predicted.density, err = surrogate.density(y, t); err != nil {
			return err
		}
	}
	return s.write(w, format, predicted.content())
}

// pointsFile is a table, and the parameters in each of its rows.
type pointsFile struct {
	table *table.Table
	y     []float64
}

func (s *Surrogate) readPoints(path string) (pointsFile, error) {
	t, err := table.Read(path)
	if err != nil {
		return pointsFile{}, config.BadInput(err)
	}
	t.Reserve(s.stored.Outputs)
	y, err := t.Match(param.Names(s.stored.Parameters), param.Constants(s.stored.Parameters))
	return pointsFile{t, y}, config.BadInput(err)
}

// density is exp(−2V/σ²)·u at the points of the table.
func (s *Surrogate) density(y []float64, t *table.Table) ([]float64, error) {
	d := s.stored.Density
	if d == nil {
		return nil, config.Errorf("--density is for the surrogate of an evolve stage")
	}
	names := param.Names(s.stored.Parameters)
	potential, err := formula.Parse(d.Potential, names)
	if err != nil {
		return nil, err
	}
	values := make([]float64, t.Rows())
	s.train.Evaluate(y, values)
	for i := range values {
		v := potential.Eval(y[i*len(names) : (i+1)*len(names)])
		if values[i] *= math.Exp(-2 * v / (d.Sigma * d.Sigma)); !dense.Finite(values[i]) {
			return nil, config.Errorf("%s: the potential is %g here, so the density is no finite number; add a constant to the potential that puts its minimum near 0", t.Place(i, ""), v)
		}
	}
	return values, nil
}
