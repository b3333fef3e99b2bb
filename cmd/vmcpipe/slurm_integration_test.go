//go:build integration && linux

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"vmcpipe/internal/storage/s3test"
)

func onSlurm(t *testing.T, args ...string) []string {
	if os.Getenv("WITH_SLURM") == "" {
		t.Fatal("needs a cluster of its own: run it under scripts/with-slurm")
	}
	return append([]string{"--executor", "slurm"}, args...)
}

func (w *workspace) queue(flags ...string) []string {
	return strings.Fields(w.mustProgram("squeue",
		append([]string{"--noheader", "--array", "--format=%i"}, flags...)...))
}

// held is a workspace whose solver waits until release, with a folder name that needs quoting.
func held(t *testing.T) (w *workspace, release func()) {
	w = &workspace{
		t:   t,
		dir: filepath.Join(t.TempDir(), `it's "100%j" $x`),
		env: []string{"SOLVER_FAULT=hold", "SOLVER_LIMIT=-1"},
	}
	check(t, os.Mkdir(w.dir, 0o777))
	w.write("pipeline.yaml", strings.Replace(commandPipeline, "batch: 10", "batch: 16", 1))
	w.write("solver.log.hold", "")
	return w, func() { check(t, os.Remove(w.path("solver.log.hold"))) }
}

func (w *workspace) awaitBothNodes() []string {
	eventually(w.t, "two running jobs", func() bool { return len(w.queue("--states=RUNNING")) == 2 })
	return w.queue("--states=RUNNING")
}

func TestIntegrationSlurmGivesALocalRunsBytes(t *testing.T) {
	server := s3test.Start(t)
	for _, backend := range []string{"folder", "s3"} {
		w := newWorkspace(t, smallPipeline+"  adapted: {kind: adapt, tolerance: 2e-3}\nslurm: {partition: main, "+
			"time: 10m, stages: {surrogate: {cpus: 1}}}\n")
		location, dir := w.path("shared"), w.path("shared")
		w.env = server.Env()
		if backend == "s3" {
			location = server.Location("slurm")
			dir = filepath.Join(server.Dir, "slurm")
		}
		sameResults(t, w.run(onSlurm(t, "--store", location)...), w.run())
		sameObjects(t, dir, w.path(".vmcpipe"))
		var logs string
		for _, name := range files(t, w.dir, "slurm-logs/*") {
			logs += w.read("slurm-logs/" + name)
		}
		wantAll(t, logs, "on node n1", "on node n2", "finished solve task", "finished reconstruct task")
		if left := files(t, dir, "work/*"); len(left) > 0 || strings.Contains(logs, server.SecretKey) {
			t.Errorf("%s: notes left: %v; logs:\n%s", backend, left, logs)
		}
	}
}

func TestIntegrationSlurmSolvesAStagesOwnProblem(t *testing.T) {
	w := newWorkspace(t, variantPipeline)
	sameResults(t, w.run(onSlurm(t)...), newWorkspace(t, variantPipeline).run())
}

func TestIntegrationSlurmSurvivesACancelledJobAndAnEditedFile(t *testing.T) {
	w, release := held(t)
	want := newWorkspace(t, w.read("pipeline.yaml")).run()
	run := w.start(runArgs(onSlurm(t)...)...)
	w.mustProgram("scancel", w.awaitBothNodes()[0])
	w.write("pipeline.yaml", "no longer a pipeline")
	release()
	sameResults(t, run.outcome(t), want)
	wantAll(t, w.read("solver.log"), " n1\n", " n2\n")
}

func TestIntegrationSlurmJobsOutliveTheirDriver(t *testing.T) {
	w, release := held(t)
	first := w.start(runArgs(onSlurm(t)...)...)
	w.awaitBothNodes()
	first.kill()
	second := w.start(runArgs(onSlurm(t)...)...)
	eventually(t, "the second driver", func() bool { return len(files(t, w.path(".vmcpipe"), "runs/*")) == 2 })
	w.must("gc", "pipeline.yaml", "--grace", "0s") // it must spare the plans of the jobs still waiting
	release()
	sameResults(t, second.outcome(t), newWorkspace(t, w.read("pipeline.yaml")).run())
	wantSolves(t, w, 64)
	near(t, "jobs", float64(len(files(t, w.dir, "slurm-logs/*"))), 4, 0)
}

func TestIntegrationSlurmInterruptCancelsOnlyOurJobs(t *testing.T) {
	w, _ := held(t)
	run := w.start(runArgs(onSlurm(t)...)...)
	other := strings.TrimSpace(w.mustProgram("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true"))
	defer w.mustProgram("scancel", other)
	w.awaitBothNodes()
	check(t, run.Process.Signal(os.Interrupt))
	near(t, "exit status", float64(run.wait()), 130, 0)
	eventually(t, "only the other job to be left", func() bool { return strings.Join(w.queue(), " ") == other })
}

func TestIntegrationSlurmReportsAFailedSample(t *testing.T) {
	w := newWorkspace(t, commandPipeline)
	w.env = []string{"SOLVER_FAULT=crash", "SOLVER_LIMIT=-1"}
	w.fails(1, runArgs(onSlurm(t)...), "the iteration diverged", "Its parameters: a=")
	eventually(t, "an empty queue", func() bool { return len(w.queue()) == 0 })
}
