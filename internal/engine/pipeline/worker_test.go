package pipeline

import (
	"encoding/json"
	"strings"
	"testing"

	"vmcpipe/store"
)

func TestWorkerOfAnotherVersionRefuses(t *testing.T) {
	st := must(store.Open(t.Context(), t.TempDir()))
	check(t, st.PutNote(t.Context(), "plan", must(json.Marshal(workPlan{Version: "0.0.1"}))))
	err := engine.Work(t.Context(), st, "plan", 3, func(string) {})
	told := workerFailure(t.Context(), st, "plan", 3)
	if err == nil || told == nil || !strings.Contains(told.Error(), "refuses work planned by 0.0.1") {
		t.Errorf("the worker says %v, and the driver hears %v", err, told)
	}
}
