package main

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Each output suits another class of model.
const classesPipeline = `
parameters:
  - {name: a, distribution: normal, mean: 0, std: 1}
  - {name: b, distribution: lognormal, mu: 0, sigma: 0.5}
  - {name: c, distribution: uniform, min: -1, max: 1}
problem:
  formulas:
    growth: exp(a / 2) * b * exp(sin(3 * c))
    front: tanh(a + c)
    sum: a + 2 * c
stages:
  points: {kind: sample, count: 70}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved, method: best}
  moments: {kind: moments, from: fit}
  indices: {kind: sensitivity, from: fit}
  spread: {kind: distribution, from: fit, count: 5000}
  test: {kind: sample, count: 200, method: random, seed: 5}
  truth: {kind: solve, from: test}
  errors: {kind: validate, from: fit, against: truth}
  report: {kind: report}
`

func TestEveryStageWorksOnAMixture(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, classesPipeline)
	o := w.run()
	wantAll(t, fmt.Sprint(o.value("fit", "candidates")), "train", "kernel", "log-", "held_out_error")
	var ofC float64 // E exp(sin 3c), by the midpoint rule
	for i := range 1000 {
		ofC += math.Exp(math.Sin(3*(float64(i)/500-0.999))) / 1000
	}
	near(t, "mean of growth", o.number("moments", "quantities", "growth", "mean"), math.Exp(0.25)*ofC, 2e-3)
	near(t, "mean of front", o.number("moments", "quantities", "front", "mean"), 0, 2e-3)
	near(t, "variance of sum", o.number("moments", "quantities", "sum", "variance"), 1+4.0/3, 2e-3)
	atMost(t, "error", o.number("errors", "error"), 0.01)
	wantAll(t, w.read("report.html"), "Candidate", "log-")
	wantAll(t, w.must("export", "pipeline.yaml", "fit"), "array,index,value", "exp1_weights")

	other := newWorkspace(t, classesPipeline).run("--jobs", "1")
	if got, want := other.digests()["fit"], o.digests()["fit"]; got != want {
		t.Errorf("one job gives the fit %s, and several %s", got, want)
	}
}

func TestKernelsAndLogarithmsOfAFieldInAdaptAndStudy(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
problem: {preset: affine, mesh: 6}
stages:
  fit: {kind: adapt, tolerance: 0.05, max_count: 128, transform: log}
  points: {kind: sample, count: 40}
  solved: {kind: solve, from: points}
  h1: {kind: orthogonalize, from: solved}
  test: {kind: sample, count: 30, method: random, seed: 5}
  truth: {kind: solve, from: test}
  kernels: {kind: study, from: h1, counts: [20, 40], against: truth, method: kernel}
  kernel: {kind: reconstruct, from: h1, method: kernel}
  moments: {kind: moments, from: kernel}
  report: {kind: report}
`)
	o := w.run()
	atMost(t, "the kernel's error", o.number("kernels", "rows", 1, "error"), 0.05)
	w.export("test")
	w.must("predict", "pipeline.yaml", "fit", "--at", "test.npz", "-o", "predicted.npz")
	predicted, truth := w.arrays("predicted.npz")["u"].Values, w.export("truth")["u"].Values
	atMost(t, "the logarithms' error", floats.Distance(predicted, truth, 2)/floats.Norm(truth, 2), 0.05)
	atMost(t, "the lowest prediction, negated", -floats.Min(predicted), 0)
	w.fails(2, runArgs("--set", "stages.kernel.degree=3"), "stages.kernel.degree", "no degrees")
}
