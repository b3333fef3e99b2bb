package export

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/format/columnar"
	"vmcpipe/internal/format/npy"
	"vmcpipe/internal/format/vtu"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

// Surrogate is a stored train as a function of all parameters, constants too. It is a umbridge.Model.
type Surrogate struct {
	stored *schemas.Surrogate
	train  *tt.Train
}

// Surrogate reads the stage's surrogate.
func (s Source) Surrogate(ctx context.Context) (*Surrogate, error) {
	objects := task.WithRole(s.Stage.Objects, schemas.RoleSurrogate)
	if len(objects) == 0 {
		return nil, config.Errorf("stage %q is of kind %s, and has no surrogate; name a reconstruct, adapt or evolve stage", s.Stage.Name, s.Stage.Kind)
	}
	step := len(objects) - 1
	if s.Step != nil {
		if step == 0 {
			return nil, config.Errorf("--step is for an evolve stage, and %q is of kind %s", s.Stage.Name, s.Stage.Kind)
		} else if *s.Step < 0 || *s.Step > step {
			return nil, config.Errorf("--step %d is out of range; stage %q has the steps 0 to %d", *s.Step, s.Stage.Name, step)
		}
		step = *s.Step
	}
	data, err := s.read(ctx, objects[step])
	if err != nil {
		return nil, err
	}
	surrogate := &Surrogate{stored: &schemas.Surrogate{}}
	if err := schemas.Decode(data, surrogate.stored); err != nil {
		return nil, err
	}
	surrogate.train, err = surrogate.stored.Train()
	return surrogate, err
}

// Sizes are the numbers of parameters and of outputs.
func (s *Surrogate) Sizes() (in, out int) { return len(s.stored.Parameters), s.train.Outputs() }

// varying drops the constants from points, and refuses a value that has no logarithm where one is taken.
func (s *Surrogate) varying(y []float64) ([]float64, error) {
	if i := s.undefinedAt(y); i >= 0 {
		p := s.stored.Parameters[i%len(s.stored.Parameters)]
		return nil, fmt.Errorf("%s is %v, but it is %s and must be above 0", p.Name, y[i], p.Distribution)
	}
	return param.VaryingColumns(s.stored.Parameters, y), nil
}

func (s *Surrogate) undefinedAt(y []float64) int {
	for i, value := range y {
		if d := s.stored.Parameters[i%len(s.stored.Parameters)].Distribution; value <= 0 && (d == param.LogNormal || d == param.LogUniform) {
			return i
		}
	}
	return -1
}

// Evaluate gives the outputs at one point.
func (s *Surrogate) Evaluate(y []float64) ([]float64, error) {
	y, err := s.varying(y)
	if err != nil {
		return nil, err
	}
	u := make([]float64, s.train.Outputs())
	s.train.Evaluate(y, u)
	return u, nil
}

// Gradient is J(y)ᵀ·sens; it is 0 in the constants.
func (s *Surrogate) Gradient(y, sens []float64) ([]float64, error) {
	gradient := make([]float64, len(y))
	y, err := s.varying(y)
	if err != nil {
		return nil, err
	}
	slopes := s.train.Gradient(y, sens)
	for k, m := range param.Varying(s.stored.Parameters) {
		gradient[m] = slopes[k]
	}
	return gradient, nil
}

// ApplyJacobian is J(y)·vec.
func (s *Surrogate) ApplyJacobian(y, vec []float64) ([]float64, error) {
	y, err := s.varying(y)
	if err != nil {
		return nil, err
	}
	vec = param.VaryingColumns(s.stored.Parameters, vec)
	var product []float64
	for row := range slices.Chunk(s.train.Jacobian(y), len(y)) {
		product = append(product, floats.Dot(row, vec))
	}
	return product, nil
}

func (s *Surrogate) content() content {
	c := content{tables: s.tables, arrays: s.arrays}
	if s.stored.Density == nil {
		c.fields = func() ([]vtu.Field, error) {
			return momentsContent(&schemas.Moments{Mean: s.train.Mean(), Variance: s.train.Variance()}).fields()
		}
	}
	return c
}

// tables has a row for each entry of each core.
func (s *Surrogate) tables(yield func(*columnar.Table) error) error {
	for m, core := range s.train.Cores {
		n := len(core.Data)
		left, index, right := make([]int64, n), make([]int64, n), make([]int64, n)
		for e := range n {
			left[e], index[e], right[e] = int64(e/core.Right/core.Size), int64(e/core.Right%core.Size), int64(e%core.Right)
		}
		if err := yield(&columnar.Table{Columns: []columnar.Column{
			{Name: "core", Doc: "The core; 0 runs over the outputs.", Ints: slices.Repeat([]int64{int64(m)}, n)},
			{Name: "left", Doc: "The index on its first axis.", Ints: left},
			{Name: "index", Doc: "The output, or the polynomial's degree.", Ints: index},
			{Name: "right", Doc: "The index on its last axis.", Ints: right},
			{Name: "value", Doc: "The entry.", Floats: core.Data},
		}}); err != nil {
			return err
		}
	}
	return nil
}

func (s *Surrogate) arrays(a *npy.ArchiveWriter) error {
	stored, modes := s.stored, len(s.train.Bases)
	err := cmp.Or(a.Strings("parameter_names", stored.Parameter[1:]), a.Strings("family", stored.Family[1:]), writeOutputNames(a, stored.Outputs),
		a.Ints("log", stored.Log[1:], modes), a.Floats("shift", stored.Shift[1:], modes), a.Floats("scale", stored.Scale[1:], modes))
	for m, core := range s.train.Cores {
		if err = cmp.Or(err, a.Floats(fmt.Sprint("core", m), core.Data, core.Left, core.Size, core.Right)); m > 0 {
			err = cmp.Or(err, a.Floats(fmt.Sprint("a", m), stored.A.Row(m)[:core.Size], core.Size),
				a.Floats(fmt.Sprint("b", m), stored.B.Row(m)[:core.Size], core.Size))
		}
	}
	return err
}
