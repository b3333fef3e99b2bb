package fem

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
)

const inputs = Roles

var equations = map[string]Equation{"diffusion": Diffusion, "convection": Convection, "quasilinear": Quasilinear}

// warped is the unit square with its inner vertices moved, so that it has no right angles.
func warped(n int) *mesh.Mesh {
	m := mesh.Square(n)
	for v, x := range m.Nodes {
		bump := x[0] * (1 - x[0]) * x[1] * (1 - x[1])
		m.Nodes[v] = mesh.Point{x[0] + 0.6*bump, x[1] - 0.4*bump}
	}
	return m
}

func onTriangles(m *mesh.Mesh, f func(x, y float64) float64) Input {
	values := make([]float64, m.Cells.Len())
	for t := range values {
		values[t] = f(m.Centroid(m.Cells.At(t))[0], m.Centroid(m.Cells.At(t))[1])
	}
	return Input{Values: values}
}

func exact(x, y float64) float64 { return 1 + math.Sin(x+2*y)/2 }

// manufactured has the solution exact, with a flux on the right side and values on the others.
func manufactured(equation Equation, n int) Problem {
	kappa := func(x, y float64) float64 { return 1 + x*y }
	conductivity := kappa
	if equation == Quasilinear {
		conductivity = func(x, y float64) float64 { return math.Pow(kappa(x, y)+exact(x, y), 2) }
	}
	slope := func(x, y float64) float64 { return math.Cos(x+2*y) / 2 } // ∇u = (1, 2)·slope
	flow := func(x, y float64) float64 { return conductivity(x, y) * slope(x, y) }
	m := warped(n)
	p := Problem{Mesh: m, Equation: equation, Facets: *m.Boundaries["right"], Guess: 1}
	p.Inputs[Coefficient] = onTriangles(m, kappa)
	p.Inputs[Source] = onTriangles(m, func(x, y float64) float64 {
		const h = 1e-5
		f := -(flow(x+h, y) - flow(x-h, y) + 2*(flow(x, y+h)-flow(x, y-h))) / (2 * h)
		if equation == Convection {
			f += ((1 + y) + 2*(-x)) * slope(x, y)
		}
		return f
	})
	if equation == Convection {
		p.Inputs[Velocity] = onTriangles(m, func(_, y float64) float64 { return 1 + y })
		p.Inputs[Velocity+1] = onTriangles(m, func(x, _ float64) float64 { return -x })
	}
	for v, x := range m.Nodes {
		if x[0] == 0 || x[1] == 0 || x[1] == 1 {
			p.Dirichlet = append(p.Dirichlet, int32(v))
			p.Inputs[Value].Values = append(p.Inputs[Value].Values, exact(x[0], x[1]))
		}
	}
	for _, x := range p.Points(OnFacets) {
		p.Inputs[Flux].Values = append(p.Inputs[Flux].Values, flow(1, x[1]))
	}
	return p
}

func build(t *testing.T, p Problem) *Solver {
	t.Helper()
	s, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func solve(t *testing.T, s *Solver, rows int, y []float64) ([]float64, []Failure) {
	t.Helper()
	u := make([]float64, rows*s.Size())
	failures, err := s.Solve(t.Context(), y, u)
	if err != nil {
		t.Error(err)
	}
	return u, failures
}

func TestSecondOrderConvergence(t *testing.T) {
	for name, equation := range equations {
		var errs []float64
		for _, n := range []int{8, 16, 32} {
			p := manufactured(equation, n)
			u, failures := solve(t, build(t, p), 1, nil)
			if failures != nil {
				t.Fatal(name, failures)
			}
			for v, x := range p.Mesh.Nodes {
				u[v] -= exact(x[0], x[1])
			}
			errs = append(errs, math.Sqrt(Gram(p.Mesh, 1, nil, 0, 1).Quadratic(u)))
		}
		for i := range len(errs) - 1 {
			if order := math.Log2(errs[i] / errs[i+1]); !(math.Abs(order-2) < 0.1) {
				t.Errorf("%s: errors %.3g fall with order %.2f", name, errs, order)
			}
		}
	}
}

// scaled makes the chosen inputs vary: input k is multiplied by 1 + y[k], but for its first entry.
func scaled(p Problem, chosen ...Role) Problem {
	p.Parameters = inputs
	for _, k := range chosen {
		p.Inputs[k].Varies = p.Inputs[k].Values != nil
	}
	p.NewSampler = func() Sampler {
		return func(y []lanes.Vec, b *Batch) {
			for k, values := range b {
				for i := 1; i < len(values); i++ {
					for l := range lanes.Width {
						values[i][l] = p.Inputs[k].Values[i] * (1 + y[k][l])
					}
				}
			}
		}
	}
	return p
}

var everything = []Role{Coefficient, Source, Velocity, Velocity + 1, Value, Flux}

func uniform(n int, spread float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	y := make([]float64, n)
	for i := range y {
		y[i] = spread * (2*random.Float64() - 1)
	}
	return y
}

func TestVaryingInputsEqualFixedOnes(t *testing.T) {
	const rows = 11
	y := uniform(rows*inputs, 0.5)
	for name, equation := range equations {
		for _, chosen := range append(slices.Collect(slices.Chunk(everything, 1)), everything) {
			u, failures := solve(t, build(t, scaled(manufactured(equation, 5), chosen...)), rows, y)
			if failures != nil {
				t.Fatal(name, failures)
			}
			for r := range rows {
				fixed := manufactured(equation, 5)
				for _, k := range chosen {
					if values := fixed.Inputs[k].Values; values != nil {
						floats.Scale(1+y[r*inputs+int(k)], values[1:])
					}
				}
				want, _ := solve(t, build(t, fixed), 1, nil)
				if !floats.EqualApprox(u[r*len(want):][:len(want)], want, 1e-11) {
					t.Errorf("%s with inputs %v varying: row %d differs", name, chosen, r)
				}
			}
		}
	}
}

// The samples are wide apart, so that some fail, and Newton's method damps others.
func TestASampleDoesNotDependOnItsBatch(t *testing.T) {
	const rows = 45
	y := uniform(rows*inputs, 3)
	y[5*inputs+Source], y[6*inputs+Value], y[20*inputs+Flux] = math.NaN(), math.Inf(1), 1e300
	for name, equation := range equations {
		s := build(t, scaled(manufactured(equation, 6), everything...))
		together, failures := solve(t, s, rows, y)
		if len(failures) < 2 || len(failures) > rows-10 {
			t.Fatalf("%s: %d samples failed", name, len(failures))
		}
		var group sync.WaitGroup
		for r := range rows {
			group.Go(func() {
				alone, failed := solve(t, s, 1, y[r*inputs:][:inputs])
				if !floats.Same(alone, together[r*len(alone):][:len(alone)]) {
					t.Errorf("%s: row %d differs when solved alone", name, r)
				}
				if floats.HasNaN(alone) != (failed != nil) ||
					failed != nil && !slices.Contains(failures, Failure{r, failed[0].Cause}) {
					t.Errorf("%s: row %d alone has failures %v", name, r, failed)
				}
			})
		}
		group.Wait()
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	for _, c := range []struct {
		equation Equation
		input    Role
		y        float64
		want     string
	}{
		{Diffusion, Coefficient, -1, "the coefficient is not positive: it is 0 at (0.09"},
		{Convection, Coefficient, -2, "the coefficient is not positive"},
		{Diffusion, Coefficient, math.Inf(1), "the coefficient is not finite"},
		{Convection, Velocity + 1, math.NaN(), "the velocity is not finite"},
		{Diffusion, Value, math.NaN(), "the boundary value is not finite: it is NaN at (0.25, 0)"},
		{Diffusion, Flux, math.NaN(), "the flux is not finite: it is NaN at (1, 0.375)"},
		{Diffusion, Coefficient, 8e307, "singular to working precision, or the solution overflows"},
		{Quasilinear, Source, 1e200, "the Newton iteration did not converge"},
	} {
		y := make([]float64, 10*inputs)
		y[9*inputs+int(c.input)] = c.y
		_, failures := solve(t, build(t, scaled(manufactured(c.equation, 4), everything...)), 10, y)
		if len(failures) != 1 || failures[0].Row != 9 || !strings.Contains(failures[0].Cause, c.want) {
			t.Errorf("got %v, want row 9 with %q", failures, c.want)
		}
	}
}

func TestDampingConvergesFromAPoorGuess(t *testing.T) {
	p := manufactured(Quasilinear, 8)
	want, _ := solve(t, build(t, p), 1, nil)
	for _, p.Guess = range []float64{-0.9, 30} {
		if got, failures := solve(t, build(t, p), 1, nil); !floats.EqualApprox(got, want, 1e-11) {
			t.Errorf("from %g the solution differs; failures %v", p.Guess, failures)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	for _, equation := range []Equation{Diffusion, Convection} {
		want, _ := solve(t, build(t, manufactured(equation, 6)), 1, nil)
		for _, unit := range []float64{1e-30, 1e30} {
			p := manufactured(equation, 6)
			for _, k := range []Role{Coefficient, Source, Velocity, Velocity + 1, Flux} {
				floats.Scale(unit, p.Inputs[k].Values)
			}
			if got, failures := solve(t, build(t, p), 1, nil); !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("equation %d in units of %g differs; failures %v", equation, unit, failures)
			}
		}
	}
}

func TestConvectionWithoutVelocityIsDiffusion(t *testing.T) {
	p := manufactured(Diffusion, 6)
	want, _ := solve(t, build(t, p), 1, nil)
	p.Equation = Convection
	if got, failures := solve(t, build(t, p), 1, nil); !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("the solutions differ; failures %v", failures)
	}
}

func TestNoFreeVertex(t *testing.T) {
	for name, equation := range equations {
		p := manufactured(equation, 1)
		if got, failures := solve(t, build(t, p), 1, nil); !slices.Equal(got, p.Inputs[Value].Values) {
			t.Errorf("%s: got %v with failures %v", name, got, failures)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for want, spoil := range map[string]func(p *Problem){
		"singular": func(p *Problem) { p.Dirichlet, p.Inputs[Value] = nil, Input{} },
		"part of the mesh around (6, 6)": func(p *Problem) {
			meshtest.AddTriangle(p.Mesh, mesh.Point{5, 5}, mesh.Point{8, 5}, mesh.Point{5, 8})
			p.Inputs[Coefficient].Values = append(p.Inputs[Coefficient].Values, 1)
			p.Inputs[Source] = Input{}
		},
		"coefficient is not positive": func(p *Problem) { p.Inputs[Coefficient] = Input{} },
		"source is not finite":        func(p *Problem) { p.Inputs[Source].Values[3] = math.NaN() },
		"flux has 1 values":           func(p *Problem) { p.Inputs[Flux].Values = []float64{1} },
		"no sampler":                  func(p *Problem) { p.Inputs[Source].Varies = true },
		"given twice":                 func(p *Problem) { p.Dirichlet[1] = p.Dirichlet[0] },
		"no cells":                    func(p *Problem) { p.Mesh = &mesh.Mesh{} },
	} {
		p := manufactured(Diffusion, 3)
		spoil(&p)
		if _, err := New(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSolveStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := manufactured(Diffusion, 3)
	batches := 0
	p.NewSampler = func() Sampler { return func([]lanes.Vec, *Batch) { batches++; cancel() } }
	_, err := build(t, p).Solve(ctx, nil, make([]float64, 100*len(p.Mesh.Nodes)))
	if !errors.Is(err, context.Canceled) || batches != 1 {
		t.Errorf("got %v after %d batches", err, batches)
	}
}

func TestNormsOfALinearFunction(t *testing.T) {
	const n = 7
	m := warped(n)
	var u []float64
	for _, x := range m.Nodes {
		u = append(u, 3*x[0]+4*x[1])
	}
	got := []float64{Stiffness(m, nil).Quadratic(u), Gram(m, 1, nil, 0, 1).Quadratic(u)}
	if want := []float64{9 + 16, 9.0/3 + 24.0/4 + 16.0/3}; !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("got %v, want %v", got, want)
	}

	boundary := OuterBoundary(m)
	inner := slices.Clone(u)
	for v, x := range m.Nodes {
		if boundary[v] != (x[0]*(1-x[0])*x[1]*(1-x[1]) == 0) {
			t.Errorf("vertex %v: on the boundary is %v", x, boundary[v])
		}
		if boundary[v] {
			inner[v] = 0
		}
	}
	if Stiffness(m, boundary).Quadratic(u) != Stiffness(m, nil).Quadratic(inner) ||
		Gram(m, 1, boundary, 0, 1).Quadratic(u) != Gram(m, 1, nil, 0, 1).Quadratic(inner) {
		t.Error("fixed vertices count in a norm")
	}
}

func TestSquareMeshHasAFivePointStencil(t *testing.T) {
	const n = 50
	if got, want := len(Stiffness(mesh.Square(n), nil).Index), (n+1)*(n+1)+4*n*(n+1); got != want {
		t.Errorf("%d entries, want %d", got, want)
	}
}
