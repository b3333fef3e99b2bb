package main

import (
	"archive/zip"
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The archive has a pipeline with the store that the first release made of it. Every later release must open it whole.
func TestOpensAStoreOfFormat1(t *testing.T) {
	t.Parallel()
	archive, err := zip.OpenReader("testdata/format1.zip")
	check(t, err)
	defer archive.Close()
	w := &workspace{t: t, dir: t.TempDir()}
	check(t, os.CopyFS(w.dir, archive))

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
	atMost(t, "error of the predictions", floats.Distance(w.arrays("predicted.npz")["u"].Values, truth, 2)/floats.Norm(truth, 2), 1e-3)
	mean := w.export("reference", "--run", "latest")["mean"].Values
	atMost(t, "error of the mean", floats.Distance(w.export("moments", "--run", "latest")["mean"].Values, mean, math.Inf(1))/floats.Max(mean), 1e-2)

	w.must("copy", "pipeline.yaml", "--to", "copied")
	w.run("--store", "copied")
	wantAll(t, w.must("gc", "pipeline.yaml", "--grace", "0s"), "Removed 0 B")
}
