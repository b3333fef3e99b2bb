package pipeline

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	"vmcpipe/internal/engine/task"
	"vmcpipe/store"
)

func TestTasksDecodeASharedObjectOnce(t *testing.T) {
	var decoded atomic.Int32
	read := func(w *task.Work) error {
		text, err := w.Shared(w.Inputs[0], func(data []byte) (any, error) {
			decoded.Add(1)
			return string(data), nil
		})
		if err == nil && text != "0 of 0" {
			return fmt.Errorf("read %q", text)
		}
		return err
	}
	source := doing(numbered(1, task.Task{}, func(*task.Work) error { return nil }))
	readers := func(p task.Planner) ([]*store.Task, error) {
		return p.Do(numbered(20, task.Task{Inputs: p.Input("0").Objects}, read)...)
	}
	must(runIn(t, chain(t, source, readers), Options{Jobs: 4}))
	if decoded.Load() != 1 {
		t.Errorf("decoded %d times", decoded.Load())
	}
}

func TestSharedObjectsKeepNoFailureAndFewValues(t *testing.T) {
	var shared sharedObjects
	if _, err := shared.get("0", func() (any, error) { return nil, errStale }); !errors.Is(err, errStale) {
		t.Errorf("got %v", err)
	}
	for i := range 3 * sharedKept {
		if value, err := shared.get(store.Hash(fmt.Sprint(i)), func() (any, error) { return i, nil }); value != i {
			t.Errorf("object %d: got %v, %v", i, value, err)
		}
	}
	if len(shared.recent) != sharedKept {
		t.Errorf("%d objects are kept", len(shared.recent))
	}
}
