package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"vmcpipe/internal/storage/s3test"
)

func (f *fixture) gc(options GCOptions) *GCReport {
	f.t.Helper()
	report, err := f.GC(f.t.Context(), options)
	must(f.t, err)
	return report
}

func TestGCWithTwoPipelines(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		f.finish("old", "shared", "new", "theirs", "half done", "orphan", "input")
		withInput := taskOf("new")
		withInput.Inputs = taskOf("input").Outputs
		must(t, f.PutTask(t.Context(), withInput))
		f.run("q", Done, 99, "theirs", "shared")
		old := f.run("p", Done, 98, "old", "shared")
		killed := f.run("p", Running, 97, "old")
		f.run("q", Running, 96, "half done", "never begun")
		f.run("p", Done, 95, "new")
		f.age()
		f.finish("young")

		r := f.gc(GCOptions{Pipeline: "p", Grace: time.Hour})
		if r.Objects.Count != 2 || r.KeptRuns != 5 || r.Spared.Count != 1 || r.Kept.Count != 5 {
			t.Errorf("%+v", r)
		}
		f.expectTasks(false, "orphan", "input")

		before := f.contents()
		options := GCOptions{Pipeline: "p", KeepLast: 1, Grace: time.Hour, DryRun: true}
		dry := f.gc(options)
		if !maps.Equal(f.contents(), before) {
			t.Error("a dry run changed the store")
		}
		options.DryRun = false
		dry.DryRun = false
		report := f.gc(options)
		var freed int64
		after := f.contents()
		for name, data := range before {
			freed += int64(len(data) - len(after[name]))
		}
		if !reflect.DeepEqual(report, dry) || !slices.Equal(report.ForgottenRuns, []string{old.ID, killed.ID}) ||
			report.Bytes != freed {
			t.Errorf("foretold %+v, did %+v, freed %d", dry, report, freed)
		}
		f.expectTasks(false, "old")
		f.expectTasks(true, "shared", "new", "theirs", "half done", "young")
		if r := f.verify(); len(r.Problems) > 0 || r.Runs != 3 {
			t.Errorf("%+v", r)
		}
	})
}

func TestGCWithManyKeys(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		var needed, garbage []string
		for i := range 1100 {
			if i%20 == 0 {
				garbage = append(garbage, fmt.Sprint(i))
			} else {
				needed = append(needed, fmt.Sprint(i))
			}
			f.plant(fmt.Sprint(i))
		}
		f.run("p", Interrupted, 99, needed...)
		f.age()
		r := f.gc(GCOptions{})
		if r.Tasks.Count != len(garbage) || r.Objects.Count != len(garbage) {
			t.Errorf("%+v", r)
		}
		f.expectTasks(true, needed...)
		f.expectTasks(false, garbage...)
	})
}

func TestGCWithListingCancelledMidway(t *testing.T) {
	server := s3test.Start(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	server.Proxy(t, s3test.Faults{Choose: func(r *http.Request) s3test.Fault {
		if r.URL.Query().Has("continuation-token") {
			cancel()
		}
		return s3test.None
	}}).Setenv(t)
	f := openAt(t, server.Location(""), server.Dir)
	f.finish("a")
	f.run("p", Done, 0, "a")
	for i := range 1000 { // these fill the first page, so it names no run
		f.writeFile(fmt.Sprintf("runs/0%d.txt", i), nil)
	}
	f.age()
	if _, err := f.GC(ctx, GCOptions{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	f.expectTasks(true, "a")
}

// Each access in turn fails, or finds the context cancelled.
func TestGCStopsSafelyAtEveryStep(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		f.finish("kept")
		f.run("p", Interrupted, 98, "kept")
		deleted := true
		for step := 0; ; step++ {
			if deleted {
				f.finish("old")
				f.run("p", Done, 99, "old")
				f.age()
			}
			before := f.contents()
			ctx, cancel := context.WithCancel(t.Context())
			var mu sync.Mutex
			calls := 0
			deleting := false
			_, err := f.hooked(func(call, _ string) error {
				mu.Lock()
				defer mu.Unlock()
				deleting = deleting || call == "delete" && calls <= step
				due := calls == step
				calls++
				if due && step%2 == 0 {
					return errors.New("broken")
				}
				if due {
					cancel()
				}
				return nil
			}).GC(ctx, GCOptions{Pipeline: "p", KeepLast: 1})
			cancel()
			deleted = !maps.Equal(f.contents(), before)
			deniesDeleting := strings.Contains(fmt.Sprint(err), "nothing was deleted")
			if (err == nil) != (calls <= step) || deleted && (!deleting || deniesDeleting) {
				t.Fatalf("step %d of %d: deleted is %v; %v", step, calls, deleted, err)
			}
			f.expectTasks(true, "kept")
			if r := f.verify(); len(r.Problems) > 0 {
				t.Fatalf("step %d: %+v", step, r)
			}
			if err == nil {
				f.expectTasks(false, "old")
				return
			}
		}
	})
}

func TestGCDeletesNothingBesideADamagedRecord(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		f.finish("a", "garbage")
		for _, name := range []string{runFile(f.run("q", Done, 99, "a")), taskFile("a")} {
			f.flipBit(name)
			f.age()
			before := f.contents()
			_, err := f.GC(t.Context(), GCOptions{})
			if !errors.Is(err, ErrDamaged) || !maps.Equal(f.contents(), before) {
				t.Errorf("%s: %v", name, err)
			}
			f.flipBit(name)
		}
	})
}

// A pipeline starts at each step of GC in turn, with no grace period, and wants a
// task that was garbage until then. It names the task, looks it up, computes it if
// need be, and relies on the result from then on.
func TestGCBesideAStartingPipeline(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		for step := 0; ; step++ {
			f.finish("a")
			f.age()
			var mu sync.Mutex
			var run *Run
			calls := 0
			_, err := f.hooked(func(call, name string) error {
				mu.Lock()
				defer mu.Unlock()
				due := calls >= step
				calls++
				// No store can tell a write between GC's last look at an object and its deletion.
				if due && run == nil && (call != "delete" || name != objectFile("a")) {
					run = f.run("p", Running, 0, "a")
					if _, err := f.GetTask(t.Context(), keyOf("a")); err != nil {
						f.finish("a")
					}
				}
				return nil
			}).GC(t.Context(), GCOptions{})
			must(t, err)
			if run == nil {
				return
			}
			f.expectTasks(true, "a")
			must(t, os.Remove(f.path(runFile(run))))
		}
	})
}

func TestGCSparesARunAtWork(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		f.finish("a", "garbage")
		f.age()
		atWork := f.run("p", Running, 5, "a", "in flight")
		f.run("p", Done, 1)
		_, err := f.PutObject(t.Context(), "out", []byte("in flight")) // its record is yet to come
		must(t, err)
		f.gc(GCOptions{Pipeline: "p", KeepLast: 1})
		f.expect(true, runFile(atWork), objectFile("in flight"))
		f.expectTasks(true, "a")
		f.expectTasks(false, "garbage")
	})
}

func TestGCSparesAnObjectWrittenAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		f.finish("a")
		f.age()
		_, err := f.hooked(func(call, name string) (err error) {
			if call == "delete" && name == taskFile("a") {
				_, err = f.PutObject(t.Context(), "out", []byte("a"))
			}
			return err
		}).GC(t.Context(), GCOptions{})
		must(t, err)
		f.expect(true, objectFile("a"))
	})
}

func TestGCClearsNotesAndTouchesNothingElse(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		unfinished := f.run("p", Failed, 99, "a")
		done := f.run("p", Done, 98)
		notes := map[string]bool{
			string(keyOf("a")) + ".checkpoint": true, unfinished.ID + ".plan": true,
			string(keyOf("b")) + ".checkpoint": false, done.ID + ".plan": false, "x": false,
		}
		for name := range notes {
			must(t, f.PutNote(t.Context(), name, nil))
		}
		foreign := []string{
			"README", "objects/mine.parquet", "objects/.mine.ABCDEFGH2345.tmp",
			"tasks/list.json", "runs/notes.txt", "work/todo.txt", "logs/a.log",
		}
		for _, name := range foreign {
			f.writeFile(name, []byte("not the store's, although long enough"))
		}
		f.age()
		must(t, f.PutNote(t.Context(), "young", nil))
		f.gc(GCOptions{Grace: time.Hour})
		f.expect(true, append(foreign, "work/young")...)
		for name, stays := range notes {
			f.expect(stays, "work/"+name)
		}
	})
}

func TestGCSparesThePlansOfClusterJobs(t *testing.T) {
	f := openFolder(t)
	killed := f.run("p", Running, 50)
	for _, name := range []string{"earlier", "its-own", "later"} {
		must(t, f.PutNote(t.Context(), name, nil))
	}
	f.age()
	must(t, os.Chtimes(f.path("work/earlier"), time.Time{}, killed.Started.Add(-time.Hour)))
	must(t, os.Chtimes(f.path("work/later"), time.Time{}, time.Now().Add(-time.Hour)))
	atWork := f.run("p", Running, 0)
	f.gc(GCOptions{})
	f.expect(true, "work/earlier", "work/its-own", "work/later")

	atWork.State = Done
	must(t, f.PutRun(t.Context(), atWork))
	f.gc(GCOptions{})
	f.expect(true, "work/its-own")
	f.expect(false, "work/earlier", "work/later")
}

func TestGCClearsOldTemporaryFiles(t *testing.T) {
	f := openFolder(t)
	f.finish("a")
	temporary := func(label string) string { return "objects/." + string(hashOf(label)) + ".parquet.ABCDEFGH2345.tmp" }
	f.writeFile(temporary("old"), []byte("ol"))
	f.writeFile(".format.ABCDEFGH2345.tmp", nil)
	f.age()
	f.writeFile(temporary("young"), nil)
	r := f.gc(GCOptions{Grace: time.Hour})
	if r.Leftovers != (Amount{2, 2}) {
		t.Errorf("%+v", r)
	}
	f.expect(false, temporary("old"))
	f.expect(true, temporary("young"))
}
