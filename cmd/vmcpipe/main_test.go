package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this binary on the PATH twice: as the program, and as a user's solver.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"vmcpipe": main, "solver": fakeSolver})
}

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "scripts"),
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"ran": cmdRan, "exits": cmdExits},
	})
}

// cmdRan checks the last run --json: "ran a=2 b" wants two tasks run in a, some in b, and none elsewhere.
func cmdRan(ts *testscript.TestScript, _ bool, args []string) {
	var printed outcome
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &printed))
	wanted := map[string]string{}
	for _, arg := range args {
		stage, count, _ := strings.Cut(arg, "=")
		wanted[stage] = count
		if printed.Stages[stage].Kind == "" {
			ts.Fatalf("no stage %s", stage)
		}
	}
	for name, stage := range printed.Stages {
		count, named := wanted[name]
		if named != (stage.TasksRun > 0) || count != "" && count != fmt.Sprint(stage.TasksRun) {
			ts.Fatalf("stage %s ran %d tasks; want %v", name, stage.TasksRun, args)
		}
	}
}

// cmdExits runs vmcpipe with the other arguments, and wants the first as its exit status.
func cmdExits(ts *testscript.TestScript, _ bool, args []string) {
	if got := fmt.Sprint(exitStatus(ts.Exec("vmcpipe", args[1:]...))); got != args[0] {
		ts.Fatalf("exit status %s, want %s", got, args[0])
	}
}

func TestInitOffersEveryExample(t *testing.T) {
	t.Parallel()
	paper, _ := filepath.Glob("../../examples/paper/*.yaml")
	others, _ := filepath.Glob("../../examples/*/pipeline.yaml")
	if len(examples) != 1+len(paper)+len(others) {
		t.Errorf("init offers %d examples; the folder has %d and the default", len(examples), len(paper)+len(others))
	}
	for _, name := range exampleNames() {
		w := &workspace{t: t, dir: t.TempDir()}
		w.must("init", name)
		if out := w.must("status", "pipeline.yaml"); !strings.Contains(out, "not run yet") {
			t.Errorf("%s: %s", name, out)
		}
		if _, err := os.Stat(w.path(".vmcpipe")); err == nil {
			t.Errorf("%s: status made a store", name)
		}
	}
}
