package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"vmcpipe/internal/storage/loss"
)

// Kinds of Problem.
const (
	Missing    = "missing"
	Damaged    = "damaged"
	Unreadable = "unreadable" // the file system refuses, so the file may well be intact
)

// Problem is a file that is of no use.
type Problem struct {
	Path     string `json:"path"` // below the store's location
	Kind     string `json:"kind"`
	Detail   string `json:"detail,omitempty"`
	NeededBy []Use  `json:"needed_by"`
	OutputOf []Key  `json:"output_of"`        // the tasks whose records name this object as an output
	Repair   string `json:"repair,omitempty"` // what Repair did
}

// Use names a stage of a run.
type Use struct {
	Run      string `json:"run"`
	Pipeline string `json:"pipeline"`
	Stage    string `json:"stage"`
}

// VerifyReport counts the intact files and lists the others.
type VerifyReport struct {
	Runs     int       `json:"runs"`
	Tasks    int       `json:"tasks"`
	Objects  int       `json:"objects"`
	Bytes    int64     `json:"bytes"` // of the objects
	Problems []Problem `json:"problems"`
}

// problemOf describes the failure to read a file.
func problemOf(name string, err error) Problem {
	p := Problem{Path: name, Kind: Unreadable, Detail: err.Error(), NeededBy: []Use{}, OutputOf: []Key{}}
	if damage, ok := errors.AsType[*damageError](err); ok {
		p.Kind = Damaged
		p.Detail = damage.why
	} else if errors.Is(err, ErrMissing) {
		p.Kind = Missing
		p.Detail = ""
	}
	return p
}

type verifier struct {
	*Store

	mu       sync.Mutex
	report   VerifyReport
	problems map[string]*Problem // by path
	needed   map[Hash]bool
	outputs  map[Key][]Object
}

// Verify reads all of the store. It checks every record and object, and that
// the objects of every run and the outputs of every task exist. It changes nothing.
// Problems are in the report; an error means that the check could not be completed.
func (s *Store) Verify(ctx context.Context) (*VerifyReport, error) {
	v := &verifier{Store: s, problems: map[string]*Problem{}, needed: map[Hash]bool{}, outputs: map[Key][]Object{}}
	// In the reverse order of writing, so a pipeline at work causes no false alarm.
	for _, step := range []func(context.Context) error{v.checkRuns, v.checkTasks, v.checkObjects, v.findUses} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	v.report.Problems = []Problem{}
	for _, name := range sortedKeys(v.problems) {
		v.report.Problems = append(v.report.Problems, *v.problems[name])
	}
	return &v.report, nil
}

// recordOutcome takes the outcome of reading a listed file, and calls intact, under the lock, if it is.
func (v *verifier) recordOutcome(ctx context.Context, name string, err error, intact func()) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	switch {
	case err == nil:
		intact()
	case errors.Is(err, ErrMissing): // deleted since the listing
	case !errors.Is(err, ErrDamaged) && (v.Remote() || ctx.Err() != nil):
		return err // one bad sector should not end the check, but a lost server must
	default:
		v.problems[name] = new(problemOf(name, err))
	}
	return nil
}

func (v *verifier) need(objects []Object) {
	for _, object := range objects {
		v.needed[object.Hash] = true
	}
}

func (v *verifier) checkRuns(ctx context.Context) error {
	ids, err := v.RunIDs(ctx)
	if err != nil {
		return err
	}
	return each(ctx, ids, func(ctx context.Context, id string) error {
		run, err := v.GetRun(ctx, id)
		return v.recordOutcome(ctx, runArea.name(id), err, func() {
			v.report.Runs++
			for _, stage := range run.Stages {
				v.need(stage.allObjects())
			}
		})
	})
}

func (v *verifier) checkTasks(ctx context.Context) error {
	tasks, err := list[Key](ctx, v.Store, taskArea)
	if err != nil {
		return err
	}
	return each(ctx, sortedKeys(tasks), func(ctx context.Context, key Key) error {
		task, err := v.GetTask(ctx, key)
		return v.recordOutcome(ctx, taskArea.name(string(key)), err, func() {
			v.report.Tasks++
			v.outputs[key] = task.Outputs
			v.need(task.Outputs)
		})
	})
}

func (v *verifier) checkObjects(ctx context.Context) error {
	objects, err := list[Hash](ctx, v.Store, objectArea)
	if err != nil {
		return err
	}
	err = each(ctx, sortedKeys(objects), func(ctx context.Context, hash Hash) error {
		return v.recordOutcome(ctx, objectArea.name(string(hash)), v.CheckObject(ctx, hash), func() {
			v.report.Objects++
			v.report.Bytes += objects[hash].Size
			delete(v.needed, hash)
		})
	})
	for hash := range v.needed {
		if name := objectArea.name(string(hash)); v.problems[name] == nil {
			v.problems[name] = new(problemOf(name, ErrMissing))
		}
	}
	return err
}

// findUses reads the runs once more, since all of them at once may not fit in memory.
func (v *verifier) findUses(ctx context.Context) error {
	if len(v.problems) == 0 {
		return nil
	}
	for _, key := range sortedKeys(v.outputs) {
		for _, object := range v.outputs[key] {
			p := v.problems[objectArea.name(string(object.Hash))]
			if p != nil && !slices.Contains(p.OutputOf, key) {
				p.OutputOf = append(p.OutputOf, key)
			}
		}
	}
	ids, err := v.RunIDs(ctx)
	if err != nil {
		return err
	}
	err = each(ctx, ids, func(ctx context.Context, id string) error {
		run, err := v.GetRun(ctx, id)
		return v.recordOutcome(ctx, runArea.name(id), err, func() {
			for _, stage := range run.Stages {
				v.addUse(Use{run.ID, run.Pipeline, stage.Name}, stage)
			}
		})
	})
	for _, p := range v.problems {
		slices.SortStableFunc(p.NeededBy, func(a, b Use) int { return cmp.Compare(a.Run, b.Run) })
		p.NeededBy = slices.Compact(p.NeededBy)
	}
	return err
}

func (v *verifier) addUse(use Use, stage Stage) {
	add := func(name string) {
		if p := v.problems[name]; p != nil {
			p.NeededBy = append(p.NeededBy, use)
		}
	}
	objects := stage.allObjects()
	for _, key := range stage.Tasks {
		add(taskArea.name(string(key)))
		objects = append(objects, v.outputs[key]...)
	}
	for _, object := range objects {
		add(objectArea.name(string(object.Hash)))
	}
}

// Repair acts on a report of Verify, and fills in each problem's Repair. It
// removes damaged objects and task records, and the records of tasks that lack
// an output, so that the next run computes them again. A damaged run record
// cannot be computed again, and is moved to damaged/. Unreadable files stay.
func (s *Store) Repair(ctx context.Context, report *VerifyReport) error {
	var problems []*Problem
	for i := range report.Problems {
		if p := &report.Problems[i]; p.Kind != Unreadable {
			problems = append(problems, p)
		}
	}
	return each(ctx, problems, func(ctx context.Context, p *Problem) (err error) {
		p.Repair, err = s.repair(ctx, p)
		return err
	})
}

// repair checks the file again first: a run may have replaced it meanwhile.
func (s *Store) repair(ctx context.Context, p *Problem) (done string, err error) {
	run, isRun := runArea.id(p.Path)
	if key, ok := taskArea.id(p.Path); ok {
		_, err = s.GetTask(ctx, Key(key))
	} else if hash, ok := objectArea.id(p.Path); ok {
		err = s.CheckObject(ctx, Hash(hash))
	} else if isRun {
		_, err = s.GetRun(ctx, run)
	} else {
		err = fmt.Errorf("cannot repair %q: it is no file of the store", p.Path)
	}
	switch {
	case err == nil:
		return "intact again", nil
	case !loss.Is(err):
		return "", err
	case isRun && errors.Is(err, ErrDamaged):
		return s.setAside(ctx, run)
	}
	for _, key := range p.OutputOf {
		if err := taskArea.check(string(key)); err != nil {
			return "", err
		}
		if err := s.files.Delete(ctx, taskArea.name(string(key))); err != nil {
			return "", err
		}
	}
	if errors.Is(err, ErrMissing) {
		return "left to be computed again", nil
	}
	if err := s.files.Delete(ctx, p.Path); err != nil {
		return "", err
	}
	return "removed, to be computed again", nil
}

func (s *Store) setAside(ctx context.Context, id string) (done string, err error) {
	data, err := s.read(ctx, runArea.name(id), maxObjectSize)
	if err != nil {
		return "", err
	}
	// Named by its bytes too, so that it cannot replace an earlier one.
	// The id is cut so that the name stays within plainName's length.
	aside := asideArea.name(fmt.Sprintf("%.150s-%.12s", id, digest(data)))
	if err := s.write(ctx, aside, data); err != nil {
		return "", err
	}
	if err := s.files.Delete(ctx, runArea.name(id)); err != nil {
		return "", err
	}
	return "moved to " + aside, nil
}
