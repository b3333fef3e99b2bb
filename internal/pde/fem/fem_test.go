package fem

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/mesh"
)

var equations = map[string]Equation{"diffusion": Diffusion, "convection": Convection, "quasilinear": Quasilinear}

// warped is the unit square with its inner vertices moved, so that it has no right angles.
func warped(n int) *mesh.Mesh {
	m := mesh.Square(n)
	for v, x := range m.Vertices {
		bump := x[0] * (1 - x[0]) * x[1] * (1 - x[1])
		m.Vertices[v] = [2]float64{x[0] + 0.6*bump, x[1] - 0.4*bump}
	}
	return m
}

func onTriangles(m *mesh.Mesh, f func(x, y float64) float64) Input {
	values := make([]float64, len(m.Triangles))
	for t := range values {
		values[t] = f(m.Centroid(t)[0], m.Centroid(t)[1])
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
	p := Problem{Mesh: m, Equation: equation, Coefficient: onTriangles(m, kappa), Neumann: m.Boundaries["right"],
		Guess: 1}
	p.Source = onTriangles(m, func(x, y float64) float64 {
		const h = 1e-5
		f := -(flow(x+h, y) - flow(x-h, y) + 2*(flow(x, y+h)-flow(x, y-h))) / (2 * h)
		if equation == Convection {
			f += ((1 + y) + 2*(-x)) * slope(x, y)
		}
		return f
	})
	if equation == Convection {
		p.Velocity[0] = onTriangles(m, func(_, y float64) float64 { return 1 + y })
		p.Velocity[1] = onTriangles(m, func(x, _ float64) float64 { return -x })
	}
	for v, x := range m.Vertices {
		if x[0] == 0 || x[1] == 0 || x[1] == 1 {
			p.Dirichlet = append(p.Dirichlet, int32(v))
			p.Value.Values = append(p.Value.Values, exact(x[0], x[1]))
		}
	}
	for _, edge := range p.Neumann {
		p.Flux.Values = append(p.Flux.Values, flow(1, (m.Vertices[edge[0]][1]+m.Vertices[edge[1]][1])/2))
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
	u := make([]float64, rows*len(s.Mesh().Vertices))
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
			for v, x := range p.Mesh.Vertices {
				u[v] -= exact(x[0], x[1])
			}
			errs = append(errs, math.Sqrt(Mass(p.Mesh, nil).Quadratic(u)))
		}
		for i := range len(errs) - 1 {
			if order := math.Log2(errs[i] / errs[i+1]); !(math.Abs(order-2) < 0.1) {
				t.Errorf("%s: errors %.3g fall with order %.2f", name, errs, order)
			}
		}
	}
}

func (p *Problem) inputs() [inputs]*Input {
	return [...]*Input{&p.Coefficient, &p.Source, &p.Velocity[0], &p.Velocity[1], &p.Value, &p.Flux}
}

// scaled makes the chosen inputs vary: input k is multiplied by 1 + y[k], but for its first entry.
func scaled(p Problem, chosen ...int) Problem {
	p.Parameters = inputs
	for _, k := range chosen {
		p.inputs()[k].Varies = p.inputs()[k].Values != nil
	}
	p.NewSampler = func() Sampler {
		return func(y []lanes.Vec, b *Batch) {
			for k, values := range [][]lanes.Vec{b.Coefficient, b.Source, b.Velocity[0], b.Velocity[1], b.Value,
				b.Flux} {
				for i := 1; i < len(values); i++ {
					for l := range lanes.Width {
						values[i][l] = p.inputs()[k].Values[i] * (1 + y[k][l])
					}
				}
			}
		}
	}
	return p
}

var everything = []int{coefficient, source, velocityX, velocityY, value, flux}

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
					if values := fixed.inputs()[k].Values; values != nil {
						floats.Scale(1+y[r*inputs+k], values[1:])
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
	y[5*inputs+source], y[6*inputs+value], y[20*inputs+flux] = math.NaN(), math.Inf(1), 1e300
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
		input    int
		y        float64
		want     string
	}{
		{Diffusion, coefficient, -1, "the coefficient is not positive: it is 0 at (0.09"},
		{Convection, coefficient, -2, "the coefficient is not positive"},
		{Diffusion, coefficient, math.Inf(1), "the coefficient is not finite"},
		{Convection, velocityY, math.NaN(), "the velocity is not finite"},
		{Diffusion, value, math.NaN(), "the boundary value is not finite: it is NaN at (0.25, 0)"},
		{Diffusion, flux, math.NaN(), "the flux is not finite: it is NaN at (1, 0.375)"},
		{Diffusion, coefficient, 8e307, "singular to working precision, or the solution overflows"},
		{Quasilinear, source, 1e200, "the Newton iteration did not converge"},
	} {
		y := make([]float64, 10*inputs)
		y[9*inputs+c.input] = c.y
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
			for _, k := range []int{coefficient, source, velocityX, velocityY, flux} {
				floats.Scale(unit, p.inputs()[k].Values)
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
		if got, failures := solve(t, build(t, p), 1, nil); !slices.Equal(got, p.Value.Values) {
			t.Errorf("%s: got %v with failures %v", name, got, failures)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for want, spoil := range map[string]func(p *Problem){
		"singular": func(p *Problem) { p.Dirichlet, p.Value = nil, Input{} },
		"part of the mesh around (5, 5)": func(p *Problem) {
			n := int32(len(p.Mesh.Vertices))
			p.Mesh.Vertices = append(p.Mesh.Vertices, [2]float64{5, 5}, [2]float64{6, 5}, [2]float64{5, 6})
			p.Mesh.Triangles = append(p.Mesh.Triangles, [3]int32{n, n + 1, n + 2})
			p.Coefficient.Values = append(p.Coefficient.Values, 1)
			p.Source = Input{}
		},
		"coefficient is not positive": func(p *Problem) { p.Coefficient = Input{} },
		"source is not finite":        func(p *Problem) { p.Source.Values[3] = math.NaN() },
		"flux has 1 values":           func(p *Problem) { p.Flux.Values = []float64{1} },
		"no sampler":                  func(p *Problem) { p.Source.Varies = true },
		"two boundary values":         func(p *Problem) { p.Dirichlet[1] = p.Dirichlet[0] },
		"edge from vertex 99":         func(p *Problem) { p.Neumann[0][0] = 99 },
		"no triangles":                func(p *Problem) { p.Mesh = &mesh.Mesh{} },
		"has area":                    func(p *Problem) { p.Mesh.Vertices[1] = p.Mesh.Vertices[0] },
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
	_, err := build(t, p).Solve(ctx, nil, make([]float64, 100*len(p.Mesh.Vertices)))
	if !errors.Is(err, context.Canceled) || batches != 1 {
		t.Errorf("got %v after %d batches", err, batches)
	}
}

func TestNormsOfALinearFunction(t *testing.T) {
	const n = 7
	m := warped(n)
	var u []float64
	for _, x := range m.Vertices {
		u = append(u, 3*x[0]+4*x[1])
	}
	got := []float64{Stiffness(m, nil).Quadratic(u), Mass(m, nil).Quadratic(u)}
	if want := []float64{9 + 16, 9.0/3 + 24.0/4 + 16.0/3}; !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("got %v, want %v", got, want)
	}

	boundary := OuterBoundary(m)
	inner := slices.Clone(u)
	for v, x := range m.Vertices {
		if boundary[v] != (x[0]*(1-x[0])*x[1]*(1-x[1]) == 0) {
			t.Errorf("vertex %v: on the boundary is %v", x, boundary[v])
		}
		if boundary[v] {
			inner[v] = 0
		}
	}
	if Stiffness(m, boundary).Quadratic(u) != Stiffness(m, nil).Quadratic(inner) ||
		Mass(m, boundary).Quadratic(u) != Mass(m, nil).Quadratic(inner) {
		t.Error("fixed vertices count in a norm")
	}
}

func TestSquareMeshHasAFivePointStencil(t *testing.T) {
	const n = 50
	if got, want := len(Stiffness(mesh.Square(n), nil).Index), (n+1)*(n+1)+4*n*(n+1); got != want {
		t.Errorf("%d entries, want %d", got, want)
	}
}

func TestMemoryEstimates(t *testing.T) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, equation := range []Equation{Diffusion, Convection} {
		p := scaled(manufactured(equation, 60), coefficient)
		before := heap()
		s := build(t, p)
		shared := heap() - before
		s.release(s.acquire())
		workspace := heap() - before - shared
		n, symmetric := len(s.unknown), equation == Diffusion
		for _, ratio := range []float64{shared / float64(SharedBytes(n, symmetric)),
			workspace / float64(WorkspaceBytes(n, symmetric))} {
			if ratio < 0.6 || ratio > 1.2 {
				t.Errorf("equation %d needs %.2f times an estimate", equation, ratio)
			}
		}
	}
}
