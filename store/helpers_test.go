package store

import (
	"context"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"vmcpipe/internal/storage/backend"
	"vmcpipe/internal/storage/s3test"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is a store, with the folder that holds its files on either backend.
type fixture struct {
	*Store
	t   testing.TB
	dir string
}

func openAt(t testing.TB, location, dir string) *fixture {
	t.Helper()
	s, err := Open(t.Context(), location)
	must(t, err)
	return &fixture{s, t, dir}
}

func openFolder(t testing.TB) *fixture {
	dir := filepath.Join(t.TempDir(), "store")
	return openAt(t, dir, dir)
}

func onBoth(t *testing.T, test func(*testing.T, *fixture)) {
	t.Run("folder", func(t *testing.T) { test(t, openFolder(t)) })
	t.Run("s3", func(t *testing.T) {
		server := s3test.Start(t)
		server.Setenv(t)
		test(t, openAt(t, server.Location("our störe"), filepath.Join(server.Dir, "our störe")))
	})
}

func keyOf(label string) Key { return Key(digest([]byte("key of " + label))) }

func hashOf(label string) Hash { return Hash(digest([]byte(label))) }

func taskFile(label string) string { return "tasks/" + string(keyOf(label)) + ".json" }

func objectFile(label string) string { return "objects/" + string(hashOf(label)) + ".parquet" }

func runFile(run *Run) string { return "runs/" + run.ID + ".json" }

func taskOf(label string) *Task {
	return &Task{Key: keyOf(label), Kind: "k", Outputs: []Object{{"out", hashOf(label), int64(len(label))}}}
}

// finish stores tasks, each with its label as its output.
func (f *fixture) finish(labels ...string) {
	f.t.Helper()
	for _, label := range labels {
		_, err := f.PutObject(f.t.Context(), "out", []byte(label))
		must(f.t, err)
		must(f.t, f.PutTask(f.t.Context(), taskOf(label)))
	}
}

// plant is finish behind the store's back, which is quicker.
func (f *fixture) plant(label string) {
	text, err := json.Marshal(taskOf(label))
	must(f.t, err)
	f.writeFile(objectFile(label), []byte(label))
	f.writeFile(taskFile(label), sealRecord(text[1:]))
}

// run stores a run that started some hours ago. Only a finished one lists objects.
func (f *fixture) run(pipeline, state string, hours float64, labels ...string) *Run {
	f.t.Helper()
	started := time.Now().Add(-time.Duration(hours * float64(time.Hour)))
	stage := Stage{Name: "stage", State: state}
	for _, label := range labels {
		stage.Tasks = append(stage.Tasks, keyOf(label))
		if state == Done {
			stage.Objects = append(stage.Objects, taskOf(label).Outputs...)
		}
	}
	run := &Run{ID: NewRunID(started), Pipeline: pipeline, State: state, Started: started, Stages: []Stage{stage}}
	must(f.t, f.PutRun(f.t.Context(), run))
	return run
}

func (f *fixture) path(name string) string { return filepath.Join(f.dir, name) }

func (f *fixture) writeFile(name string, data []byte) {
	must(f.t, os.MkdirAll(filepath.Dir(f.path(name)), 0o777))
	must(f.t, os.WriteFile(f.path(name), data, 0o666))
}

func (f *fixture) readFile(name string) []byte {
	f.t.Helper()
	data, err := os.ReadFile(f.path(name))
	must(f.t, err)
	return data
}

func (f *fixture) flipBit(name string) {
	data := f.readFile(name)
	data[len(data)/2] ^= 1
	f.writeFile(name, data)
}

// contents maps the name of every file to its bytes.
func (f *fixture) contents() map[string]string {
	files := map[string]string{}
	must(f.t, fs.WalkDir(os.DirFS(f.dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = string(f.readFile(name))
		}
		return err
	}))
	return files
}

// age makes every file two days old.
func (f *fixture) age() {
	must(f.t, filepath.WalkDir(f.dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Chtimes(path, time.Time{}, time.Now().Add(-48*time.Hour))
	}))
}

func (f *fixture) expect(exists bool, names ...string) {
	f.t.Helper()
	for _, name := range names {
		if _, err := os.Stat(f.path(name)); (err == nil) != exists {
			f.t.Errorf("%s: exists is %v, want %v", name, err == nil, exists)
		}
	}
}

func (f *fixture) expectTasks(exist bool, labels ...string) {
	f.t.Helper()
	for _, label := range labels {
		f.expect(exist, taskFile(label), objectFile(label))
	}
}

func (f *fixture) verify() *VerifyReport {
	f.t.Helper()
	report, err := f.Verify(f.t.Context())
	must(f.t, err)
	return report
}

// hooked returns another handle on the store, which calls before ahead of each access.
func (f *fixture) hooked(before func(call, name string) error) *Store {
	return &Store{files: hook{f.files, before}}
}

type hook struct {
	backend.Backend
	before func(call, name string) error
}

func (h hook) Put(ctx context.Context, name string, data []byte) error {
	if err := h.before("put", name); err != nil {
		return err
	}
	return h.Backend.Put(ctx, name, data)
}

func (h hook) Read(ctx context.Context, name string, consume func(io.Reader, int64) error) error {
	if err := h.before("read", name); err != nil {
		return err
	}
	return h.Backend.Read(ctx, name, consume)
}

func (h hook) List(ctx context.Context, dir string) ([]backend.File, error) {
	if err := h.before("list", dir); err != nil {
		return nil, err
	}
	return h.Backend.List(ctx, dir)
}

func (h hook) Delete(ctx context.Context, name string) error {
	if err := h.before("delete", name); err != nil {
		return err
	}
	return h.Backend.Delete(ctx, name)
}
