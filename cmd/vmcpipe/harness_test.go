package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"vmcpipe/internal/format/npy"
)

// workspace is a folder in which a test uses the program as a user does.
type workspace struct {
	t   testing.TB
	dir string
	env []string
}

func newWorkspace(t testing.TB, pipeline string) *workspace {
	w := &workspace{t: t, dir: t.TempDir()}
	w.write("pipeline.yaml", pipeline)
	return w
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workspace) write(name, text string) {
	check(w.t, os.WriteFile(w.path(name), []byte(text), 0o666))
}

func (w *workspace) read(name string) string {
	w.t.Helper()
	data, err := os.ReadFile(w.path(name))
	check(w.t, err)
	return string(data)
}

func (w *workspace) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = w.dir
	cmd.Env = append(append(os.Environ(), "SOLVER_LOG="+w.path("solver.log")), w.env...)
	return cmd
}

func exitStatus(err error) int {
	var exit *exec.ExitError
	if errors.As(err, &exit) {
		return exit.ExitCode()
	} else if err != nil {
		return -2
	}
	return 0
}

func (w *workspace) tryProgram(program string, args ...string) (stdout, stderr string, status int) {
	var out, messages bytes.Buffer
	cmd := w.command(program, args...)
	cmd.Stdout = &out
	cmd.Stderr = &messages
	err := cmd.Run()
	status = exitStatus(err)
	if status == -2 {
		w.t.Fatal(err)
	}
	return out.String(), messages.String(), status
}

func (w *workspace) mustProgram(program string, args ...string) string {
	w.t.Helper()
	stdout, stderr, status := w.tryProgram(program, args...)
	if status != 0 {
		w.t.Fatalf("%s %q: exit status %d\n%s%s", program, args, status, stdout, stderr)
	}
	return stdout
}

func (w *workspace) must(args ...string) string {
	w.t.Helper()
	return w.mustProgram("vmcpipe", args...)
}

// fails wants an exit status, and each of the texts on standard error.
func (w *workspace) fails(status int, args []string, texts ...string) string {
	w.t.Helper()
	stdout, stderr, got := w.tryProgram("vmcpipe", args...)
	if got != status {
		w.t.Errorf("%q: exit status %d, want %d\n%s", args, got, status, stderr)
	}
	wantAll(w.t, stderr, texts...)
	return stdout
}

func wantAll(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.3000s", part, text)
		}
	}
}

// outcome is what run --json prints.
type outcome struct {
	Run    string
	Stages map[string]struct {
		Kind, State, Digest, Reason string
		TasksRun                    int `json:"tasks_run"`
		TasksCached                 int `json:"tasks_cached"`
		Summary                     map[string]any
	}
}

func runArgs(args ...string) []string {
	return append([]string{"run", "pipeline.yaml", "--json"}, args...)
}

func (w *workspace) run(args ...string) (o outcome) {
	w.t.Helper()
	check(w.t, json.Unmarshal([]byte(w.must(runArgs(args...)...)), &o))
	return o
}

func (o outcome) tasksRun() (n int) {
	for _, s := range o.Stages {
		n += s.TasksRun
	}
	return n
}

// value follows keys and indices into a stage's summary.
func (o outcome) value(stage string, path ...any) any {
	var v any = o.Stages[stage].Summary
	for _, step := range path {
		if i, ok := step.(int); ok {
			v = v.([]any)[i]
		} else {
			v = v.(map[string]any)[step.(string)]
		}
	}
	return v
}

func (o outcome) number(stage string, path ...any) float64 { return o.value(stage, path...).(float64) }

func (o outcome) warnings(stage string) string { return fmt.Sprint(o.value(stage, "warnings")) }

func (o outcome) digests() map[string]string {
	digests := map[string]string{}
	for name, s := range o.Stages {
		digests[name] = s.Digest
	}
	return digests
}

func sameResults(t testing.TB, got, want outcome) {
	t.Helper()
	if !maps.Equal(got.digests(), want.digests()) {
		t.Errorf("digests\n%v, want\n%v", got.digests(), want.digests())
	}
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v within %g", what, got, want, tolerance)
	}
}

func atMost(t testing.TB, what string, got, limit float64) {
	t.Helper()
	t.Logf("%s = %.3g", what, got)
	if !(got <= limit) {
		t.Errorf("%s = %g, want at most %g", what, got, limit)
	}
}

// arrays reads the numbers in a .npz file.
func (w *workspace) arrays(file string) map[string]npy.Array {
	w.t.Helper()
	members, err := npy.ParseArchive([]byte(w.read(file)))
	check(w.t, err)
	arrays := map[string]npy.Array{}
	for _, m := range members {
		arrays[m.Name] = m.Array
	}
	return arrays
}

func (w *workspace) export(stage string, args ...string) map[string]npy.Array {
	w.t.Helper()
	w.must(append([]string{"export", "pipeline.yaml", stage, "-o", stage + ".npz"}, args...)...)
	return w.arrays(stage + ".npz")
}

// files lists the names in a store's folder that match a pattern such as objects/*.parquet.
func files(t testing.TB, store, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(store, pattern))
	check(t, err)
	for i, path := range paths {
		paths[i] = filepath.Base(path)
	}
	return slices.DeleteFunc(paths, func(name string) bool { return strings.HasPrefix(name, ".") })
}

// eventually waits for a condition. Its limit only keeps a broken test from hanging.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

// background is the program running beside the test.
type background struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
	ended          chan struct{}
}

func (w *workspace) start(args ...string) *background {
	b := &background{Cmd: w.command("vmcpipe", args...), ended: make(chan struct{})}
	b.Stdout = &b.stdout
	b.Stderr = &b.stderr
	check(w.t, b.Start())
	go func() { _ = b.Wait(); close(b.ended) }()
	w.t.Cleanup(func() { b.kill() })
	return b
}

func (b *background) wait() int {
	<-b.ended
	return b.ProcessState.ExitCode()
}

func (b *background) running() bool {
	select {
	case <-b.ended:
		return false
	default:
		return true
	}
}

func (b *background) kill() int {
	_ = b.Process.Kill() // it may have ended
	return b.wait()
}

// outcome waits for a run to succeed.
func (b *background) outcome(t testing.TB) (o outcome) {
	t.Helper()
	if status := b.wait(); status != 0 {
		t.Fatalf("exit status %d\n%s", status, &b.stderr)
	}
	check(t, json.Unmarshal(b.stdout.Bytes(), &o))
	return o
}
