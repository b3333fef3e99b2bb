package equation

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/pde/element"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
	"vmcpipe/internal/pde/randfield"
	"vmcpipe/internal/prob/param"
)

func eachElement(t *testing.T, test func(t *testing.T, kind meshtest.Kind, order int)) {
	t.Helper()
	for _, kind := range meshtest.Kinds {
		for order := 1; order <= 2; order++ {
			t.Run(fmt.Sprint(kind.Name, order), func(t *testing.T) { test(t, kind, order) })
		}
	}
}

// within sets the coordinates past a dimension to 0.
func within(dimension int, text string) string {
	for _, axis := range randfield.Axes(3)[dimension:] {
		text = strings.ReplaceAll(text, axis, "0")
	}
	return text
}

// errorOf solves for the parameter k = 2, and subtracts the exact components.
func errorOf(t *testing.T, m *mesh.Mesh, d Definition, exact ...string) []float64 {
	t.Helper()
	u := solve(t, mustNew(t, m, []param.Parameter{uniform("k", 1, 3)}, d), []float64{2})
	for c, text := range exact {
		f, err := formula.Parse(text, randfield.Axes(m.Dimension))
		if err != nil {
			t.Fatal(err)
		}
		for node, want := range f.At(randfield.Coordinates(m.Dimension, m.Nodes)) {
			u[node*len(exact)+c] -= want
		}
	}
	return u
}

func elastic(dimension int, young, poisson string) *Elasticity {
	e := &Elasticity{Young: whole(young), Poisson: whole(poisson)}
	if dimension == 2 {
		e.Plane = "strain"
	}
	return e
}

// A linear solution is exact on distorted and on curved cells, with every kind of condition.
func TestPatch(t *testing.T) {
	eachElement(t, func(t *testing.T, kind meshtest.Kind, order int) {
		n, m := kind.Dimension, meshtest.Warp(kind.Mesh(3, order))
		u := within(n, "1 + 2*x1 - x2 + 3*x3")
		d := Definition{Coefficient: whole("k"),
			Boundary: map[string]Condition{"all": value(u), "right": flux("2*k")}}
		if worst := floats.Norm(errorOf(t, m, d, u), math.Inf(1)); !(worst < 1e-9) {
			t.Errorf("diffusion is off by %.2g", worst)
		}
		if n == 1 {
			return
		}
		// With E = 5/2·k and ν = 1/4, both of Lamé's constants are k. The trace of the strain is 3.
		moved := []string{within(n, "x1 + 2*x2 + x3"), within(n, "2*x2 - x1"), "4*x1"}[:n]
		d = Definition{Elasticity: elastic(n, "2.5*k", "0.25"), Boundary: map[string]Condition{
			"all":   {Displacement: moved},
			"right": {Traction: []string{"0", "k", "5*k"}[:n], Pressure: "-5*k"},
		}}
		for _, d.Elasticity.Poisson = range []ByRegion{whole("0.25"), whole("k/8")} {
			if worst := floats.Norm(errorOf(t, m, d, moved...), math.Inf(1)); !(worst < 1e-9) {
				t.Errorf("elasticity is off by %.2g", worst)
			}
		}
	})
}

// manufactured gives problems whose solutions are made of s = sin(x1 + x2/2 − x3), for k = 2.
func manufactured(n int) (definitions map[string]Definition, exact map[string][]string) {
	s, c := within(n, "sin(x1 + x2/2 - x3)"), within(n, "cos(x1 + x2/2 - x3)")
	wave := []float64{1, 0.5, -1}[:n]
	square := floats.Dot(wave, wave)
	diffusion := Definition{
		Coefficient: whole("k + x1"), Reaction: whole("k"),
		Source: whole(fmt.Sprintf("((k + x1)*%v + k)*%s - %s", square, s, c)),
		Boundary: map[string]Condition{"all": value(s),
			"right": {Flux: true, Transfer: "5", Ambient: s + " + (k + 1)/5*" + c}},
	}
	convection := diffusion
	convection.Convection = true
	convection.Velocity = Velocity{"1", "2*x1", "1"}[:n]
	convection.Source = whole(diffusion.Source[""] + " + " + c + "*" + []string{"1", "(1 + x1)", "x1"}[n-1])
	definitions = map[string]Definition{"diffusion": diffusion, "convection": convection}
	exact = map[string][]string{"diffusion": {s}, "convection": {s}}
	if n == 1 {
		return definitions, exact
	}
	// For u = (s, 0, 0) and λ = μ = k, −∇·σ = k·(|w|²·e1 + 2·w1·w)·s.
	exact["elasticity"] = []string{s, "0", "0"}[:n]
	force := []string{fmt.Sprintf("k*%v*%s", square+2, s), "k*" + s, "-2*k*" + s}[:n]
	body := Definition{Elasticity: elastic(n, "2.5*k", "0.25"),
		Boundary: map[string]Condition{"all": {Displacement: exact["elasticity"]}}}
	body.Elasticity.Force = map[string][]string{"": force}
	definitions["elasticity"] = body
	return definitions, exact
}

func TestEveryElementHasItsOrder(t *testing.T) {
	eachElement(t, func(t *testing.T, kind meshtest.Kind, order int) {
		definitions, exact := manufactured(kind.Dimension)
		coarse := 12 / order
		if kind.Dimension == 3 {
			coarse /= order + 1
		}
		for name, d := range definitions {
			var errs [2]float64
			for i := range errs {
				m := meshtest.Warp(kind.Mesh(coarse<<i, order))
				norm := fem.Gram(m, len(exact[name]), nil, 0, 1)
				errs[i] = math.Sqrt(norm.Quadratic(errorOf(t, m, d, exact[name]...)))
			}
			observed := math.Log2(errs[0] / errs[1])
			t.Logf("%s: errors %.2g, order %.2f", name, errs, observed)
			if !(observed > float64(order)+0.7) {
				t.Fail()
			}
		}
	})
}

// Without upwinding, the layer at the outflow would make the solution u = x1 swing all the way upstream.
func TestUpwindingCalmsALayer(t *testing.T) {
	eachElement(t, func(t *testing.T, kind meshtest.Kind, order int) {
		m := kind.Mesh(12/order, order)
		d := Definition{Convection: true, Coefficient: whole("1e-4*k"), Source: whole("1"),
			Velocity: Velocity{"1", "0", "0"}[:kind.Dimension],
			Boundary: map[string]Condition{"left": value("0"), "right": value("0")}}
		for node, miss := range errorOf(t, m, d, "x1") {
			if m.Nodes[node][0] < 0.4 && !(math.Abs(miss) < 0.03) {
				t.Fatalf("off by %.2g at %v", miss, m.Nodes[node])
			}
		}
	})
}

// −u″ + c·u = 0 with u(0) = 1 and u′(1) = 0, where c = −9 is past the first eigenvalue.
func TestReactionOfEitherSign(t *testing.T) {
	for reaction, exact := range map[string]string{"9": "cosh(3 - 3*x1)/cosh(3)", "-9": "cos(3 - 3*x1)/cos(3)"} {
		d := Definition{Coefficient: whole("1"), Reaction: whole(reaction),
			Boundary: map[string]Condition{"left": value("1")}}
		if worst := floats.Norm(errorOf(t, mesh.Box(1, 50).WithOrder(2), d, exact), math.Inf(1)); !(worst < 1e-6) {
			t.Errorf("reaction %s: off by %.2g", reaction, worst)
		}
	}
}

func TestTransferOrReactionAloneHoldsTheSolution(t *testing.T) {
	for _, d := range []Definition{
		{Coefficient: whole("1"), Boundary: map[string]Condition{"top": {Flux: true, Transfer: "k", Ambient: "20"}}},
		{Coefficient: whole("1"), Reaction: whole("k"), Source: whole("40"), Boundary: map[string]Condition{}},
	} {
		if worst := floats.Norm(errorOf(t, mesh.Square(3), d, "20"), math.Inf(1)); !(worst < 1e-12) {
			t.Errorf("%+v is off by %.2g", d, worst)
		}
		if mustNew(t, mesh.Square(3), []param.Parameter{normal("k")}, d).Homogeneous() {
			t.Errorf("%+v has a seminorm, which cannot see its level", d)
		}
	}
}

func withPoints(m *mesh.Mesh, nodes map[string]int32) *mesh.Mesh {
	for name, node := range nodes {
		m.Boundaries[name] = &mesh.Cells{}
		m.Boundaries[name].Add(mesh.Cell{Element: element.Vertex.Linear, Nodes: []int32{node}})
	}
	return m
}

func TestALooseBodyIsToldHowItMoves(t *testing.T) {
	held := func(components ...string) Condition { return Condition{Displacement: components} }
	square := withPoints(mesh.Square(2), map[string]int32{"a": 2, "b": 8})
	cube := withPoints(mesh.Box(3, 1), map[string]int32{"a": 1, "b": 3, "c": 4})
	hinged := mesh.Square(1)
	hinged.Nodes = append(hinged.Nodes, mesh.Point{2, 1}, mesh.Point{2, 2})
	hinged.Cells.Add(mesh.Cell{Element: element.Triangle.Linear, Nodes: []int32{3, 4, 5}})
	for _, c := range []struct {
		m        *mesh.Mesh
		boundary map[string]Condition
		want     string
	}{
		{square, nil, "slide along x1 and x2"},
		{square, map[string]Condition{"left": held("0", Free)}, "slide along x2"},
		{square, map[string]Condition{"a": held("0", "0")}, "turn about the point (1, 0)"},
		{square, map[string]Condition{"top": held("0", Free), "left": held(Free, "0")}, "turn about the point (0, 1)"},
		{square, map[string]Condition{"a": held("0", "0"), "b": held("0", Free)}, ""},
		{hinged, map[string]Condition{"left": held("0", "0")}, "turn about the point (1, 1)"},
		{cube, map[string]Condition{"a": held("0", "0", "0"), "b": held("0", "0", "0")},
			"the axis through (1, 0.5, 0) along (0, 1, 0)"},
		{cube, map[string]Condition{"a": held("0", "0", "0"), "b": held("0", "0", "0"), "c": held("0", "0", "0")}, ""},
	} {
		_, err := New(c.m, nil, Definition{Elasticity: elastic(c.m.Dimension, "1", "0.3"), Boundary: c.boundary})
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.boundary, err, c.want)
		}
	}
}

// By reciprocity, the work of one load on the displacement of another is that of the other on its own.
func TestAPointLoadIsAWholeForce(t *testing.T) {
	m := withPoints(mesh.Square(4), map[string]int32{"tip": 24}).WithOrder(2)
	under := func(part string, traction ...string) []float64 {
		return errorOf(t, m, Definition{Elasticity: elastic(2, "k", "0.3"),
			Boundary: map[string]Condition{"left": {Displacement: []string{"0", "0"}}, part: {Traction: traction}}})
	}
	byPoint, bySide := under("tip", "0", "1"), under("right", "1", "0")
	work := 0.0
	for node, weight := range m.Integrals(m.Boundaries["right"]) {
		work += weight * byPoint[2*node]
	}
	if got := bySide[2*24+1]; !(math.Abs(got/work-1) < 1e-10) {
		t.Errorf("got %v, want %v", got, work)
	}
}

func TestElasticFaultsAreNamed(t *testing.T) {
	m := withPoints(mesh.Square(2), map[string]int32{"tip": 8})
	for want, spoil := range map[string]func(d *Definition){
		"equation: elasticity in two dimensions needs": func(d *Definition) { d.Elasticity.Plane = "" },
		"young: young is missing":                      func(d *Definition) { d.Elasticity.Young = nil },
		"it must be between -1 and 0.5":                func(d *Definition) { d.Elasticity.Poisson = whole("0.5") },
		"a force has two": func(d *Definition) {
			d.Elasticity.Force = map[string][]string{"": {"1"}}
		},
		"boundary.top.traction: a traction has two": func(d *Definition) {
			d.Boundary["top"] = Condition{Traction: []string{"1"}}
		},
		"a pressure has no direction": func(d *Definition) {
			d.Boundary["tip"] = Condition{Pressure: "1"}
		},
	} {
		d := Definition{Elasticity: elastic(2, "1", "0.3"),
			Boundary: map[string]Condition{"left": {Displacement: []string{"0", "0"}}}}
		spoil(&d)
		if _, err := New(m, nil, d); !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWarningsOfLockingAndOfJumps(t *testing.T) {
	for _, c := range [][4]string{
		{"1", "0.3", "strain", ""}, {"1", "0.49", "strain", "lock"}, {"1", "0.49", "stress", ""},
		{"1", "nu", "strain", "lock"}, {"x1 < 0.5 ? 1 : 2", "0.3", "strain", "may jump"},
		{"nu < 0.4 ? 1 + x1 : 2", "0.3", "strain", ""},
	} {
		p := mustNew(t, mesh.Square(2), []param.Parameter{uniform("nu", 0.3, 0.48)}, Definition{
			Elasticity: &Elasticity{Young: whole(c[0]), Poisson: whole(c[1]), Plane: c[2]},
			Boundary:   map[string]Condition{"left": {Displacement: []string{"0", "0"}}},
		})
		if got := strings.Join(p.Warnings(), ""); (got == "") != (c[3] == "") || !strings.Contains(got, c[3]) {
			t.Errorf("%v: got %q", c, got)
		}
	}
}

func TestAParameterMayBeCalledX3InAPlane(t *testing.T) {
	d := Definition{Coefficient: whole("1"), Boundary: map[string]Condition{"left": value("x3")}}
	u := solve(t, mustNew(t, mesh.Square(2), []param.Parameter{normal("x3")}, d), []float64{3})
	if !floats.EqualApprox(u, slices.Repeat([]float64{3}, 9), 1e-14) {
		t.Errorf("got %v", u)
	}
}
