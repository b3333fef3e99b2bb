package main

import "testing"

const coarsePipeline = `
parameters:
  - {name: a, distribution: uniform, min: -1, max: 1}
  - {name: b, distribution: uniform, min: -1, max: 1}
problem: {formulas: {z: 5 + 1.1 * sin(4 * a + 3 * b) + exp(a / 4)}}
stages:
  few: {kind: sample, count: 30}
  solved: {kind: solve, from: few}
  many: {kind: sample, count: 400}
  cheap: {kind: solve, from: many, problem: {formulas: {rough: sin(4 * a + 3 * b), other: a}}}
  surrogate: {kind: reconstruct, from: solved, coarse: cheap, method: sparse}
  test: {kind: sample, count: 200, method: random}
  truth: {kind: solve, from: test}
  errors: {kind: validate, from: surrogate, against: truth}
  study: {kind: study, from: solved, counts: [20, 30], against: truth, coarse: cheap, method: sparse}
  report: {kind: report}
`

func TestCoarseModelIsUsedWhetherSolvedOrImported(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, coarsePipeline)
	o := w.run()
	near(t, "virtual samples", o.number("surrogate", "virtual_samples"), 400, 0)
	atMost(t, "error", o.number("errors", "error"), 1e-3)
	near(t, "the study's error", o.number("study", "rows", 1, "error"), o.number("errors", "error"), 0)
	wantAll(t, w.read("report.html"), "400 virtual samples")

	w.must("export", "pipeline.yaml", "cheap", "-o", "cheap.csv")
	imported := w.run("--set", "stages.cheap={kind: import, file: cheap.csv, outputs: [rough, other]}")
	atMost(t, "error with imported runs", imported.number("errors", "error"), 1e-3)
	w.fails(2, runArgs("--set", "stages.cheap={kind: import, file: cheap.csv}", "--set", "stages.few.seed=1"),
		"no solution at sample 0")
}

func TestUselessCoarseModelIsNamed(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, coarsePipeline)
	o := w.run("--set", "stages.cheap.problem={formulas: {noise: sin(1e6 * a)}}")
	near(t, "virtual samples", o.number("surrogate", "virtual_samples"), 0, 0)
	wantAll(t, o.value("surrogate", "notes", 0).(string), "does not help")
	plain := w.run("--set", "stages.surrogate.coarse=null")
	near(t, "error", o.number("errors", "error"), plain.number("errors", "error"), 0)
}

func TestFinePointsThatTheCoarseStageLacksAreRefusedBeforeAnySolve(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, coarsePipeline)
	w.fails(2, runArgs("--set", "stages.many.seed=1"), ".coarse", "no solution at sample 0", "same method")
	w.fails(2, runArgs("--set", "stages.many.count=25"), "no solution at sample 25")
	w.fails(2, runArgs("--set", "stages.surrogate.coarse=solved"), "cheaper model")
	if objects := files(t, w.path(".vmcpipe"), "objects/*/*"); len(objects) > 0 {
		t.Errorf("%d objects were stored", len(objects))
	}
}
