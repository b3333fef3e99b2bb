package main

import (
	"os"
	"path/filepath"
	"testing"
)

// Damage that leaves an object's size and time alone shows only to a reader, so it tells who reads.
func TestACachedRunReadsNoLargeObject(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
problem: {preset: affine, mesh: 32, terms: 2}
stages:
  train:  {kind: sample, count: 200}
  solved: {kind: solve, from: train}
`)
	first := w.run()
	spoiled := 0
	for _, name := range files(t, w.path(".vmcpipe"), "objects/*.parquet") {
		path := filepath.Join(".vmcpipe", "objects", name)
		info, err := os.Stat(w.path(path))
		check(t, err)
		if info.Size() > 1<<20 {
			w.write(path, string(make([]byte, info.Size())))
			check(t, os.Chtimes(w.path(path), info.ModTime(), info.ModTime()))
			spoiled++
		}
	}
	if again := w.run(); spoiled == 0 || again.tasksRun() > 0 {
		t.Fatalf("with %d large objects, a cached run ran %d tasks", spoiled, again.tasksRun())
	}

	// The first stage that does read it finds the damage, and the run mends it.
	mended := w.run("--set", "stages.moments={kind: moments, from: solved}")
	if solved := mended.Stages["solved"]; solved.TasksRun != spoiled || solved.Digest != first.Stages["solved"].Digest {
		t.Errorf("after the damage was read: %+v", solved)
	}
}
