//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// programWorkspace has a pipeline with the given problem, in which HERE stands for its folder. A file that begins
// with #! is executable.
func programWorkspace(t *testing.T, problem string, files map[string]string) *workspace {
	w := newWorkspace(t, "")
	w.env = []string{"TMPDIR=" + t.TempDir()}
	w.write("pipeline.yaml", `
parameters: [{name: a, distribution: uniform, min: 0, max: 1}]
problem: `+strings.ReplaceAll(problem, "HERE", w.dir)+`
stages:
  train:  {kind: sample, count: 4}
  solved: {kind: solve, from: train}
`)
	for name, content := range files {
		check(t, os.MkdirAll(filepath.Dir(w.path(name)), 0o777))
		w.write(name, content)
		if strings.HasPrefix(content, "#!") {
			check(t, os.Chmod(w.path(name), 0o755))
		}
	}
	return w
}

// constant is a script that gives one value for every sample.
func constant(value int) string {
	return fmt.Sprintf("#!/bin/sh\nsed '1d; s/.*/%d/' \"$1\" > \"$2\"\n", value)
}

func (w *workspace) wantSolutions(want float64, args ...string) {
	w.t.Helper()
	got := w.export("solved", args...)["u"].Values
	if slices.Min(got) != want || slices.Max(got) != want {
		w.t.Errorf("the solutions are %v, want %v", got, want)
	}
}

func (w *workspace) wantCached(args ...string) outcome {
	w.t.Helper()
	o := w.run(args...)
	near(w.t, "tasks run", float64(o.tasksRun()), 0, 0)
	return o
}

func (w *workspace) reason(stage string) string {
	var plan outcome
	check(w.t, json.Unmarshal([]byte(w.must("status", "pipeline.yaml", "--json")), &plan))
	return plan.Stages[stage].Reason
}

func TestAnEditToANamedFileSolvesAgain(t *testing.T) {
	t.Parallel()
	for command, file := range map[string]string{
		`./run, "{input}", "{output}"`:                                    "run",
		`env, A=1, sh, -e, sub/run.sh, "{input}", "{output}"`:             "sub/run.sh",
		`HERE/run, "{input}", "{output}"`:                                 "run",
		`sh, -c, 'true; "./my run" {input} {output}'`:                     "my run",
		`sh, -c, 'cd HERE/sub && ./run {input} {output}'`:                 "sub/run",
		`sh, -c, 'cp "${0#*=}" "$1"', --deck=deck, "{output}", "{input}"`: "deck",
		`sh, -c, 'cat <deck >{output} # {input}'`:                         "deck",
		`sh, -c, 'cp "$0" "$1"', HERE/deck, "{output}", "{input}"`:        "deck",
	} {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			version := constant
			if file == "deck" {
				version = func(value int) string { return fmt.Sprintln(value) }
			}
			w := programWorkspace(t, "{command: ["+command+"]}", map[string]string{file: version(1)})
			w.run()
			w.write(file, version(2))
			wantAll(t, w.reason("solved"), file+" has changed")
			w.run()
			w.wantSolutions(2)
			w.wantCached()
			w.write(file, version(1))
			w.wantCached()
			w.wantSolutions(1)
		})
	}
}

func TestEveryKindOfStageFollowsAnEdit(t *testing.T) {
	t.Parallel()
	script := "#!/bin/sh\nexec solver \"$@\"\n"
	w := programWorkspace(t, `{command: [./run, "{input}", "{output}"], batch: 8}`, map[string]string{"run": script})
	w.write("pipeline.yaml", strings.Replace(w.read("pipeline.yaml"), "count: 4", "count: 12", 1)+`
  reference: {kind: reference, count: 10}
  adapted: {kind: adapt, tolerance: 1e-3, seed: 5}
  study: {kind: study, from: solved, counts: [12], reference: reference}`)
	w.run()
	once, _ := w.solves()
	w.write("run", script+"# edited\n")
	w.run()
	wantSolves(t, w, 2*once)
}

func TestVersionsOfAProgramKeepTheirSolves(t *testing.T) {
	t.Parallel()
	problem := `{command: [./run, "{input}", "{output}"], batch: 3}`
	w := programWorkspace(t, problem, map[string]string{"run": constant(1)})
	w.run()

	// The short batch of the first version is no start for the second's.
	w.write("run", constant(2))
	larger := []string{"--set", "stages.train.count=6"}
	w.run(larger...)
	w.wantSolutions(2, larger...)
	w.run("--force", "solved")

	w.write("run", "#!/bin/sh\nexit 1\n")
	w.fails(1, runArgs("--set", "stages.solved.on_failure=drop"), "every sample failed")
	for _, value := range []int{1, 2} {
		w.write("run", constant(value))
		w.wantCached()
		w.wantSolutions(float64(value))
	}

	// Without the program, the version that ran last counts.
	w.must("gc", "pipeline.yaml", "--keep-last", "1", "--grace", "0s")
	check(t, os.Remove(w.path("run")))
	wantAll(t, fmt.Sprint(w.wantCached().value("solved", "notes")), "run is missing here")
	w.wantSolutions(2)
}

func TestRecordsWithoutHashesStayCachedAndGainThem(t *testing.T) {
	t.Parallel()
	// Named by a variable that is empty, the script is unknown to the first run, as all were to the first release.
	problem := `{command: [sh, -c, '$(cat $WHICH) {input} {output}; : $NAMED']}`
	w := programWorkspace(t, problem, map[string]string{"run": constant(1)})
	w.write("which", w.path("run"))
	w.env = append(w.env, "WHICH="+w.path("which"))
	w.run()
	w.env = append(w.env, "NAMED="+w.path("run"))
	w.wantCached()
	w.write("run", constant(2))
	w.run()
	w.wantSolutions(2)
}

func TestAChangedModuleIsNamed(t *testing.T) {
	t.Parallel()
	w := programWorkspace(t, `{command: [sh, code/run.sh, "{input}", "{output}"]}`, map[string]string{
		"code/run.sh":        `here=$(dirname "$0"); . "$here/first.sh"; echo $value > "$2"`,
		"code/first.sh":      `. "$here/lib/second.sh"`,
		"code/lib/second.sh": "value=1",
		"code/plot.sh":       "unrelated",
	})
	w.write("pipeline.yaml", w.read("pipeline.yaml")+"  reference: {kind: reference, count: 2}\n")
	w.run()
	w.write("code/plot.sh", "still unrelated")
	if warnings := w.wantCached().value("solved", "warnings"); warnings != nil {
		t.Error(warnings)
	}
	w.write("code/lib/second.sh", "value=2")
	o := w.wantCached()
	for _, stage := range []string{"solved", "reference"} {
		wantAll(t, o.warnings(stage), "code/lib/second.sh has changed", "depends")
	}
}

func TestALogThatTheCommandNamesVoidsNothing(t *testing.T) {
	t.Parallel()
	logs := `echo call >> "$3"` + "\n"
	for _, problem := range []string{
		`{command: [./run, "{input}", "{output}", HERE/calls.log]}`,
		`{command: [sh, -c, 'cd HERE && ./run {input} {output} calls.log']}`,
	} {
		w := programWorkspace(t, problem, map[string]string{"run": constant(1) + logs})
		for value := 1; value <= 3; value++ {
			w.write("run", constant(value)+logs)
			w.run()
			w.wantCached()
			w.wantCached()
			near(t, "calls", float64(strings.Count(w.read("calls.log"), "\n")), float64(4*value), 0)
		}
	}
}

func TestDependingOnTheWholeFolderCaches(t *testing.T) {
	t.Parallel()
	problem := `{command: [./run, "{input}", "{output}"], depends: [.]}`
	w := programWorkspace(t, problem, map[string]string{"run": constant(1)})
	w.write("pipeline.yaml", "store: results\n"+w.read("pipeline.yaml")+"  report: {kind: report}\n")
	w.run()
	w.wantCached()
	w.must("export", "pipeline.yaml", "solved", "-o", "solved.csv")
	w.must("copy", "pipeline.yaml", "--to", "backup")
	w.write("pipeline.yaml", w.read("pipeline.yaml")+"# a remark\n")
	w.wantCached()
	w.write("solved.csv", "now the user's own")
	wantAll(t, w.reason("solved"), "solved.csv")
}

func TestAFailedCallShowsBothStreamsAndItsFolder(t *testing.T) {
	t.Parallel()
	script := "#!/bin/sh\necho negative Jacobian | tee solver.msg; echo STOP 1 >&2; exit 1\n"
	w := programWorkspace(t, `{command: [./run, "{input}", "{output}"]}`, map[string]string{"run": script})
	many := []string{"-j12", "--set", "stages.train.count=30", "--set", "stages.solved.retries=1"}
	_, stderr, _ := w.tryProgram("vmcpipe", runArgs(many...)...)
	wantAll(t, stderr, "negative Jacobian", "STOP 1", "kept: ")
	folder := regexp.MustCompile(`kept: (.*)`).FindStringSubmatch(stderr)[1]
	if _, err := os.Stat(filepath.Join(folder, "solver.msg")); err != nil {
		t.Error(err)
	}
	w.fails(1, runArgs(append(many[1:], "-j2", "--set", "stages.solved.on_failure=drop")...), "kept: ")
	atMost(t, "kept folders", float64(len(files(t, filepath.Dir(filepath.Dir(folder)), "*"))), 12)
}

func TestLikelyMistakesInACommandAreWarnedOf(t *testing.T) {
	t.Parallel()
	w := programWorkspace(t, `{command: [sh, -c, 'echo 1 > {output}', "--a={a}"]}`, nil)
	wantAll(t, w.run().warnings("solved"), "no argument of the command has {input}", "{a} in the command")
	w = programWorkspace(t, `{command: [sh, -c, 'a=1; echo ${a} > {output}', "{input}"]}`, nil)
	if warnings := w.run().value("solved", "warnings"); warnings != nil {
		t.Error(warnings)
	}
}

func TestACallTakesItsCoresOutOfJobs(t *testing.T) {
	t.Parallel()
	// A call fails if another holds the lock.
	script := constant(1) + `mkdir "$3" && sleep 0.05 && rmdir "$3"`
	problem := `{command: [./run, "{input}", "{output}", HERE/lock], cores: 2}`
	w := programWorkspace(t, problem, map[string]string{"run": script})
	w.run("-j3")
	w.run("-j1", "--force", "solved")
	w.wantCached("--set", "problem.cores=4")
}
