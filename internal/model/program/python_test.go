//go:build integration && unix

package program

import (
	"math"
	"os/exec"
	"slices"
	"testing"
)

func TestIntegrationPythonFindsItsFiles(t *testing.T) {
	const solver = `import csv, sys, helper
rows = list(csv.DictReader(open(sys.argv[1])))
factor = float(open("factor.txt").read())
open(sys.argv[2], "w").write("".join(f"{helper.add(r) * factor}\n" for r in rows))
`
	dir := folder(t, map[string]string{
		"solver.py": solver, "factor.txt": "10",
		"helper.py": "def add(row): return float(row['a']) + float(row['b'])",
	})
	for _, c := range []Config{
		{Argv: []string{"python3", "solver.py", "{input}", "{output}"}, Depends: []string{"factor.txt"}},
		{Argv: []string{"python3", "-m", "solver", "{input}", "{output}"},
			Depends: []string{"solver.py", "helper.py", "factor.txt"}},
		{Argv: []string{"python3", "-c", solver, "{input}", "{output}"},
			Depends: []string{"helper.py", "factor.txt"}},
	} {
		c.Dir = dir
		c.Parameters = []string{"a", "b"}
		out, err := call(t.Context(), c, []float64{1, 2, 3, 4})
		if err != nil || !slices.Equal(out.Values, []float64{30, 70}) {
			t.Errorf("%.20q: got %v, %v", c.Argv, out, err)
		}
	}
}

// The example is checked against the fin's equation, integrated from the tip by small steps.
func TestIntegrationExampleSolvesTheFin(t *testing.T) {
	const k, h, thickness, base, air, length = 200.0, 40.0, 0.001, 80.0, 25.0, 0.05
	out, err := call(t.Context(), Config{
		Argv: []string{"python3", "solver.py", "{input}", "{output}"}, Dir: "../../../examples/python",
		Parameters: []string{
			"conductivity", "film_coefficient", "thickness", "base_temperature", "air_temperature", "length",
		},
	}, []float64{k, h, thickness, base, air, length})
	if err != nil {
		t.Fatal(err)
	}
	const steps = 1_000_000
	excess, slope := 1.0, 0.0
	for range steps {
		slope += 2 * h / (k * thickness) * excess * length / steps
		excess += slope * length / steps
	}
	flow := k * thickness * slope / excess * (base - air)
	for i, want := range []float64{flow, air + (base-air)/excess, flow / (2 * h * length * (base - air))} {
		if math.Abs(out.Values[i]/want-1) > 1e-5 {
			t.Errorf("%s is %g, want %g", out.Names[i], out.Values[i], want)
		}
	}
}

func TestIntegrationPythonKeepsItsEnvironment(t *testing.T) {
	dir := folder(t, map[string]string{
		"solver.py": "import sys, installed\nprint(installed.x, file=open(sys.argv[1], 'w'))",
	})
	setUp := exec.Command("sh", "-c", `python3 -m venv --without-pip env &&
		echo x = 5 > "$(echo env/lib/*/site-packages)/installed.py"`)
	setUp.Dir = dir
	if out, err := setUp.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for _, argv := range [][]string{
		{"env/bin/python", "solver.py", "{output}"},
		{"env", "env/bin/python", "solver.py", "{output}"},
		{"sh", "-c", "env/bin/python solver.py {output}"},
	} {
		out, err := call(t.Context(), Config{Argv: argv, Dir: dir, Parameters: []string{"a"}}, []float64{1})
		if err != nil || !slices.Equal(out.Values, []float64{5}) {
			t.Errorf("%q: got %v, %v", argv, out, err)
		}
	}
}
