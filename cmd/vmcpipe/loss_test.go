package main

import (
	"math"
	"testing"
)

// The rod's halves conduct with k and 1, so that its middle has the temperature (k·left + right)/(k + 1).
const rodPipeline = `
parameters:
  - {name: k, distribution: uniform, min: 1, max: 10}
  - {name: left, distribution: uniform, min: 0, max: 1}
  - {name: right, distribution: uniform, min: 2, max: 3}
problem:
  equation: diffusion
  dimension: 1
  mesh: 10
  coefficient: "x1 < 0.5 ? k : 1"
  boundary: {left: {value: left}, right: {value: right}}
quantities:
  middle: {point: [0.5]}
stages:
  few: {kind: sample, count: 12}
  solved: {kind: solve, from: few}
  surrogate: {kind: reconstruct, from: solved, loss: energy, method: sparse, tolerance: 1e-5}
  moments: {kind: moments, from: surrogate}
`

func TestEnergyGivesTheMeanOfARodFromTwelveSolves(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, rodPipeline)
	o := w.run("--jobs", "1")
	near(t, "the mean", o.number("moments", "quantities", "middle", "mean"), 0.5+2*math.Log(5.5)/9, 1e-5)
	atMost(t, "true solves over virtual samples", 12/o.number("surrogate", "virtual_samples"), 0.01)
	near(t, "tasks that ran again", float64(w.run().tasksRun()), 0, 0)
	sameResults(t, w.run("--jobs", "4", "--store", "other"), o)

	// Another fit finds the virtual samples in the store.
	other := w.run("--set", "stages.surrogate.tolerance=1e-3")
	near(t, "tasks of another fit", float64(other.Stages["surrogate"].TasksRun), 1, 0)
}

func TestLossServesImportedSolutions(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, rodPipeline)
	w.run("solved")
	w.must("export", "pipeline.yaml", "solved", "-o", "solved.npz")
	o := w.run("--set", "stages.solved={kind: import, file: solved.npz}", "--set", "stages.surrogate.loss=residual")
	near(t, "the mean", o.number("moments", "quantities", "middle", "mean"), 0.5+2*math.Log(5.5)/9, 1e-5)
}

const platePipeline = `
parameters:
  - {name: a, distribution: uniform, min: 0, max: 3}
  - {name: b, distribution: uniform, min: 0, max: 3}
  - {name: nu, distribution: uniform, min: 0.2, max: 0.35}
  - {name: load, distribution: normal, mean: 1e6, std: 1e5}
problem:
  equation: elasticity
  mesh: 4
  order: 2
  plane: stress
  young: 7e10 * (1 + a * x1 + b * x2^2)
  poisson: nu
  boundary: {left: {displacement: [0, 0]}, right: {traction: [0, -load]}}
stages:
  few: {kind: sample, count: 24}
  solved: {kind: solve, from: few}
  h1: {kind: orthogonalize, from: solved}
  test: {kind: sample, count: 100, method: random}
  truth: {kind: solve, from: test}
`

func TestLossLowersTheErrorOfAnElasticPlateInAStudy(t *testing.T) {
	t.Parallel()
	o := newWorkspace(t, platePipeline+`
  plain: {kind: study, from: h1, counts: [24], against: truth, method: sparse}
  study: {kind: study, from: h1, counts: [12, 24], against: truth, method: sparse, loss: energy, tolerance: 3e-4}
`).run()
	measured := o.number("study", "rows", 1, "error")
	atMost(t, "the error over that without the loss", measured/o.number("plain", "rows", 0, "error"), 0.02)
	atMost(t, "the error over that of half the solves", measured/o.number("study", "rows", 0, "error"), 0.5)
	estimated := o.number("study", "rows", 1, "held_out_error")
	near(t, "ln of the estimate over the error", math.Log(estimated/measured), 0, math.Log(3))
}

func TestAdaptMeetsItsToleranceSoonerWithALoss(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, platePipeline+`
  surrogate: {kind: adapt, tolerance: 1e-3, method: sparse, loss: residual}
  errors: {kind: validate, from: surrogate, against: truth}
  report: {kind: report}
`)
	o := w.run()
	atMost(t, "solves", o.number("surrogate", "solves"), 32)
	atMost(t, "error", o.number("errors", "error"), 1e-3)
	wantAll(t, w.read("report.html"), "virtual samples")
}

func TestLossThatDoesNotApplyIsRefusedWithOneThatDoes(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
problem: {preset: affine, mesh: 4}
stages:
  few: {kind: sample, count: 12}
  solved: {kind: solve, from: few}
  cheap: {kind: solve, from: few, problem: {mesh: 2}}
  surrogate: {kind: reconstruct, from: solved, loss: energy}
`)
	for setting, advice := range map[string]string{
		"problem.preset=convection":      "`loss: residual`",
		"problem.preset=nonlinear":       "`loss: solutions`",
		"stages.surrogate.coarse=cheap":  "remove one",
		"stages.surrogate.transform=log": "remove `transform`",
		"stages.surrogate.loss=enrgy":    "energy",
	} {
		w.fails(2, runArgs("--set", setting), advice)
	}
	rod := newWorkspace(t, rodPipeline)
	rod.fails(2, runArgs("--set", "problem.reaction=-1"), "`loss: residual`")
	rod.fails(2, runArgs("--set", "problem={formulas: {z: k}}", "--set", "quantities=null"), "built-in", "`coarse`")
}
