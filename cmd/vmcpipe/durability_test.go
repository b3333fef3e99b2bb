//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"vmcpipe/internal/storage/s3test"
)

const smallPipeline = `
problem: {preset: affine, mesh: 8, terms: 3}
quantities: {total: {integral: all}}
stages:
  train:     {kind: sample, count: 600}
  solved:    {kind: solve, from: train}
  h1:        {kind: orthogonalize, from: solved}
  surrogate: {kind: reconstruct, from: h1, method: sparse, tolerance: 1e-4}
  moments:   {kind: moments, from: surrogate}
  reference: {kind: reference, count: 3000}
  test:      {kind: sample, count: 100, method: random, seed: 2}
  truth:     {kind: solve, from: test}
  errors:    {kind: validate, from: surrogate, against: truth, reference: reference}
`

// place gives a store's location by name, and the folder in which its files can be seen.
type place func(name string) (location, dir string)

func onBothBackends(t *testing.T, test func(*testing.T, *workspace, place)) {
	t.Run("folder", func(t *testing.T) {
		t.Parallel()
		w := newWorkspace(t, smallPipeline)
		test(t, w, func(name string) (string, string) { return w.path(name), w.path(name) })
	})
	t.Run("s3", func(t *testing.T) {
		t.Parallel()
		server := s3test.Start(t)
		w := newWorkspace(t, smallPipeline)
		w.env = server.Env()
		test(t, w, func(name string) (string, string) { return server.Location(name), filepath.Join(server.Dir, name) })
	})
}

func sameObjects(t *testing.T, dir, wantDir string) {
	t.Helper()
	if got, want := files(t, dir, "objects/*.parquet"), files(t, wantDir, "objects/*.parquet"); !slices.Equal(got,
		want) || len(want) == 0 {
		t.Errorf("objects\n%v, want\n%v", got, want)
	}
}

func TestResumesAfterSIGKILL(t *testing.T) {
	t.Parallel()
	onBothBackends(t, func(t *testing.T, w *workspace, at place) {
		location, wantDir := at("undisturbed")
		want := w.run("--store", location)
		steps := len(files(t, wantDir, "*/*"))
		random := rand.New(rand.NewPCG(1, 2))
		for kills, i := 0, 0; kills < 50; i++ {
			location, dir := at(fmt.Sprint("killed", i))
			run := w.start(runArgs("--store", location)...)
			step := random.IntN(steps)
			eventually(t, "the point to kill at", func() bool {
				return len(files(t, dir, "*/*")) >= step || !run.running()
			})
			time.Sleep(time.Duration(random.IntN(2000)) * time.Microsecond)
			if run.kill() != -1 {
				if i > 500 {
					t.Fatalf("runs end before they can be killed: %s", &run.stderr)
				}
				continue
			}
			kills++
			finished := len(files(t, dir, "tasks/*.json"))
			resumed := w.run("--store", location)
			if resumed.tasksRun() > want.tasksRun()-finished {
				t.Errorf("kill %d: %d of %d tasks were finished, yet %d ran",
					i, finished, want.tasksRun(), resumed.tasksRun())
			}
			sameResults(t, resumed, want)
			sameObjects(t, dir, wantDir)
			w.must("verify", "pipeline.yaml", "--store", location)
		}
	})
}

func TestTwoProcessesAndASecondCheckout(t *testing.T) {
	t.Parallel()
	onBothBackends(t, func(t *testing.T, w *workspace, at place) {
		location, _ := at("équipe 1/runs")
		w.write("pipeline.yaml", smallPipeline+"  report: {kind: report}\n")
		first, second := w.start(runArgs("--store", location)...), w.start(runArgs("--store", location, "-j1")...)
		sameResults(t, first.outcome(t), second.outcome(t))
		other := newWorkspace(t, w.read("pipeline.yaml"))
		other.env = w.env
		if o := other.run("--store", location); o.tasksRun() != 0 {
			t.Errorf("a second checkout ran %d tasks", o.tasksRun())
		}
		wantAll(t, other.read("report.html"), "</html>")
		w.must("verify", "pipeline.yaml", "--store", location)
	})
}

func flipBit(t *testing.T, path string) {
	info, err := os.Stat(path)
	check(t, err)
	data, err := os.ReadFile(path)
	check(t, err)
	data[len(data)/2] ^= 4
	check(t, os.WriteFile(path, data, 0o666))
	check(t, os.Chtimes(path, info.ModTime(), info.ModTime())) // as bit rot leaves it
}

func TestDamageIsFoundAndMended(t *testing.T) {
	t.Parallel()
	onBothBackends(t, func(t *testing.T, w *workspace, at place) {
		location, dir := at("store")
		want := w.run("--store", location)
		verify := []string{"verify", "pipeline.yaml", "--store", location}
		for i, name := range files(t, dir, "objects/*.parquet") {
			path := filepath.Join(dir, "objects", name)
			fault := "missing"
			if i%3 == 0 {
				check(t, os.Remove(path))
			} else {
				fault = "damaged"
				flipBit(t, path)
			}
			wantAll(t, w.fails(1, verify), name, fault)
			if i%2 == 0 {
				w.fails(0, runArgs("--store", location), strings.TrimSuffix(name, ".parquet"), fault)
			} else {
				w.must(append(verify, "--repair")...)
			}
			w.must(verify...)
		}
		flipBit(t, filepath.Join(dir, "tasks", files(t, dir, "tasks/*.json")[0]))
		w.fails(1, verify)
		mended := w.run("--store", location)
		near(t, "tasks run", float64(mended.tasksRun()), 1, 0)
		sameResults(t, mended, want)
	})
}

func TestGCBesideARun(t *testing.T) {
	t.Parallel()
	onBothBackends(t, func(t *testing.T, w *workspace, at place) {
		location, _ := at("store")
		for _, seed := range []string{"1", "2", "1", "3"} {
			run := w.start(runArgs("--store", location, "--set", "stages.train.seed="+seed)...)
			for run.running() {
				w.must("gc", "pipeline.yaml", "--store", location, "--keep-last", "1", "--grace", "0s")
			}
			o := run.outcome(t)
			for stage := range o.Stages {
				w.export(stage, "--store", location, "--run", o.Run)
			}
		}
	})
}

func TestSameBytesThroughAFaultyProxy(t *testing.T) {
	t.Parallel()
	server := s3test.Start(t)
	w := newWorkspace(t, smallPipeline)
	want := w.run()
	proxy := server.Proxy(t, s3test.Faults{Seed: 3, Rate: 0.12})
	w.env = append(proxy.Env(), "VMCPIPE_S3_TIMEOUT=1s")
	sameResults(t, w.run("--store", server.Location("faulty")), want)
	sameObjects(t, filepath.Join(server.Dir, "faulty"), w.path(".vmcpipe"))
	if proxy.Injected() < 10 {
		t.Errorf("only %d faults were injected", proxy.Injected())
	}
}

func TestFailedWriteLeavesNoPartialObject(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, smallPipeline)
	// To a writer, a limit on a file's size is a disk that fills up midway.
	_, stderr, status := w.tryProgram("sh", "-c", `trap '' XFSZ; ulimit -f 128; exec vmcpipe run pipeline.yaml`)
	wantAll(t, stderr, ".vmcpipe", "too large")
	if status != 1 {
		t.Errorf("exit status %d", status)
	}
	w.must("verify", "pipeline.yaml")
	sameResults(t, w.run(), newWorkspace(t, smallPipeline).run())
}

func TestInterruptKeepsFinishedTasks(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, strings.Replace(commandPipeline, "batch: 10", "batch: 1", 1))
	w.env = []string{"SOLVER_FAULT=hold", "SOLVER_LIMIT=0.95"}
	w.write("solver.log.hold", "")
	run := w.start(runArgs("-j8")...)
	eventually(t, "some solves", func() bool { return len(files(t, w.path(".vmcpipe"), "tasks/*.json")) > 10 })
	check(t, run.Process.Signal(os.Interrupt))
	if status := run.wait(); status != 130 {
		t.Fatalf("exit status %d\n%s", status, &run.stderr)
	}
	wantAll(t, w.must("status", "pipeline.yaml"), "partly done", "did not finish")
	wantAll(t, w.must("runs", "pipeline.yaml"), "interrupted")
	finished := len(files(t, w.path(".vmcpipe"), "tasks/*.json"))
	w.must("gc", "pipeline.yaml", "--grace", "0s") // an unfinished run keeps its work
	check(t, os.Remove(w.path("solver.log.hold")))
	near(t, "cached solves", float64(w.run().Stages["solved"].TasksCached), float64(finished-1), 0)
}
