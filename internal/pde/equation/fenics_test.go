package equation

import (
	"encoding/json"
	"os"
	"slices"
	"testing"

	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/prob/param"
)

func readMesh(t testing.TB, path string) *mesh.Mesh {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	m, err := mesh.ParseGmsh(path, data)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func readReference(t *testing.T, path string) map[string][][]float64 {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var reference map[string][][]float64
	if err := json.Unmarshal(data, &reference); err != nil {
		t.Fatal(err)
	}
	return reference
}

// compareWithFEniCS solves the problem of testdata/reference.py.
func compareWithFEniCS(t *testing.T, meshPath, referencePath string) {
	t.Helper()
	reference := readReference(t, referencePath)
	m := readMesh(t, meshPath)
	parameters := []param.Parameter{uniform("k", 0.001, 0.1), uniform("q", -3, 3), normal("y1"), normal("y2")}
	for _, equation := range []string{"diffusion", "convection"} {
		d := Definition{
			Field:       &Field{Parameters: []int{2, 3}, Mean: "-3 + x2/2", Mode: "sin(m*x1) * cos(x2) / m"},
			Coefficient: ByRegion{"steel": "k * (1 + x1*x2)", "rock": "exp(field)"},
			Source:      ByRegion{"rock": "q * sin(3*x1)"},
			Boundary: map[string]Condition{
				"left": value("q*x2 + field"), "bottom": value("cos(x1)"), "top": flux("(x1^2 + field)/10"),
				"hole": flux("-0.2"),
			},
		}
		if equation == "convection" {
			d.Convection, d.Velocity = true, Velocity{"1 + x2*y1", "field/4"}
		}
		got := solve(t, mustNew(t, m, parameters, d), slices.Concat(reference["samples"]...))
		difference := relativeDifference(got, slices.Concat(reference[equation]...))
		t.Logf("%s on %d vertices differs from FEniCS by %.1e", equation, len(m.Nodes), difference)
		if !(difference < 1e-11) {
			t.Fail()
		}
	}
}

// compareSolidWithFEniCS solves the problems of testdata/solid.py.
func compareSolidWithFEniCS(t *testing.T, meshPath, referencePath string) {
	t.Helper()
	reference := readReference(t, referencePath)
	for name, d := range map[string]Definition{
		"diffusion": {
			Coefficient: ByRegion{"steel": "k * (1 + x3)", "rock": "0.1"}, Reaction: ByRegion{"rock": "3"},
			Source: ByRegion{"rock": "2"},
			Boundary: map[string]Condition{"left": value("x2 * x3"), "right": flux("-0.5"),
				"hole": {Flux: true, Transfer: "5", Ambient: "k"}},
		},
		"elasticity": {
			Elasticity: &Elasticity{Young: ByRegion{"steel": "200 * k", "rock": "30"},
				Poisson: ByRegion{"steel": "0.3", "rock": "k / 10"},
				Force:   map[string][]string{"steel": {"0", "0", "-2"}}},
			Boundary: map[string]Condition{"left": {Displacement: []string{"x2 * x3 / 100", "0", "0"}},
				"right": {Traction: []string{"k", "1", "0"}}, "hole": {Pressure: "3"}},
		},
	} {
		for i, want := range reference[name] {
			m := readMesh(t, meshPath).WithOrder(i + 1)
			got := solve(t, mustNew(t, m, []param.Parameter{uniform("k", 1, 2)}, d), []float64{1.7})
			difference := relativeDifference(got[:len(want)], want)
			t.Logf("%s of order %d with %d values differs from FEniCS by %.1e", name, i+1, len(got), difference)
			if !(difference < 1e-8) {
				t.Fail()
			}
		}
	}
}

func TestAgreesWithStoredFEniCSValues(t *testing.T) {
	compareWithFEniCS(t, "testdata/part.msh", "testdata/fenics.json")
	compareSolidWithFEniCS(t, "testdata/solid.msh", "testdata/solid.json")
}
