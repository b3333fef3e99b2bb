package pipeline

import (
	"testing"
	"time"

	"vmcpipe/store"
)

func TestAStagesTimeLeavesOutItsWaits(t *testing.T) {
	between := func(from, to int64) *store.Task {
		return &store.Task{Finished: time.Unix(to, 0), Seconds: float64(to - from)}
	}
	// Three tasks side by side from 0 to 5, and one more after a long wait.
	tasks := []*store.Task{between(100, 102), between(1, 2), between(0, 4), between(3, 5)}
	if got := busySeconds(tasks); got != 7 {
		t.Errorf("got %v seconds, want 7", got)
	}
}
