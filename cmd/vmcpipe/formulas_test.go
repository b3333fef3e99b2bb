package main

import (
	"fmt"
	"testing"
)

const formulasPipeline = `
parameters:
  - {name: load, distribution: normal, mean: 10, std: 2}
  - {name: width, distribution: uniform, min: 1, max: 3}
problem:
  formulas:
    work: load * width
    excess: work - 15
stages:
  points: {kind: sample, count: 60}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`

func TestFormulasAreNamedOutputsInTheFilesOrder(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, formulasPipeline)
	o := w.run()
	if names := fmt.Sprint(o.value("moments", "quantity_names")); names != "[work excess]" {
		t.Errorf("the outputs are %s", names)
	}
	near(t, "mean", o.number("moments", "quantities", "excess", "mean"), 5, 1e-8)
	near(t, "variance", o.number("moments", "quantities", "work", "variance"), 104*13.0/3-400, 1e-8)
	wantAll(t, w.must("show", "pipeline.yaml", "solved"), "load * width")
	if n := w.run("--set", "problem.formulas.work=(load*width)").tasksRun(); n != 0 {
		t.Errorf("another spelling ran %d tasks", n)
	}
	changed := w.run("--set", "problem.formulas.work=load + width")
	near(t, "mean", changed.number("moments", "quantities", "excess", "mean"), -3, 1e-8)
}

func TestFormulaThatIsNotFiniteFailsItsSample(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, formulasPipeline)
	root := []string{"--set", "problem.formulas.excess=sqrt(width - 2)", "--set", "stages.points.count=64"}
	w.fails(1, runArgs(root...), `the formula "excess" gave NaN`, "Its parameters", "on_failure: drop")
	o := w.run(append(root, "--set", "stages.solved.on_failure=drop", "--set", "stages.fit.degree=1")...)
	if kept := len(w.export("solved", "--run", o.Run)["u"].Values) / 2; kept != 32 {
		t.Errorf("%d of 64 samples are kept, want half", kept)
	}
}

func TestBadFormulasAreRefused(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, formulasPipeline)
	for setting, want := range map[string]string{
		"problem.formulas.work=laod":   `"load"`,
		"problem.formulas.work=excess": "no value yet",
		"problem.formulas.work=work":   "no value yet",
		"problem.formulas.load=1":      "a parameter's name too",
		"problem.formulas=load":        "a name and a formula",
	} {
		w.fails(2, runArgs("--set", setting), "problem.formulas", want)
	}
}
