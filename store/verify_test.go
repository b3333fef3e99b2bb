package store

import (
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

func kinds(problems []Problem) map[string]string {
	byPath := map[string]string{}
	for _, p := range problems {
		byPath[p.Path] = p.Kind
	}
	return byPath
}

func TestVerifyAndRepair(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		labels := []string{"good", "flipped", "lost", "record"}
		f.finish(labels...)
		done := f.run("p", Done, 3, labels...)
		killed := f.run("q", Running, 2, "flipped", "never begun")
		broken := f.run("p", Done, 1, "good")
		f.writeFile("objects/README", nil)
		size := int64(len(strings.Join(labels, "")))
		if r := f.verify(); len(r.Problems) > 0 || r.Objects != 4 || r.Tasks != 4 || r.Runs != 3 || r.Bytes != size {
			t.Fatalf("%+v", r)
		}

		f.flipBit(objectFile("flipped"))
		f.flipBit(taskFile("record"))
		f.flipBit(runFile(broken))
		f.writeFile("runs/renamed.json", f.readFile(runFile(done)))
		must(t, os.Remove(f.path(objectFile("lost"))))
		before := f.contents()
		report := f.verify()
		want := map[string]string{
			objectFile("flipped"): Damaged,
			objectFile("lost"):    Missing,
			taskFile("record"):    Damaged,
			runFile(broken):       Damaged,
			"runs/renamed.json":   Damaged,
		}
		if !maps.Equal(kinds(report.Problems), want) || !maps.Equal(f.contents(), before) {
			t.Fatalf("%+v", report)
		}
		flipped := slices.IndexFunc(report.Problems, func(p Problem) bool { return p.Path == objectFile("flipped") })
		p := report.Problems[flipped]
		if !slices.Equal(p.NeededBy, []Use{{done.ID, "p", "stage"}, {killed.ID, "q", "stage"}}) ||
			!slices.Equal(p.OutputOf, []Key{keyOf("flipped")}) {
			t.Errorf("%+v", p)
		}

		must(t, f.Repair(t.Context(), report))
		f.expectTasks(true, "good")
		f.expectTasks(false, "flipped", "lost")
		f.expect(false, taskFile("record"), runFile(broken))
		for _, p := range report.Problems {
			aside := strings.TrimPrefix(p.Repair, "moved to ")
			if p.Path == runFile(broken) && string(f.readFile(aside)) != before[p.Path] {
				t.Error("the run record's bytes are lost")
			}
		}
		_, err := f.GC(t.Context(), GCOptions{})
		must(t, err)
		f.finish(labels...)
		if r := f.verify(); len(r.Problems) > 0 {
			t.Errorf("after computing again: %+v", r)
		}
	})
}

func TestRepairSparesWhatWasReplaced(t *testing.T) {
	f := openFolder(t)
	f.finish("a")
	f.flipBit(objectFile("a"))
	report := f.verify()
	f.finish("a")
	must(t, f.Repair(t.Context(), report))
	f.expectTasks(true, "a")
}

func TestFailureToReadIsNoDamage(t *testing.T) {
	onBoth(t, func(t *testing.T, f *fixture) {
		f.finish("a", "b")
		s := f.hooked(func(_, name string) error {
			if name == objectFile("a") {
				return errors.New("I/O error")
			}
			return nil
		})
		report, err := s.Verify(t.Context())
		if f.Remote() {
			if err == nil {
				t.Error("a failing server went unnoticed")
			}
			return
		}
		must(t, err)
		must(t, s.Repair(t.Context(), report))
		f.expectTasks(true, "a")
		if !maps.Equal(kinds(report.Problems), map[string]string{objectFile("a"): Unreadable}) || report.Objects != 1 {
			t.Errorf("%+v", report)
		}
	})
}

func TestVerifyBesideAPipeline(t *testing.T) {
	f := openFolder(t)
	label := ""
	report, err := f.hooked(func(call, _ string) error {
		if call == "list" {
			label += "x"
			f.finish(label)
			f.run("p", Done, 0, label)
		}
		return nil
	}).Verify(t.Context())
	if err != nil || len(report.Problems) > 0 {
		t.Errorf("%+v, %v", report, err)
	}
}
