package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"vmcpipe/internal/storage/loss"

	"golang.org/x/sync/semaphore"
)

// copyMemory bounds the bytes of objects that a copy holds at once.
const copyMemory = 256 << 20

// Transfer counts one kind of file in a copy.
type Transfer struct {
	Copied  int   `json:"copied"`
	Present int   `json:"present"` // already there, and intact
	Bytes   int64 `json:"bytes"`   // of those copied
}

// CopyReport tells what Copy did.
type CopyReport struct {
	Runs     Transfer  `json:"runs"`
	Tasks    Transfer  `json:"tasks"`
	Objects  Transfer  `json:"objects"`
	Problems []Problem `json:"problems"`  // in the source
	HeldBack []string  `json:"held_back"` // runs left out, as an object of theirs is lost
}

type copier struct {
	from, to *Store
	memory   *semaphore.Weighted

	mu        sync.Mutex
	runs      []string
	snapshots map[string][]byte   // the records of runs that may still change
	tasks     map[Key]*sourceTask // nil for a task without a record
	objects   map[Hash]int64
	arrived   map[Hash]bool
	report    CopyReport
}

type sourceTask struct {
	outputs []Object
	data    []byte
}

// Copy copies a pipeline's runs, with their tasks and objects, to another store.
// It skips what is there intact, so a second call completes an interrupted one.
// Objects go first and are read back; records follow, byte for byte.
//
// If the source has missing or damaged files, Copy copies all that does not
// depend on them, and returns its report with an error that wraps ErrDamaged.
func (s *Store) Copy(ctx context.Context, to *Store, pipeline string) (*CopyReport, error) {
	if s.Location() == to.Location() {
		return nil, fmt.Errorf("cannot copy the store %s to itself", s.Location())
	}
	c := &copier{
		from:      s,
		to:        to,
		memory:    semaphore.NewWeighted(copyMemory),
		snapshots: map[string][]byte{},
		tasks:     map[Key]*sourceTask{},
		objects:   map[Hash]int64{},
		arrived:   map[Hash]bool{},
		report:    CopyReport{Problems: []Problem{}, HeldBack: []string{}},
	}
	if err := c.survey(ctx, pipeline); err != nil {
		return nil, err
	}
	if err := each(ctx, sortedKeys(c.objects), c.copyObject); err != nil {
		return nil, err
	}
	if err := each(ctx, sortedKeys(c.tasks), c.copyTask); err != nil {
		return nil, err
	}
	if err := each(ctx, c.runs, c.copyRun); err != nil {
		return nil, err
	}
	if err := c.confirm(ctx); err != nil {
		return nil, err
	}
	r := &c.report
	slices.Sort(r.HeldBack)
	slices.SortFunc(r.Problems, func(a, b Problem) int { return cmp.Compare(a.Path, b.Path) })
	if len(r.Problems) > 0 {
		return r, fmt.Errorf("the copy is incomplete, as the source %s is %w: "+
			"%s is %s (files affected: %d); run `vmcpipe verify`",
			s.Location(), ErrDamaged, r.Problems[0].Path, r.Problems[0].Kind, len(r.Problems))
	}
	return r, nil
}

// noteLoss turns a missing or damaged source file into a problem, and passes on other errors.
func (c *copier) noteLoss(name string, err error) error {
	if !loss.Is(err) {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.report.Problems = append(c.report.Problems, problemOf(name, err))
	return nil
}

func (c *copier) need(objects []Object) {
	for _, object := range objects {
		c.objects[object.Hash] = object.Size
	}
}

func (c *copier) survey(ctx context.Context, pipeline string) error {
	ids, err := c.from.RunIDs(ctx)
	if err != nil {
		return err
	}
	err = each(ctx, ids, func(ctx context.Context, id string) error {
		var run Run
		data, err := c.from.getRecord(ctx, runArea, id, &run)
		if err != nil || run.Pipeline != pipeline {
			return c.noteLoss(runArea.name(id), err) // a damaged record may be this pipeline's
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.runs = append(c.runs, id)
		if run.State == Running {
			c.snapshots[id] = data
		}
		for _, stage := range run.Stages {
			c.need(stage.allObjects())
			for _, key := range stage.Tasks {
				c.tasks[key] = nil
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return each(ctx, sortedKeys(c.tasks), func(ctx context.Context, key Key) error {
		var task Task
		data, err := c.from.getRecord(ctx, taskArea, string(key), &task)
		if errors.Is(err, ErrMissing) {
			return nil // named, but not finished
		}
		if err != nil {
			return c.noteLoss(taskArea.name(string(key)), err)
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.tasks[key] = &sourceTask{task.Outputs, data}
		c.need(task.Outputs)
		return nil
	})
}

func (c *copier) copyObject(ctx context.Context, hash Hash) error {
	err := c.to.CheckObject(ctx, hash)
	present := err == nil
	if loss.Is(err) {
		weight := min(max(c.objects[hash], 1), copyMemory)
		if err := c.memory.Acquire(ctx, weight); err != nil {
			return err
		}
		defer c.memory.Release(weight)
		var data []byte
		data, err = c.from.GetObject(ctx, hash)
		if err != nil {
			return c.noteLoss(objectArea.name(string(hash)), err)
		}
		err = c.to.write(ctx, objectArea.name(string(hash)), data)
		if err == nil {
			err = c.to.CheckObject(ctx, hash)
		}
	}
	if err != nil {
		return err
	}
	c.count(&c.report.Objects, present, c.objects[hash])
	c.mu.Lock()
	defer c.mu.Unlock()
	c.arrived[hash] = true
	return nil
}

func (c *copier) count(t *Transfer, present bool, size int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if present {
		t.Present++
	} else {
		t.Copied++
		t.Bytes += size
	}
}

func (c *copier) allArrived(objects []Object) bool {
	return !slices.ContainsFunc(objects, func(o Object) bool { return !c.arrived[o.Hash] })
}

// copyTask leaves a usable record in place, even if it tells of another execution.
func (c *copier) copyTask(ctx context.Context, key Key) error {
	task := c.tasks[key]
	if task == nil || !c.allArrived(task.outputs) {
		return nil
	}
	theirs, err := c.to.GetTask(ctx, key)
	if err == nil {
		err = c.checkAtDestination(ctx, theirs.Outputs)
	}
	present := err == nil
	if loss.Is(err) {
		err = c.to.write(ctx, taskArea.name(string(key)), task.data)
	}
	c.count(&c.report.Tasks, present, int64(len(task.data)))
	return err
}

// checkAtDestination checks those of the objects that this copy has not checked yet.
func (c *copier) checkAtDestination(ctx context.Context, objects []Object) error {
	for _, object := range objects {
		if c.arrived[object.Hash] {
			continue
		}
		if err := c.to.CheckObject(ctx, object.Hash); err != nil {
			return err
		}
	}
	return nil
}

// copyRun reads an ended run's record again, since all of them at once may not fit in memory.
func (c *copier) copyRun(ctx context.Context, id string) (err error) {
	var ours, theirs Run
	data, ok := c.snapshots[id]
	if ok {
		err = decodeRecord(data, id, &ours)
	} else {
		data, err = c.from.getRecord(ctx, runArea, id, &ours)
	}
	if err != nil {
		return c.noteLoss(runArea.name(id), err)
	}
	if slices.ContainsFunc(ours.Stages, func(s Stage) bool { return !c.allArrived(s.allObjects()) }) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.report.HeldBack = append(c.report.HeldBack, id)
		return nil
	}
	theirData, err := c.to.getRecord(ctx, runArea, id, &theirs)
	if err != nil && !loss.Is(err) {
		return err
	}
	stale := ours.State == Running && (theirs.State != Running || theirs.Seconds > ours.Seconds)
	present := err == nil && (stale || bytes.Equal(data, theirData))
	c.count(&c.report.Runs, present, int64(len(data)))
	if present {
		return nil
	}
	return c.to.write(ctx, runArea.name(id), data)
}

// confirm catches a GC in the destination that took objects before any record named them.
func (c *copier) confirm(ctx context.Context) error {
	there, err := list[Hash](ctx, c.to, objectArea)
	if err != nil {
		return err
	}
	for _, hash := range sortedKeys(c.arrived) {
		if _, ok := there[hash]; !ok {
			return fmt.Errorf("%s was removed from %s during the copy; copy again",
				objectArea.name(string(hash)), c.to.Location())
		}
	}
	return nil
}
