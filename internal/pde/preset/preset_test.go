package preset

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
)

func solve(t testing.TB, solver *fem.Solver, rows int, y []float64) ([]float64, []fem.Failure) {
	t.Helper()
	u := make([]float64, rows*len(solver.Mesh().Nodes))
	failures, err := solver.Solve(t.Context(), y, u)
	if err != nil {
		t.Fatal(err)
	}
	return u, failures
}

func build(t testing.TB, s Settings) *fem.Solver {
	t.Helper()
	solver, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	return solver
}

func draw(s Settings, rows int) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	var y []float64
	parameters := s.Parameters()
	for range rows {
		for _, p := range parameters {
			y = append(y, p.Quantile(random.Float64()))
		}
	}
	return y
}

func TestAgreesWithFEniCS(t *testing.T) {
	content, err := os.ReadFile("../../../testdata/fem.json")
	if err != nil {
		t.Fatal(err)
	}
	var cases []json.RawMessage
	if err := json.Unmarshal(content, &cases); err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for _, raw := range cases {
		var want struct {
			Preset   string
			Y, U     []float64
			Integral float64
			Seminorm float64 `json:"h1_seminorm"`
		}
		if err := json.Unmarshal(raw, &want); err != nil {
			t.Fatal(err)
		}
		s := Defaults(want.Preset)
		if err := json.Unmarshal(raw, &s); err != nil { // the mesh, and any other settings
			t.Fatal(err)
		}
		seen[s.Name] = true
		t.Run(fmt.Sprintf("%s/%d", s.Name, s.Mesh), func(t *testing.T) {
			const tolerance = 1e-11
			u, failures := solve(t, build(t, s), 1, want.Y)
			if failures != nil {
				t.Fatal(failures)
			}
			square := mesh.Square(s.Mesh)
			integral := 0.0
			for k, cell := range square.Cells.All() {
				corners := cell.Nodes
				area := meshtest.Measures(square, square.Cells.Pick([]int32{int32(k)}))[0]
				integral += area * (u[corners[0]] + u[corners[1]] + u[corners[2]]) / 3
			}
			seminorm := math.Sqrt(fem.Stiffness(square, nil).Quadratic(u))
			worst := max(math.Abs(integral/want.Integral-1), math.Abs(seminorm/want.Seminorm-1))
			for v, x := range want.U {
				worst = max(worst, math.Abs(u[v]-x)/slices.Max(want.U))
			}
			t.Logf("relative error %.2g", worst)
			if !(worst <= tolerance) {
				t.Errorf("that is above %g", tolerance)
			}
		})
	}
	if len(seen) != len(Names) {
		t.Errorf("the reference has only %v", seen)
	}
}

func TestFieldFollowsItsFormula(t *testing.T) {
	for _, terms := range []int{1, 2, 3, 20, MaxTerms} {
		s := Settings{Name: affine, Mesh: 5, Terms: terms, Mean: 2, Scale: 0.3, Decay: 0.7}
		m := squareByStrips(s.Mesh)
		y := make([]lanes.Vec, terms)
		values := draw(s, 1)
		lanes.Spread(y, values)
		got := make([]lanes.Vec, m.Cells.Len())
		newField(s, m).sampler(func(_ *fem.Batch, at int, a []lanes.Vec) { copy(got[at:], a) })()(y, nil)
		for k := range got {
			x := m.Centroid(m.Cells.At(k))
			want := s.Mean
			for i, value := range values {
				order := float64(i + 1)
				want += s.Scale * math.Pow(order, -s.Decay) * value *
					math.Sin(math.Floor((order+2)/2)*math.Pi*x[0]) * math.Sin(math.Ceil((order+2)/2)*math.Pi*x[1])
			}
			if math.Abs(got[k][0]-want) > 1e-13 {
				t.Fatalf("%d terms: the field at %v is %g, want %g", terms, x, got[k][0], want)
			}
		}
	}
}

// On coarse meshes a triangle holds a whole disc, or parts of several.
func TestTrianglesShareOutTheDiscs(t *testing.T) {
	for n := MinMesh; n <= 25; n++ {
		m := mesh.Square(n)
		near := contacts(m, maxRadius)
		for _, radius := range []float64{0, 1.0 / 12, 0.1, fixedRadius, 0.15, maxRadius} {
			var areas [discs]float64
			for _, c := range near {
				share := c.fraction(radius)
				if share < -1e-13 || share > 1+1e-13 {
					t.Fatalf("mesh %d, radius %g: a share of %g", n, radius, share)
				}
				areas[c.disc] += share * meshtest.Measures(m, m.Cells.Pick([]int32{int32(c.triangle)}))[0]
			}
			for d, area := range areas {
				if want := math.Pi * radius * radius; !(math.Abs(area-want) <= 1e-14) {
					t.Fatalf("mesh %d: disc %d has area %g, want %g", n, d, area, want)
				}
			}
		}
	}
}

func TestSamplesAreIndependentOnAnyMesh(t *testing.T) {
	const rows = 19
	for _, name := range Names {
		for _, n := range []int{MinMesh, 3, 9} {
			s := Defaults(name)
			s.Mesh = n
			solver := build(t, s)
			y := draw(s, rows)
			together, failures := solve(t, solver, rows, y)
			if failures != nil {
				t.Fatal(s, failures)
			}
			var alone []float64
			for row := range slices.Chunk(y, len(y)/rows) {
				u, _ := solve(t, solver, 1, row)
				alone = append(alone, u...)
			}
			if !slices.Equal(alone, together) {
				t.Errorf("%+v: samples differ when solved alone", s)
			}
		}
	}
}

func TestNewtonConvergesOnRoughFields(t *testing.T) {
	s := Settings{Name: nonlinear, Mesh: 12, Terms: 40, Mean: 1, Scale: 1.5, Decay: 1}
	if _, failures := solve(t, build(t, s), 64, draw(s, 64)); failures != nil {
		t.Error(failures)
	}
}

func TestBadSamplesFail(t *testing.T) {
	for _, c := range []struct {
		name      string
		parameter int
		y         float64
		want      string
	}{
		{affine, 0, 3, "the coefficient is not positive"},
		{lognormal, 0, 1e4, "the coefficient is not"},
		{cookies, 4, -2, "the coefficient is not positive"},
		{cookiesRadii, 9, 1.5, "the coefficient is not finite"},
	} {
		s := Defaults(c.name)
		s.Mesh = 16
		y := draw(s, 3)
		y[len(y)/3+c.parameter] = c.y
		if _, failures := solve(t, build(t, s), 3, y); len(failures) != 1 || failures[0].Row != 1 ||
			!strings.Contains(failures[0].Cause, c.want) {
			t.Errorf("%s: got %v, want row 1 with %q", c.name, failures, c.want)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for want, s := range map[string]Settings{
		"no preset":     {Name: "biscuits", Mesh: 4},
		"mesh is 1":     {Name: cookies, Mesh: 1},
		"terms is 0":    {Name: affine, Mesh: 4},
		"terms is 1025": {Name: affine, Mesh: 4, Terms: MaxTerms + 1},
		"finite field":  {Name: affine, Mesh: 4, Terms: 20, Scale: 1, Decay: -1000},
	} {
		if _, err := New(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	const rows = 32
	for _, name := range Names {
		b.Run(name, func(b *testing.B) {
			s := Defaults(name)
			solver := build(b, s)
			y := draw(s, rows)
			u, _ := solve(b, solver, rows, y)
			b.ReportAllocs()
			for b.Loop() {
				if failures, err := solver.Solve(b.Context(), y, u); err != nil || failures != nil {
					b.Fatal(failures, err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*rows), "µs/sample")
		})
	}
}

func BenchmarkNew(b *testing.B) {
	for _, name := range Names {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				build(b, Defaults(name))
			}
		})
	}
}
