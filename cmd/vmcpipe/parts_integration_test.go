//go:build integration

package main

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
)

// The quadrant between two ellipses, of NAFEMS's LE1 and LE10. Point 2 is where the stress is taken.
const ellipticQuadrant = `
Point(1) = {0, 0, z}; Point(2) = {2, 0, z}; Point(3) = {3.25, 0, z}; Point(4) = {0, 2.75, z}; Point(5) = {0, 1, z};
Line(1) = {2, 3}; Ellipse(2) = {3, 1, 3, 4}; Line(3) = {4, 5}; Ellipse(4) = {5, 1, 2, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Mesh.ElementOrder = 2; Mesh.MeshSizeExtendFromBoundary = 0; Field[1] = MathEval; Background Field = 1;
`

// The values are published ones; T4's is that to which finer meshes converge.
var benchmarks = map[string]struct {
	geometry, problem, quantity string
	want, tolerance             float64
}{
	"T4": {`SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 0.6, 1}; Mesh.MeshSizeMax = 0.02; Recombine Surface{1};
Physical Surface(1) = {1}; Physical Curve("hot") = {1}; Physical Curve("cooled") = {2, 3};`,
		`equation: diffusion, coefficient: 52 * k,
  boundary: {hot: {value: 100}, cooled: {transfer: 750 * k, ambient: 0}}`,
		`point: [0.6, 0.2]`, 18.254, 0.001},
	"Cook": {`Point(1) = {0, 0, 0}; Point(2) = {48, 44, 0}; Point(3) = {48, 60, 0}; Point(4) = {0, 44, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Surface(1) = {1}; Physical Curve("wall") = {4}; Physical Curve("end") = {2}; Mesh.MeshSizeMax = 4;`,
		`equation: elasticity, plane: stress, refine: 2, young: k, poisson: 1/3,
  boundary: {wall: {displacement: [0, 0]}, end: {traction: [0, k / 16]}}`,
		`point: [48, 52], of: u2`, 23.96, 0.002},
	"LE1": {"z = 0;" + ellipticQuadrant + `Field[1].F = "0.01 + 0.12 * Sqrt((x - 2)^2 + y^2)";
Physical Surface(1) = {1}; Physical Curve("y0") = {1}; Physical Curve("rim") = {2}; Physical Curve("x0") = {3};`,
		`equation: elasticity, plane: stress, young: 210e9 * k, poisson: 0.3,
  boundary: {x0: {displacement: [0, free]}, y0: {displacement: [free, 0]}, rim: {pressure: -10e6}}`,
		`point: [2, 0], of: stress22`, 92.7e6, 0.01},
	"LE10": {"z = 0;" + ellipticQuadrant + `Field[1].F = "Min(0.16, 0.03 + 0.2 * Sqrt((x - 2)^2 + y^2 + (z - 0.3)^2))";
up[] = Extrude {0, 0, 0.3} { Surface{1}; }; down[] = Extrude {0, 0, -0.3} { Surface{1}; };
Physical Volume(1) = {up[1], down[1]}; Physical Surface("top") = {up[0]}; Physical Curve("midline") = {2};
Physical Surface("y0") = {up[2], down[2]}; Physical Surface("rim") = {up[3], down[3]};
Physical Surface("x0") = {up[4], down[4]};`,
		`equation: elasticity, young: 210e9 * k, poisson: 0.3,
  boundary: {x0: {displacement: [0, free, free]}, y0: {displacement: [free, 0, free]}, top: {pressure: 1e6},
    rim: {displacement: [0, 0, free]}, midline: {displacement: [free, free, 0]}}`,
		`point: [2, 0, 0.3], of: stress22`, -5.38e6, 0.01},
}

// Each answer is the same for every k.
func TestIntegrationPublishedBenchmarks(t *testing.T) {
	for name, b := range benchmarks {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t, `version: 1
parameters: [{name: k, distribution: uniform, min: 1, max: 2}]
problem: {mesh: part.msh, order: 2, `+b.problem+`}
quantities: {q: {`+b.quantity+`}}
stages:
  points: {kind: sample, count: 4}
  solved: {kind: solve, from: points}
  moments: {kind: moments, from: solved}
`)
			w.write("part.geo", b.geometry+"\n")
			w.mustProgram("gmsh", "-3", "part.geo")
			o := w.run()
			got := o.number("moments", "quantities", "q", "mean")
			t.Logf("%.6g, off by %.3f%%, with %v values", got, 100*(got/b.want-1), o.value("solved", "outputs"))
			atMost(t, "the relative error", math.Abs(got/b.want-1), b.tolerance)
			atMost(t, "the spread", o.number("moments", "quantities", "q", "std"), 1e-7*math.Abs(b.want))
		})
	}
}

// meshioChecksTheBracket finds the volume from each curved cell's corners and the middle of its edges.
const meshioChecksTheBracket = `
import meshio, numpy as np
m = meshio.read("moments.vtu")
cells = m.points[m.cells_dict["tetra10"]]
edges = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
for k, (a, b) in enumerate(edges):
    bulge = np.linalg.norm(cells[:, 4 + k] - (cells[:, a] + cells[:, b]) / 2, axis=1)
    assert (bulge < 0.2 * np.linalg.norm(cells[:, a] - cells[:, b], axis=1)).all()
assert (np.linalg.det(cells[:, 1:4] - cells[:, :1]) > 0).all()
mean = m.point_data["mean"]
assert mean.shape == m.points.shape and not mean[m.points[:, 0] == 0].any()
print(mean[np.linalg.norm(m.points - [0.08, 0.02, 0], axis=1).argmin(), 2])
`

func TestIntegrationBracketExample(t *testing.T) {
	w := newWorkspace(t, "")
	check(t, os.Remove(w.path("pipeline.yaml")))
	w.must("init", "bracket")
	o := w.run()
	// As a cantilever, the arm has the stress 6·F·L/(b·h²) where the fillet starts, which raises it by a quarter or so.
	const nominal = 6 * 1500 * 0.046 / (0.04 * 0.01 * 0.01)
	peak := o.number("moments", "quantities", "peak_stress", "mean")
	if peak < 1.1*nominal || peak > 1.5*nominal {
		t.Errorf("the peak stress is %.4g", peak)
	}
	w.must("export", "pipeline.yaml", "moments", "-o", "moments.vtu")
	printed := w.mustProgram("/usr/bin/python3", "-c", meshioChecksTheBracket)
	sag, err := strconv.ParseFloat(strings.TrimSpace(printed), 64)
	check(t, err)
	atMost(t, "the sag in the file", math.Abs(sag/o.number("moments", "quantities", "sag", "mean")-1), 0.01)
}
