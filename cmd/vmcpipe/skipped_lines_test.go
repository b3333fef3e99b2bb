//go:build unix

package main

import (
	"strings"
	"testing"
)

// The solver writes numbers above its header, on a line that differs from call to call.
const strayNumbersSolver = `
echo x >> "$SOLVER_LOG"
{
	sed 's/.*/# a remark/' "$SOLVER_LOG"
	[ -n "$TIDY" ] || echo "Mesh,10,20"
	echo "u,v,w,z"
	tail -n +2 "$1" | sed 's/.*/&,1,2,3/'
} > "$2"
`

func TestSkippedLinesOfASolverAreToldOnce(t *testing.T) {
	const problem = `
parameters: [{name: a, distribution: uniform, min: 0, max: 1}]
problem: {command: [sh, solver.sh, "{input}", "{output}"], batch: 4}
stages:
`
	for name, stages := range map[string]string{
		"solve":     "  first: {kind: sample, count: 2}\n  solved: {kind: solve, from: first}\n",
		"reference": "  first: {kind: reference, count: 2}\n",
	} {
		t.Run(name, func(t *testing.T) {
			wantOnce := func(w *workspace, when, count string) {
				t.Helper()
				_, stderr, status := w.tryProgram("vmcpipe", runArgs("--set", "stages.first.count="+count)...)
				if status != 0 || strings.Count(stderr, "these numbers are skipped") != 1 {
					t.Errorf("%s: exit status %d\n%s", when, status, stderr)
				}
				wantAll(t, stderr, "the program's {output}, line ")
			}
			many := newWorkspace(t, problem+stages)
			many.write("solver.sh", strayNumbersSolver)
			wantOnce(many, "three calls", "12")
			wantOnce(many, "from the cache", "12")

			grown := newWorkspace(t, problem+stages)
			grown.write("solver.sh", strayNumbersSolver)
			wantOnce(grown, "a short batch", "2")
			grown.env = []string{"TIDY=1"}
			wantOnce(grown, "that batch reused", "4")
		})
	}
}
