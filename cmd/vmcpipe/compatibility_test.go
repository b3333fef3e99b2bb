package main

import (
	"archive/zip"
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func unpack(t *testing.T, file string) *workspace {
	archive, err := zip.OpenReader(file)
	check(t, err)
	defer archive.Close()
	w := &workspace{t: t, dir: t.TempDir()}
	check(t, os.CopyFS(w.dir, archive))
	return w
}

// The archive has a pipeline for each kind of solver, with the store that the first release made of them. It pins
// the cache keys of solves. Only a new revision of the built-in solver may void some: those of preset and equation.
func TestSolvesOfTheFirstReleaseStayCached(t *testing.T) {
	t.Parallel()
	w := unpack(t, "testdata/solves1.zip")
	for _, file := range []string{"preset.yaml", "equation.yaml", "command.yaml", "umbridge.yaml"} {
		var plan outcome
		check(t, json.Unmarshal([]byte(w.must("status", file, "--json")), &plan))
		// A reference's last task only merges sums, and may be done again.
		for name, allowed := range map[string]int{"train": 0, "solved": 0, "reference": 1} {
			if stage := plan.Stages[name]; stage.TasksRun > allowed || stage.TasksCached == 0 {
				t.Errorf("%s: stage %s would run %d tasks: %s", file, name, stage.TasksRun, stage.Reason)
			}
		}
	}
}

// The archive has a pipeline with the store that the first release made of it. Every later release must open it whole.
func TestOpensAStoreOfFormat1(t *testing.T) {
	t.Parallel()
	w := unpack(t, "testdata/format1.zip")

	w.must("verify", "pipeline.yaml")
	var plan outcome
	check(t, json.Unmarshal([]byte(w.must("status", "pipeline.yaml", "--json")), &plan))
	for stage := range plan.Stages {
		wantAll(t, w.must("show", "pipeline.yaml", stage, "--run", "latest"), "version 1")
		w.must("export", "pipeline.yaml", stage, "--run", "latest", "-o", "table.parquet")
	}
	// The stored surrogate still means what it did: it gives the stored solutions and moments.
	truth := w.export("truth", "--run", "latest")["u"].Values
	w.must("predict", "pipeline.yaml", "surrogate", "--run", "latest", "--at", "truth.npz", "-o", "predicted.npz")
	atMost(t, "error of the predictions",
		floats.Distance(w.arrays("predicted.npz")["u"].Values, truth, 2)/floats.Norm(truth, 2), 1e-3)
	w.fails(2, []string{"predict", "pipeline.yaml", "surrogate", "--run", "latest", "--at", "truth.npz", "--interval",
		"-o", "predicted.npz"}, "earlier release", "vmcpipe run")
	mean := w.export("reference", "--run", "latest")["mean"].Values
	atMost(t, "error of the mean",
		floats.Distance(w.export("moments", "--run", "latest")["mean"].Values, mean, math.Inf(1))/floats.Max(mean),
		1e-2)

	w.must("copy", "pipeline.yaml", "--to", "copied")
	w.run("--store", "copied")
	wantAll(t, w.must("gc", "pipeline.yaml", "--grace", "0s"), "Removed 0 B")
}
