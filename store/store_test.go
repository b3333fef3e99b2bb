package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"vmcpipe/internal/storage/s3test"
)

func TestAbsentStoreReadsAsEmpty(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		index, err := f.Index(ctx)
		must(t, err)
		ids, err := f.RunIDs(ctx)
		must(t, err)
		_, err = f.GC(ctx, GCOptions{})
		must(t, err)
		if len(index.Tasks)+len(index.Objects)+len(ids)+len(f.verify().Problems) > 0 {
			t.Error("not empty")
		}
		_, objectErr := f.GetObject(ctx, hashOf("a"))
		_, taskErr := f.GetTask(ctx, keyOf("a"))
		_, runErr := f.GetRun(ctx, "../format")
		_, noteErr := f.GetNote(ctx, "n")
		for _, err := range []error{objectErr, taskErr, runErr, noteErr, f.CheckObject(ctx, hashOf("a"))} {
			if !errors.Is(err, ErrMissing) {
				t.Error(err)
			}
		}
		f.expect(false, "")
	})
}

func TestManyCreateOneStore(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		var group errgroup.Group
		for i := range 12 {
			group.Go(func() error {
				time.Sleep(time.Duration(i) * time.Millisecond)
				s, err := Open(t.Context(), f.Location())
				if err == nil {
					_, err = s.PutObject(t.Context(), "out", []byte("a"))
				}
				return err
			})
		}
		must(t, group.Wait())
		if got := f.contents(); !maps.Equal(got, map[string]string{"format": "1\n", objectFile("a"): "a"}) {
			t.Error(got)
		}
	})
}

func TestOtherPlacesAreRefusedUntouched(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		for _, test := range []struct{ name, text, want string }{
			{"format", "2\n", "newer"}, {"format", "A4\n", "not a store"}, {"format", "", "not a store"},
			{"format", strings.Repeat("1", 5000), "not a store"}, {"runs/mine.json", "{}", "not a store"},
		} {
			f.writeFile(test.name, []byte(test.text))
			if _, err := Open(t.Context(), f.Location()); !strings.Contains(fmt.Sprint(err), test.want) {
				t.Errorf("%s holds %.9q: %v", test.name, test.text, err)
			}
			if test.name == "format" { // it appeared after f was opened
				if _, err := f.PutObject(t.Context(), "out", nil); err == nil {
					t.Error("wrote to it")
				}
			}
			if got := f.contents(); len(got) != 1 || got[test.name] != test.text {
				t.Errorf("touched: %d files", len(got))
			}
			must(t, os.Remove(f.path(test.name)))
		}
		f.writeFile("README", nil)
		openAt(t, f.Location(), f.dir).finish("a")
	})
}

func TestDamagedObjectIsFoundAndReplaced(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		const label = "some bytes"
		f.finish(label)
		for _, damage := range []string{"", "some byte", "some bytes\x00", "some bytez"} {
			f.writeFile(objectFile(label), []byte(damage))
			_, err := f.GetObject(t.Context(), hashOf(label))
			if !errors.Is(err, ErrDamaged) || !errors.Is(f.CheckObject(t.Context(), hashOf(label)), ErrDamaged) {
				t.Errorf("%q: %v", damage, err)
			}
			f.finish(label)
			if data, err := f.GetObject(t.Context(), hashOf(label)); string(data) != label {
				t.Errorf("%q, %v", data, err)
			}
		}
	})
}

func fullRecords() (*Task, *Run) {
	when := time.Date(2026, 1, 2, 3, 4, 5, 6, time.UTC)
	objects := taskOf("a").Outputs
	raw := json.RawMessage(`{"formula":"x < 1 && é","n":[1e400,0.10]}`)
	task := &Task{
		Key: keyOf("a"), Kind: "solve", Revision: 2, Settings: raw, Inputs: objects, Outputs: objects,
		Summary: raw, Finished: when, Seconds: 0.5, Host: "host", Version: "v1",
	}
	stage := Stage{
		Name: "s", Kind: "solve", State: Done, Needs: []string{"r"}, Tasks: []Key{keyOf("a")},
		Objects: objects, Working: objects, Digest: "d", Summary: raw, TasksRun: 1, TasksCached: 2, Seconds: 3,
	}
	run := &Run{
		ID: NewRunID(when), Pipeline: "p", State: Failed, Error: "why", Started: when, Seconds: 1,
		Host: "host", Version: "v1", Definition: raw, Files: []File{{"f", hashOf("f"), 1}}, Stages: []Stage{stage},
	}
	return task, run
}

func TestRecordsRoundTrip(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		task, run := fullRecords()
		must(t, errors.Join(f.PutTask(t.Context(), task), f.PutRun(t.Context(), run)))
		gotTask, taskErr := f.GetTask(t.Context(), task.Key)
		gotRun, runErr := f.GetRun(t.Context(), run.ID)
		must(t, errors.Join(taskErr, runErr))
		if !reflect.DeepEqual(gotTask, task) || !reflect.DeepEqual(gotRun, run) {
			t.Errorf("got %+v and %+v", gotTask, gotRun)
		}
		// As the manual describes it to other readers.
		var plain struct{ Checksum string }
		data := f.readFile(runFile(run))
		must(t, json.Unmarshal(data, &plain))
		if plain.Checksum != digest(bytes.SplitN(data, []byte("\n"), 3)[2]) {
			t.Errorf("the checksum is not that of the third line on:\n%s", data)
		}
	})
}

func TestEveryFlippedBitAndCutOfARecordIsFound(t *testing.T) {
	f := openFolder(t)
	task, _ := fullRecords()
	must(t, f.PutTask(t.Context(), task))
	data := f.readFile(taskFile("a"))
	for bit := range 8 * len(data) {
		damaged := slices.Clone(data)
		damaged[bit/8] ^= 1 << (bit % 8)
		flipErr := decodeRecord(damaged, string(task.Key), new(Task))
		cutErr := decodeRecord(data[:bit/8], string(task.Key), new(Task))
		if flipErr == nil || cutErr == nil {
			t.Fatalf("missed damage at bit %d", bit)
		}
	}
}

func TestRecordsFromElsewhere(t *testing.T) {
	f := openFolder(t)
	key := `"key": "` + string(keyOf("a")) + `"`
	for body, damaged := range map[string]bool{
		key + `, "added": {"later": [1]}}`:                  false,
		`"key": "` + string(keyOf("b")) + `"}`:              true,
		key + `, "outputs": [{"hash": "../format"}]}`:       true,
		key + `, "outputs": 3}`:                             true,
		key + `, "settings": ` + strings.Repeat("[", 1<<20): true,
	} {
		f.writeFile(taskFile("a"), sealRecord([]byte(body)))
		_, err := f.GetTask(t.Context(), keyOf("a"))
		if (err != nil) != damaged || damaged && !errors.Is(err, ErrDamaged) {
			t.Errorf("%.120s: %v", body, err)
		}
	}
}

func TestNamesCannotLeaveTheirFolder(t *testing.T) {
	f := openFolder(t)
	ctx := t.Context()
	for _, name := range []string{"", "..", "../format", "a/b", `a\b`, "a:b", strings.Repeat("a", 300)} {
		_, objectErr := f.GetObject(ctx, Hash(name))
		_, taskErr := f.GetTask(ctx, Key(name))
		for i, err := range []error{
			objectErr, taskErr, f.PutTask(ctx, &Task{Key: Key(name)}), f.PutRun(ctx, &Run{ID: name}),
			f.PutRun(ctx, &Run{ID: "r", Stages: []Stage{{Tasks: []Key{Key(name)}}}}),
			f.PutNote(ctx, name, nil), f.DeleteNote(ctx, name),
		} {
			if !strings.Contains(fmt.Sprint(err), "is not a valid") {
				t.Errorf("%q, call %d: %v", name, i, err)
			}
		}
	}
	f.expect(false, "")
}

func TestRunIDsSortByTime(t *testing.T) {
	start := time.Date(2026, 12, 31, 23, 59, 59, 999_990_000, time.UTC)
	var ids []string
	for i := range 30 {
		zone := time.FixedZone("", 3600*(i%5-2))
		ids = append(ids, NewRunID(start.Add(time.Duration(i)*time.Microsecond).In(zone)))
	}
	if !slices.IsSorted(ids) || !runArea.valid(ids[0]) || NewRunID(start) == ids[0] {
		t.Error(ids)
	}
}

func TestNotes(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		for _, name := range []string{"a.2", "a.1", "a.3", "b"} {
			must(t, f.PutNote(ctx, name, []byte(name)))
		}
		must(t, errors.Join(f.DeleteNote(ctx, "a.3"), f.DeleteNote(ctx, "a.3")))
		if names, err := f.Notes(ctx, "a."); !slices.Equal(names, []string{"a.1", "a.2"}) {
			t.Error(names, err)
		}
		if data, err := f.GetNote(ctx, "b"); string(data) != "b" {
			t.Error(data, err)
		}
		f.flipBit("work/b")
		if _, err := f.GetNote(ctx, "b"); !errors.Is(err, ErrDamaged) {
			t.Error(err)
		}
	})
}

// BenchmarkLookUp does the store's part of planning a cached pipeline of 10,000 tasks.
func BenchmarkLookUp(b *testing.B) {
	lookUp := func(b *testing.B, f *fixture) {
		for i := range 10_000 {
			f.plant(fmt.Sprint(i))
		}
		for b.Loop() {
			index, err := f.Index(b.Context())
			must(b, err)
			must(b, each(b.Context(), sortedKeys(index.Tasks), func(ctx context.Context, key Key) error {
				_, err := f.GetTask(ctx, key)
				return err
			}))
		}
	}
	b.Run("folder", func(b *testing.B) { lookUp(b, openFolder(b)) })
	b.Run("s3-20ms", func(b *testing.B) {
		server := s3test.Start(b)
		server.Proxy(b, s3test.Faults{Latency: 20 * time.Millisecond}).Setenv(b)
		lookUp(b, openAt(b, server.Location(""), server.Dir))
	})
}
