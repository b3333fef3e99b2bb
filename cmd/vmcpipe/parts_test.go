package main

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// A block on rollers under a pressure p has the stress −p, and shortens by p/E.
const pressedBlock = `version: 1
parameters:
  - {name: E, distribution: uniform, min: 1, max: 2}
  - {name: p, distribution: uniform, min: 2, max: 4}
problem:
  equation: elasticity
  mesh: 2
  dimension: 3
  order: 2
  young: E
  poisson: 0.25
  boundary:
    left: {displacement: [0, free, free]}
    bottom: {displacement: [free, 0, free]}
    front: {displacement: [free, free, 0]}
    back: {pressure: p}
quantities:
  peak: {maximum: all, of: von_mises}
  sag: {point: [1, 1, 1], of: u3}
  margin: {formula: 5 - peak}
stages:
  points: {kind: sample, count: 64}
  solved: {kind: solve, from: points}
  h1: {kind: orthogonalize, from: solved}
  surrogate: {kind: reconstruct, from: h1}
  moments: {kind: moments, from: surrogate}
  report: {kind: report}
`

func TestAnElasticSolidGoesThroughEveryStage(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, pressedBlock)
	o := w.run()
	near(t, "the mean sag", o.number("moments", "quantities", "sag", "mean"), -3*math.Ln2, 1e-4)
	near(t, "the mean margin", o.number("moments", "quantities", "margin", "mean"), 2, 1e-3)
	near(t, "the stress's spread", o.number("moments", "quantities", "peak", "std"), 1/math.Sqrt(3), 1e-3)
	wantAll(t, w.read("report.html"), "Mean of u3, on the cut", "125 nodes and 48 tetrahedra of second order")
	w.must("export", "pipeline.yaml", "moments", "-o", "moments.vtu")
	wantAll(t, w.read("moments.vtu"), `Vectors="mean"`)
}

func TestRefiningABoxGivesTheFinerOne(t *testing.T) {
	t.Parallel()
	const pipeline = `version: 1
%s
stages:
  points: {kind: sample, count: 3}
  solved: {kind: solve, from: points}
`
	for _, problem := range []string{"problem: {preset: affine, mesh: 8}",
		"parameters: [{name: k, distribution: uniform, min: 1, max: 2}]\n" +
			"problem: {equation: diffusion, dimension: 1, coefficient: k, source: 1, mesh: 8}"} {
		w := newWorkspace(t, fmt.Sprintf(pipeline, problem))
		w.run()
		w.write("pipeline.yaml", strings.Replace(w.read("pipeline.yaml"), "mesh: 8", "mesh: 2, refine: 2", 1))
		if n := w.run().tasksRun(); n != 0 {
			t.Errorf("%s: %d tasks ran again", problem, n)
		}
	}
}

func TestFaultsInAPartAreRefusedBeforeAnyWork(t *testing.T) {
	t.Parallel()
	for _, c := range [][3]string{
		{"  young: E", "  coefficient: E", "elasticity has no coefficient"},
		{"{pressure: p}", "{flux: p}", "elasticity has no flux"},
		{"[free, 0, free]", "[free, 0]", "a displacement has three expressions"},
		{"[free, 0, free]", "[free, free, free]", "slide along x2"},
		{"dimension: 3", "dimension: 2", "plane: stress"},
		{"mesh: 2", "mesh: 500", "the limit is mesh 75"},
		{"[1, 1, 1]", "[1, 1]", "three coordinates"},
		{", of: u3", "", "add `of`"},
		{"von_mises", "mises", "von_mises"},
	} {
		w := newWorkspace(t, strings.Replace(pressedBlock, c[0], c[1], 1))
		w.fails(exitBadInput, runArgs(), "pipeline.yaml:", c[2])
	}
}

func TestAnOutsideSolversVectorsLieOnAnyMesh(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, pressedBlock)
	want := w.run().number("moments", "quantities", "sag", "mean")
	w.must("export", "pipeline.yaml", "solved", "-o", "runs.npz")
	parameters, _, _ := strings.Cut(pressedBlock, "problem:")
	imported := parameters + `problem: {mesh: 2, dimension: 3, order: 2, components: 3}
quantities: {sag: {point: [1, 1, 1], of: u3}}
stages:
  runs: {kind: import, file: runs.npz}
  surrogate: {kind: reconstruct, from: runs}
  moments: {kind: moments, from: surrogate}
`
	w.write("pipeline.yaml", imported)
	near(t, "the mean sag", w.run().number("moments", "quantities", "sag", "mean"), want, 1e-4)
}
