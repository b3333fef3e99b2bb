package main

import (
	"os"
	"testing"
)

const variantPipeline = `
problem: {preset: affine, mesh: 8, terms: 3}
stages:
  points: {kind: sample, count: 20}
  solved: {kind: solve, from: points}
  other: {kind: solve, from: points, problem: {preset: affine, mesh: 4}}
`

func TestStageWithItsOwnProblemHasThatPipelinesSolves(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, variantPipeline)
	o := w.run()
	near(t, "outputs", o.number("other", "outputs"), 25, 0)
	near(t, "outputs", o.number("solved", "outputs"), 81, 0)
	w.must("export", "pipeline.yaml", "other", "-o", "now.vtu")
	w.must("export", "pipeline.yaml", "other", "--run", o.Run, "-o", "past.vtu")
	wantAll(t, w.read("now.vtu"), `NumberOfPoints="25"`)
	wantAll(t, w.read("past.vtu"), `NumberOfPoints="25"`)

	coarse := w.run("--set", "problem.mesh=4")
	if coarse.tasksRun() != 0 || coarse.Stages["solved"].Digest != o.Stages["other"].Digest {
		t.Errorf("a pipeline with the stage's problem ran %d tasks", coarse.tasksRun())
	}
}

func TestAnotherProblemsSolutionsAreNotTakenForThePipelines(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, variantPipeline)
	for _, kind := range []string{"reconstruct", "moments", "orthogonalize"} {
		w.fails(2, runArgs("--set", "stages.next={kind: "+kind+", from: other}"),
			"stages.next.from", "another problem", `did you mean "solved"`)
	}
	for keys, want := range map[string]string{
		"{terms: 2}":                    "other parameters",
		"{preset: lognormal, terms: 3}": "y1 is normal",
		"{msh: 4}":                      `did you mean "mesh"`,
		"{mesh: 1}":                     "stages.other.problem.mesh",
		"4":                             "such as {mesh: 24}",
	} {
		w.fails(2, runArgs("--set", "stages.other.problem="+keys), want)
	}
}

// Rebuilding loads the run's definition, as a worker does.
func TestStagesOwnProblemIsRestoredFromTheRun(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
parameters: [{name: a, distribution: uniform, min: 1, max: 2}]
problem: {command: [no-such-program, "{input}", "{output}"]}
stages:
  points: {kind: sample, count: 8}
  other: {kind: solve, from: points, problem: {formulas: {z: 2 * a, b: z + 1}}}
`)
	before := w.run()
	for _, object := range files(t, w.path(".vmcpipe"), "objects/*/*") {
		check(t, os.Remove(object))
	}
	w.must("verify", "pipeline.yaml", "--repair")
	after := w.run()
	sameResults(t, after, before)
	if after.tasksRun() != 0 {
		t.Errorf("%d tasks were not rebuilt", after.tasksRun())
	}
}

// The square's covariance has pairs of equal eigenvalues, whose modes each mesh would mix in its own way.
func TestAPointIsTheSameRandomFieldOnAnotherMesh(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
parameters: [{name: y, size: 8, distribution: normal, mean: 0, std: 1}]
problem:
  equation: diffusion
  mesh: 4
  field: {parameters: y, covariance: gaussian, length: 0.4, std: 1}
  coefficient: 1
  source: 0
  boundary: {all: {value: field}}
stages:
  points: {kind: sample, count: 1, method: random}
  solved: {kind: solve, from: points}
  other: {kind: solve, from: points, problem: {mesh: 36}}
`)
	w.run()
	own, other := w.export("solved")["u"].Values, w.export("other")["u"].Values
	for i := range 5 {
		near(t, "the field on the lower side", other[9*i], own[i], 1e-12)
	}
}
