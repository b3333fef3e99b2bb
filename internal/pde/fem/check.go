package fem

import (
	"errors"
	"fmt"
	"math"

	"vmcpipe/internal/pde/mesh"
)

// datum is an Input with what is needed to check it and to name a bad value.
type datum struct {
	Input
	name     string
	count    int
	positive bool
	where    func(i int) [2]float64
}

// The positions of the inputs in Problem.data.
const (
	coefficient = iota
	source
	velocityX
	velocityY
	value
	flux
	inputs
)

func (p *Problem) data() [inputs]datum {
	m := p.Mesh
	triangles, moving := len(m.Triangles), 0
	if p.Equation == Convection {
		moving = triangles
	}
	vertex := func(i int) [2]float64 { return m.Vertices[p.Dirichlet[i]] }
	midpoint := func(i int) [2]float64 {
		a, b := m.Vertices[p.Neumann[i][0]], m.Vertices[p.Neumann[i][1]]
		return [2]float64{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2}
	}
	return [...]datum{
		coefficient: {p.Coefficient, "coefficient", triangles, p.Equation != Quasilinear, m.Centroid},
		source:      {p.Source, "source", triangles, false, m.Centroid},
		velocityX:   {p.Velocity[0], "velocity", moving, false, m.Centroid},
		velocityY:   {p.Velocity[1], "velocity", moving, false, m.Centroid},
		value:       {p.Value, "boundary value", len(p.Dirichlet), false, vertex},
		flux:        {p.Flux, "flux", len(p.Neumann), false, midpoint},
	}
}

func (d *datum) at(i int) float64 {
	if d.Values == nil {
		return 0
	}
	return d.Values[i]
}

func (d *datum) allows(x float64) bool {
	return !math.IsNaN(x) && !math.IsInf(x, 0) && (x > 0 || !d.positive)
}

// fault describes the first value that is not allowed, or is empty.
func (d *datum) fault(at func(i int) float64) string {
	for i := range d.count {
		if x := at(i); !d.allows(x) {
			rule := "finite"
			if d.positive && x <= 0 {
				rule = "positive"
			}
			return fmt.Sprintf("the %s is not %s: it is %.4g at %s", d.name, rule, x, mesh.Place(d.where(i)))
		}
	}
	return ""
}

// check refuses a problem that no sample can solve.
func (p *Problem) check() error {
	if len(p.Mesh.Triangles) == 0 {
		return errors.New("the mesh has no triangles")
	}
	if err := p.checkBoundary(); err != nil {
		return err
	}
	for t := range p.Mesh.Triangles {
		if area := p.Mesh.Area(t); !(area > 0) || math.IsInf(area, 0) {
			return fmt.Errorf("the triangle at %s has area %g; mend the mesh", mesh.Place(p.Mesh.Centroid(t)), area)
		}
	}
	for _, d := range p.data() {
		switch {
		case d.Values != nil && len(d.Values) != d.count:
			return fmt.Errorf("the %s has %d values, but needs %d", d.name, len(d.Values), d.count)
		case d.Varies && p.NewSampler == nil:
			return fmt.Errorf("the %s varies, but the problem has no sampler", d.name)
		case !d.Varies:
			if cause := d.fault(d.at); cause != "" {
				return errors.New(cause)
			}
		}
	}
	return p.checkAnchored()
}

func (p *Problem) checkBoundary() error {
	n := int32(len(p.Mesh.Vertices))
	given := make([]bool, n)
	for _, v := range p.Dirichlet {
		if v < 0 || v >= n || given[v] {
			return fmt.Errorf("vertex %d is not in the mesh, or has two boundary values", v)
		}
		given[v] = true
	}
	for _, edge := range p.Neumann {
		if min(edge[0], edge[1]) < 0 || max(edge[0], edge[1]) >= n {
			return fmt.Errorf("the edge from vertex %d to %d is not in the mesh", edge[0], edge[1])
		}
	}
	return nil
}

// checkAnchored finds a connected part of the mesh without a boundary value. Any
// constant could be added to the solution there.
func (p *Problem) checkAnchored() error {
	piece := p.Mesh.Pieces()
	anchored := make([]bool, len(piece))
	for _, v := range p.Dirichlet {
		anchored[piece[v]] = true
	}
	for v, x := range p.Mesh.Vertices {
		if !anchored[piece[v]] {
			return fmt.Errorf("the problem is singular: the part of the mesh around %s has no boundary with a value; "+
				"give one a value", mesh.Place(x))
		}
	}
	return nil
}
