package store

import (
	"errors"
	"maps"
	"os"
	"slices"
	"sync/atomic"
	"testing"
)

func TestCopyThereAndBack(t *testing.T) {
	onBoth(t, func(t *testing.T, to *fixture) {
		from, back := openFolder(t), openFolder(t)
		from.finish("a", "b", "c")
		from.run("p", Done, 2, "a", "b")
		from.run("p", Running, 1, "b", "c", "never begun")
		want := from.contents()
		from.finish("theirs", "orphan")
		from.run("q", Done, 3, "theirs")

		r, err := from.Copy(t.Context(), to.Store, "p")
		if err != nil || r.Objects != (Transfer{3, 0, 3}) || r.Tasks.Copied != 3 || r.Runs.Copied != 2 ||
			!maps.Equal(to.contents(), want) {
			t.Fatalf("%+v, %v", r, err)
		}
		to.flipBit(objectFile("a"))
		to.flipBit(taskFile("c"))
		r, err = from.Copy(t.Context(), to.Store, "p")
		if err != nil || r.Objects != (Transfer{1, 2, 1}) || r.Tasks.Copied != 1 || r.Runs != (Transfer{0, 2, 0}) {
			t.Errorf("%+v, %v", r, err)
		}
		_, err = to.Copy(t.Context(), back.Store, "p")
		if err != nil || !maps.Equal(back.contents(), want) {
			t.Errorf("changed on the way: %v", err)
		}
		_, err = to.Copy(t.Context(), to.Store, "p")
		if err == nil {
			t.Error("copied to itself")
		}
	})
}

func TestInterruptedCopyIsSoundAndResumes(t *testing.T) {
	from := openFolder(t)
	from.finish("a", "b")
	from.run("p", Done, 1, "a", "b")
	for writes := range int64(6) {
		to := openFolder(t)
		var count atomic.Int64
		_, err := from.Copy(t.Context(), to.hooked(func(call, _ string) error {
			if call != "put" {
				return nil
			}
			puts := count.Add(1)
			if puts > writes {
				return errors.New("broken")
			}
			return nil
		}), "p")
		if r := to.verify(); err == nil || len(r.Problems) > 0 {
			t.Errorf("after %d writes: %+v, %v", writes, r, err)
		}
		if _, err := from.Copy(t.Context(), to.Store, "p"); err != nil || !maps.Equal(to.contents(), from.contents()) {
			t.Errorf("resuming after %d writes: %v", writes, err)
		}
	}
}

func TestCopyDoesNotSpreadDamage(t *testing.T) {
	from, to := openFolder(t), openFolder(t)
	from.finish("good", "bad")
	good := from.run("p", Done, 2, "good")
	bad := from.run("p", Done, 1, "good", "bad")
	from.flipBit(objectFile("bad"))
	r, err := from.Copy(t.Context(), to.Store, "p")
	if !errors.Is(err, ErrDamaged) || !slices.Equal(r.HeldBack, []string{bad.ID}) ||
		!maps.Equal(kinds(r.Problems), map[string]string{objectFile("bad"): Damaged}) {
		t.Fatalf("%+v, %v", r, err)
	}
	to.expectTasks(false, "bad")
	to.expect(true, runFile(good))
	if r := to.verify(); len(r.Problems) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestCopyKeepsTheLaterStateOfARun(t *testing.T) {
	early, late := openFolder(t), openFolder(t)
	run := early.run("p", Running, 1)
	run.State = Done
	must(t, late.PutRun(t.Context(), run))
	for _, pair := range [][2]*fixture{{early, late}, {late, early}} {
		_, err := pair[0].Copy(t.Context(), pair[1].Store, "p")
		must(t, err)
		if got, err := pair[1].GetRun(t.Context(), run.ID); err != nil || got.State != Done {
			t.Errorf("%+v, %v", got, err)
		}
	}
}

func TestCopyNoticesLossAtTheDestination(t *testing.T) {
	from, to := openFolder(t), openFolder(t)
	from.finish("a")
	run := from.run("p", Done, 1, "a")
	_, err := from.Copy(t.Context(), to.hooked(func(call, name string) error {
		if call == "put" && name == runFile(run) {
			return os.Remove(to.path(objectFile("a")))
		}
		return nil
	}), "p")
	to.expect(true, runFile(run))
	if err == nil {
		t.Error("no error")
	}
}
