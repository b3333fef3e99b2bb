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

// compareWithFEniCS solves the problem of testdata/reference.py.
func compareWithFEniCS(t *testing.T, meshPath, referencePath string) {
	t.Helper()
	data, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	var reference map[string][][]float64
	if err := json.Unmarshal(data, &reference); err != nil {
		t.Fatal(err)
	}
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
			d.Convection, d.Velocity = true, [2]string{"1 + x2*y1", "field/4"}
		}
		got := solve(t, mustNew(t, m, parameters, d), slices.Concat(reference["samples"]...))
		difference := relativeDifference(got, slices.Concat(reference[equation]...))
		t.Logf("%s on %d vertices differs from FEniCS by %.1e", equation, len(m.Vertices), difference)
		if !(difference < 1e-11) {
			t.Fail()
		}
	}
}

func TestAgreesWithStoredFEniCSValues(t *testing.T) {
	compareWithFEniCS(t, "testdata/part.msh", "testdata/fenics.json")
}
