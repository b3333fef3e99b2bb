package pipeline

import (
	"slices"
	"time"

	"vmcpipe/store"
)

// busySeconds is for how long at least one of the tasks was computing. So it leaves out every wait for a core or in a
// queue, and counts tasks that ran side by side once.
func busySeconds(tasks []*store.Task) float64 {
	began := func(t *store.Task) time.Time { return t.Finished.Add(-time.Duration(t.Seconds * float64(time.Second))) }
	var busy time.Duration
	var counted time.Time // up to here
	inOrder := slices.SortedFunc(slices.Values(tasks), func(a, b *store.Task) int { return began(a).Compare(began(b)) })
	for _, t := range inOrder {
		if began(t).After(counted) {
			counted = began(t)
		}
		if t.Finished.After(counted) {
			busy += t.Finished.Sub(counted)
			counted = t.Finished
		}
	}
	return busy.Seconds()
}
