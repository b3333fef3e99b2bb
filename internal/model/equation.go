package model

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model/builtin"
	"vmcpipe/internal/pde/equation"
	"vmcpipe/internal/prob/param"
)

const (
	diffusionEquation  = "diffusion"
	convectionEquation = "convection-diffusion"
)

// equationProblem is a user's own problem for the built-in finite elements.
type equationProblem struct {
	Equation    string               `json:"equation" required:"true" enum:"diffusion,convection-diffusion" doc:"The equation."`
	Mesh        meshSource           `json:"mesh" required:"true" doc:"A Gmsh file, or n for the unit square in n by n cells."`
	Field       *fieldSettings       `json:"field,omitempty" doc:"A random field, which expressions know as field."`
	Coefficient byRegion             `json:"coefficient" required:"true" doc:"The diffusion coefficient: one expression, or one for each region."`
	Source      byRegion             `json:"source,omitempty" doc:"The right-hand side: one expression, or some by region. It is 0 where none is given."`
	Velocity    []string             `json:"velocity,omitempty" doc:"The two components of the velocity, for convection-diffusion."`
	Boundary    map[string]condition `json:"boundary,omitempty" doc:"Conditions by the name of the boundary's part; a part not named is insulated. The default is the value 0 all round."`
}

type fieldSettings struct {
	Parameters string  `json:"parameters" required:"true" doc:"The name of the entry in parameters that drives the field."`
	Mean       string  `json:"mean" default:"0" doc:"The field's mean, an expression."`
	Mode       string  `json:"mode,omitempty" doc:"The m-th mode, an expression in m, x1 and x2."`
	Covariance string  `json:"covariance,omitempty" enum:"exponential,matern32,matern52,gaussian" doc:"A covariance, whose Karhunen-Loève expansion gives the modes."`
	Length     float64 `json:"length,omitempty" above:"0" doc:"The covariance's correlation length."`
	Std        float64 `json:"std,omitempty" above:"0" doc:"The field's standard deviation."`
}

type condition struct {
	Value string `json:"value,omitempty" doc:"The solution's value, an expression."`
	Flux  string `json:"flux,omitempty" doc:"The inflow, an expression."`
}

// byRegion is expressions by the region's name, or under "" one for the whole mesh.
type byRegion map[string]string

func (b *byRegion) Decode(n *config.Node) error {
	if n.Kind == config.Map {
		return n.Decode((*map[string]string)(b))
	}
	var text string
	err := n.Decode(&text)
	*b = byRegion{"": text}
	return err
}

func (*byRegion) Schema() config.Schema {
	return config.AnyOf(config.SchemaOf(new(string)), config.SchemaOf(&map[string]string{}))
}

func (b byRegion) MarshalJSON() ([]byte, error) {
	if text, whole := b[""]; whole && len(b) == 1 {
		return json.Marshal(text)
	}
	return json.Marshal(map[string]string(b))
}

func (p *equationProblem) load(m *Model, node *config.Node) error {
	if err := m.NeedParameters(node); err != nil {
		return err
	}
	definition, err := p.definition(m, node)
	if err != nil {
		return err
	}
	if err := m.loadMesh(p.Mesh, node.At("mesh")); err != nil {
		return err
	}
	checked, err := equation.New(m.Space.Mesh(), m.Parameters, definition)
	if err != nil {
		var located *equation.Error
		if errors.As(err, &located) {
			return node.At(located.Path...).Errorf("%v", located.Err)
		}
		return node.Errorf("%v", err)
	}
	if checked.Homogeneous() {
		m.Space.SetZeroAt(checked.Fixed())
	}
	if checked.Homogeneous() && !p.hasLoad() {
		m.Warnings = append(m.Warnings,
			"the problem has no source, flux or boundary value, so every solution is zero; add a `source`")
	}
	if unused := slices.DeleteFunc(checked.Unused(), m.inQuantities); len(unused) > 0 {
		m.Warnings = append(m.Warnings, "no expression of the problem uses the parameters "+suggest.List(unused))
	}
	m.Description = fmt.Sprintf("The %s equation on a mesh of %d vertices", p.Equation, m.Space.Size())
	m.Solver, err = builtin.New(builtin.Problem{
		Key:        equationKey(m, checked, definition.Field),
		Parameters: len(m.Parameters),
		Size:       m.Space.Size(),
		Symmetric:  !definition.Convection,
		SetUp:      checked.Solver,
		VarianceKept: func() float64 {
			share, _ := checked.VarianceKept() // 0 if there is no expansion
			return share
		},
	})
	return err
}

// hasLoad reports whether there is a source or a flux.
func (p *equationProblem) hasLoad() bool {
	for _, c := range p.Boundary {
		if c.Flux != "" {
			return true
		}
	}
	return len(p.Source) > 0
}

// equationKey is all that decides the solution at a point.
func equationKey(m *Model, checked *equation.Problem, field *equation.Field) map[string]any {
	key := map[string]any{
		"mesh":       m.Space.ID(),
		"definition": checked.Canonical(),
		"parameters": param.Names(m.Parameters),
	}
	if field != nil {
		// Modes may use the constants, and a covariance's are scaled by the field's own parameters.
		var shaping []param.Parameter
		for i, q := range m.Parameters {
			if q.IsConstant() || field.Covariance != "" && i == field.Parameters[0] {
				shaping = append(shaping, q)
			}
		}
		key["field_parameters"] = shaping
	}
	return key
}

func (p *equationProblem) definition(m *Model, node *config.Node) (equation.Definition, error) {
	d := equation.Definition{Convection: p.Equation == convectionEquation,
		Coefficient: equation.ByRegion(p.Coefficient), Source: equation.ByRegion(p.Source)}
	switch {
	case d.Convection && len(p.Velocity) != 2:
		return d, node.At("velocity").Errorf("convection-diffusion needs a velocity of two expressions, " +
			"such as velocity: [1, 0]")
	case !d.Convection && node.Has("velocity"):
		return d, node.At("velocity").Errorf("diffusion has no velocity; " +
			"remove it, or use `equation: convection-diffusion`")
	case node.Has("boundary") && len(p.Boundary) == 0:
		return d, node.At("boundary").Errorf("with the whole boundary insulated the problem is singular; " +
			"give some part a value")
	}
	copy(d.Velocity[:], p.Velocity)
	if p.Boundary != nil {
		d.Boundary = map[string]equation.Condition{}
		for _, name := range node.Get("boundary").Keys {
			entry := node.At("boundary", name)
			if len(entry.Keys) != 1 {
				return d, entry.Errorf("give either {value: …} or {flux: …}")
			}
			given := p.Boundary[name]
			d.Boundary[name] = equation.Condition{Flux: entry.Has("flux"), Expression: cmp.Or(given.Value, given.Flux)}
		}
	}
	if f := p.Field; f != nil {
		positions, known := m.positionsOf(f.Parameters)
		if positions == nil {
			return d, node.At("field", "parameters").Errorf("no entry of parameters is named %q; %s",
				f.Parameters, suggest.Hint(f.Parameters, known))
		}
		d.Field = &equation.Field{
			Parameters: positions,
			Mean:       f.Mean,
			Mode:       f.Mode,
			Covariance: f.Covariance,
			Length:     f.Length,
			Std:        f.Std,
		}
	}
	return d, nil
}
