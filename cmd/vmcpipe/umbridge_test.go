package main

import (
	"bytes"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"vmcpipe/internal/model/umbridge"
	"vmcpipe/store"
)

// stalling counts its evaluations, and the third lasts until the test is over.
type stalling struct {
	firstInput
	calls *atomic.Int32
	over  <-chan struct{}
}

func (s stalling) Evaluate(y []float64) ([]float64, error) {
	if s.calls.Add(1) == 3 {
		<-s.over
	}
	return s.firstInput.Evaluate(y)
}

func TestServerTimeoutsOfTheFirstReleaseAreTriedAgain(t *testing.T) {
	t.Parallel()
	var calls atomic.Int32
	server := httptest.NewServer(umbridge.Handler("forward", stalling{calls: &calls, over: t.Context().Done()}))
	t.Cleanup(server.Close)
	problem := `umbridge: {url: "` + server.URL + `"}` + "\n  timeout: 1s"
	w := newWorkspace(t, strings.Replace(commandPipeline, `command: [solver, "{input}", "{output}"]`, problem, 1))
	drop := []string{"solved", "-j1", "--set", "stages.solved.on_failure=drop"}
	near(t, "solved", w.run(drop...).number("solved", "count"), 63, 0)
	near(t, "tasks run while the drop stands", float64(w.run(drop...).tasksRun()), 0, 0)

	// The first release recorded no revision.
	st, err := store.Open(t.Context(), w.path(".vmcpipe"))
	check(t, err)
	for _, name := range files(t, w.path(".vmcpipe"), "tasks/*") {
		record, err := st.GetTask(t.Context(), store.Key(strings.TrimSuffix(filepath.Base(name), ".json")))
		check(t, err)
		if bytes.Contains(record.Summary, []byte("timeout_revision")) {
			record.Summary = bytes.Replace(record.Summary, []byte("timeout_revision"), []byte("unknown"), 1)
			check(t, st.PutTask(t.Context(), record))
		}
	}
	near(t, "solved", w.run(drop...).number("solved", "count"), 64, 0)
	near(t, "requests", float64(calls.Load()), 64+1, 0)
}
