package equation

import (
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/randfield"
	"vmcpipe/internal/prob/param"
)

const fieldName = "field"

// Problem is a checked Definition on a mesh. It is safe for concurrent use.
type Problem struct {
	mesh       *mesh.Mesh
	parameters []param.Parameter
	canonical  Definition
	used       []bool // by parameter
	field      *field // nil if there is none

	centroids, vertices, midpoints sites
	dirichlet                      []int32    // the vertices' numbers
	neumann                        [][2]int32 // the midpoints' edges

	coefficient, source, value, flux datum
	velocity                         [2]datum
}

// sites are the points at which some of the data take their values.
type sites struct{ points [][2]float64 }

// datum is one input of the solver, such as the coefficient.
type datum struct {
	sites   *sites
	values  []float64 // by site: those that do not depend on the sample
	varying []piece
}

// piece is an expression with the sites where it holds, in ascending order.
type piece struct {
	expression
	at []int32
}

// expression is a formula in which the constant parameters have become numbers.
type expression struct {
	*formula.Formula
	path              []string
	varies, usesField bool
}

// New checks all that can be checked without the expensive set-up. Its errors are of type *Error.
func New(m *mesh.Mesh, parameters []param.Parameter, d Definition) (*Problem, error) {
	p := &Problem{mesh: m, parameters: parameters, used: make([]bool, len(parameters))}
	p.centroids.points = make([][2]float64, len(m.Triangles))
	for t := range m.Triangles {
		p.centroids.points[t] = m.Centroid(t)
	}
	steps := []func(Definition) error{
		p.defineField, p.defineCoefficient, p.defineSource, p.defineVelocity, p.defineBoundary,
	}
	for _, define := range steps {
		if err := define(d); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Canonical is the definition with its defaults filled in and its expressions in canonical form.
func (p *Problem) Canonical() Definition { return p.canonical }

// Fixed says for each vertex whether a boundary condition gives its value.
func (p *Problem) Fixed() []bool {
	fixed := make([]bool, len(p.mesh.Vertices))
	for _, v := range p.dirichlet {
		fixed[v] = true
	}
	return fixed
}

// Homogeneous reports whether every boundary value is 0 for every sample.
func (p *Problem) Homogeneous() bool {
	return p.value.varying == nil && !slices.ContainsFunc(p.value.values, func(x float64) bool { return x != 0 })
}

// Unused names the parameters that no expression uses, directly or through the field.
func (p *Problem) Unused() []string {
	var names []string
	for i, used := range p.used {
		if !used && (!p.usesField() || !p.field.used[i]) {
			names = append(names, p.parameters[i].Name)
		}
	}
	return names
}

// VarianceKept is the share of a covariance's variance that the field's modes keep.
// It takes as long as the expansion, unless Solver has made that already.
func (p *Problem) VarianceKept() (share float64, ok bool) {
	if !p.usesField() || p.field.expansion == nil {
		return 0, false
	}
	return p.field.expansion().VarianceKept, true
}

func (p *Problem) data() []*datum {
	return []*datum{&p.coefficient, &p.source, &p.velocity[0], &p.velocity[1], &p.value, &p.flux}
}

func (p *Problem) usesField() bool { return slices.ContainsFunc(p.data(), (*datum).usesField) }

func (d *datum) usesField() bool {
	return slices.ContainsFunc(d.varying, func(part piece) bool { return part.usesField })
}

func errorAt(path []string, format string, args ...any) error {
	return &Error{path, fmt.Errorf(format, args...)}
}

// parse compiles an expression and marks the parameters that it uses. The parameters come
// first among its variables, so a batch of samples serves as their values.
func (p *Problem) parse(text string, used []bool, path ...string) (expression, error) {
	f, err := formula.Parse(text, append(param.Names(p.parameters), "x1", "x2", fieldName))
	if err != nil {
		return expression{}, &Error{path, err}
	}
	e := expression{Formula: f.Fix(p.constants()), path: path, usesField: f.Uses(fieldName)}
	for i, parameter := range p.parameters {
		name := parameter.Name
		if !f.Uses(name) {
			continue
		}
		if name == "x1" || name == "x2" || name == fieldName && p.canonical.Field != nil {
			return e, errorAt(path, "%s is both a parameter and a built-in name; rename the parameter", name)
		}
		used[i] = true
		e.varies = e.varies || !parameter.IsConstant()
		e.usesField = e.usesField && name != fieldName
	}
	if e.usesField && p.field == nil {
		return e, errorAt(path,
			"field has no value here; it needs the problem's field setting, and cannot be used within it")
	}
	e.varies = e.varies || e.usesField
	return e, nil
}

func (p *Problem) constants() map[string]float64 {
	values := map[string]float64{}
	for _, parameter := range p.parameters {
		if parameter.IsConstant() {
			values[parameter.Name] = parameter.Value
		}
	}
	return values
}

// newDatum evaluates and checks the pieces that do not depend on the sample, and keeps the others.
func newDatum(s *sites, pieces []piece, positive bool) (datum, error) {
	d := datum{sites: s, values: make([]float64, len(s.points))}
	for _, part := range pieces {
		if len(part.at) == 0 {
			continue
		}
		if part.varies {
			d.varying = append(d.varying, part)
			continue
		}
		for i, value := range part.At(s.coordinates(part.at)) {
			site := part.at[i]
			switch {
			case math.IsNaN(value) || math.IsInf(value, 0):
				return d, errorAt(part.path, "the value at %s is %v; it must be finite",
					mesh.Place(s.points[site]), value)
			case positive && value <= 0:
				return d, errorAt(part.path, "the value at %s is %.6g; it must be positive",
					mesh.Place(s.points[site]), value)
			}
			d.values[site] = value
		}
	}
	return d, nil
}

func (s *sites) coordinates(at []int32) formula.Points {
	points := make([][2]float64, len(at))
	for i, site := range at {
		points[i] = s.points[site]
	}
	return randfield.Coordinates(points)
}

func (s *sites) all() []int32 {
	at := make([]int32, len(s.points))
	for i := range at {
		at[i] = int32(i)
	}
	return at
}
