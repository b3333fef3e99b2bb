package preset

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"vmcpipe/internal/fem"
	"vmcpipe/internal/mesh"
)

func solve(t testing.TB, solver *fem.Solver, rows int, y []float64) ([]float64, []fem.Failure) {
	t.Helper()
	u := make([]float64, rows*len(solver.Mesh().Vertices))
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
	content, err := os.ReadFile("../../testdata/fem.json")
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
			for k, corners := range square.Triangles {
				integral += square.Area(k) * (u[corners[0]] + u[corners[1]] + u[corners[2]]) / 3
			}
			seminorm := math.Sqrt(fem.Stiffness(square, nil).Quadratic(u))
			worst := max(math.Abs(integral/want.Integral-1), math.Abs(seminorm/want.Seminorm-1))
			for v, x := range want.U {
				worst = max(worst, math.Abs(u[v]-x)/slices.Max(want.U))
			}
			if t.Logf("relative error %.2g", worst); !(worst <= tolerance) {
				t.Errorf("that is above %g", tolerance)
			}
		})
	}
	if len(seen) != len(Names) {
		t.Errorf("the reference has only %v", seen)
	}
}

func BenchmarkSolve(b *testing.B) {
	const rows = 32
	for _, name := range Names {
		b.Run(name, func(b *testing.B) {
			s := Defaults(name)
			solver, y := build(b, s), draw(s, rows)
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
