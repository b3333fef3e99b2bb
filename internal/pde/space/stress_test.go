package space

import (
	"math"
	"strings"
	"testing"

	"vmcpipe/internal/pde/equation"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
	"vmcpipe/internal/prob/param"
)

// twoLayers is the unit box, whose upper half is k times as stiff as the lower, pulled along x1 by a strain of 0.01.
func twoLayers(t *testing.T, kind meshtest.Kind, order int, plane string) (*Space, []float64) {
	t.Helper()
	m := kind.Mesh(2, order)
	m.Regions = map[string][]int32{}
	for c, cell := range m.Cells.All() {
		name := []string{"soft", "stiff"}[int(2*m.Centroid(cell)[1])]
		m.Regions[name] = append(m.Regions[name], int32(c))
	}
	held := func(texts ...string) equation.Condition { return equation.Condition{Displacement: texts[:m.Dimension]} }
	const free = equation.Free
	d := equation.Definition{
		Elasticity: &equation.Elasticity{Plane: plane, Young: equation.ByRegion{"soft": "100", "stiff": "100*k"},
			Poisson: equation.ByRegion{"": "0.25"}},
		Boundary: map[string]equation.Condition{"left": held("0", free, free), "right": held("0.01", free, free),
			"bottom": held(free, "0", free)},
	}
	if m.Dimension == 3 {
		d.Boundary["front"] = held(free, free, "0")
	}
	p, err := equation.New(m, []param.Parameter{{Name: "k", Distribution: param.Uniform, Min: 1, Max: 5}}, d)
	if err != nil {
		t.Fatal(err)
	}
	solver, err := p.Solver()
	if err != nil {
		t.Fatal(err)
	}
	u := make([]float64, solver.Size())
	if failures, err := solver.Solve(t.Context(), []float64{3}, u); err != nil || failures != nil {
		t.Fatal(failures, err)
	}
	s := onMesh(m, "")
	s.SetComponents(m.Dimension)
	s.SetMaterial(p, nil)
	return s, u
}

func valueOf(s *Space, q Functional, u []float64) (float64, error) {
	s.SetQuantities(map[string]Functional{"q": q})
	quantities, err := s.Quantities([]string{"k"}, nil, len(u))
	if err != nil {
		return 0, err
	}
	return quantities.Of([]float64{3}, u)[0], nil
}

func TestStressesJumpBetweenRegions(t *testing.T) {
	for _, kind := range meshtest.Kinds[1:] {
		for order := 1; order <= 2; order++ {
			plane := map[int]string{2: "stress"}[kind.Dimension]
			s, u := twoLayers(t, kind, order, plane)
			point := []float64{1, 0.9, 0}[:kind.Dimension]
			for _, c := range []struct {
				q    Functional
				want float64
			}{
				{Functional{Maximum: mesh.All, Of: "von_mises"}, 3},
				{Functional{Maximum: "soft", Of: "stress11"}, 1},
				{Functional{Minimum: "stiff", Of: "stress11"}, 3},
				{Functional{Mean: "right", Of: "stress11"}, 2},
				{Functional{Integral: "stiff", Of: "von_mises"}, 1.5},
				{Functional{Point: point, Of: "stress11"}, 3},
				{Functional{Point: point, Of: "stress21"}, 0},
				{Functional{Maximum: mesh.All, Of: "stress33"}, 0},
				{Functional{Point: point, Of: "magnitude"}, math.Hypot(0.01, 0.9*0.0025)},
				{Functional{Minimum: mesh.All, Of: "u2"}, -0.0025},
				{Functional{Mean: mesh.All, Of: "u1"}, 0.005},
			} {
				if got, err := valueOf(s, c.q, u); err != nil || !(math.Abs(got-c.want) < 1e-9) {
					t.Errorf("%s of order %d, %+v: got %v, %v", kind.Name, order, c.q, got, err)
				}
			}
		}
	}
}

func TestPlaneStrainHasAStressAcrossThePlane(t *testing.T) {
	s, u := twoLayers(t, meshtest.Kinds[1], 1, "strain")
	along := 1 / (1 - 0.25*0.25)
	for of, want := range map[string]float64{"stress11": along, "stress33": along / 4,
		"von_mises": along * math.Sqrt(1-0.25+0.25*0.25)} {
		if got, err := valueOf(s, Functional{Mean: "soft", Of: of}, u); err != nil || !(math.Abs(got-want) < 1e-12) {
			t.Errorf("%s: got %v, want %v (%v)", of, got, want, err)
		}
	}
	for of, want := range map[string]string{"": "add `of`", "stress13": "no field", "vonmises": `"von_mises"`} {
		_, err := valueOf(s, Functional{Mean: "soft", Of: of}, u)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", of, err, want)
		}
	}
}
