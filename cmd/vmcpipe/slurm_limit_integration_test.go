//go:build integration && linux

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// limitedSbatch stands before the real sbatch, and allows the user two jobs in the real queue.
// Slurm itself enforces such a limit only with an accounting database. The messages are Slurm's.
const limitedSbatch = `#!/bin/sh
exec 9>"$0.lock" && flock 9
for argument; do
	case $argument in --array=0-*) last=${argument#--array=0-} ;; esac
done
if [ $(($(squeue --me --noheader --array | wc -l) + last + 1)) -gt 2 ]; then
	touch "$0.refused"
	echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
	echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" \
		"(job submit limit, user's size and/or time limits)" >&2
	exit 1
fi
exec "$REAL_SBATCH" "$@"
`

func TestIntegrationSlurmStagesShareASubmitLimit(t *testing.T) {
	args := runArgs(onSlurm(t)...)
	pipeline := strings.Replace(commandPipeline, "batch: 10", "batch: 32", 1) +
		"  test: {kind: sample, count: 64, seed: 7}\n  checked: {kind: solve, from: test}\n"
	w := newWorkspace(t, pipeline)
	realSbatch, err := exec.LookPath("sbatch")
	check(t, err)
	bin := t.TempDir()
	check(t, os.WriteFile(filepath.Join(bin, "sbatch"), []byte(limitedSbatch), 0o777))
	w.env = []string{"PATH=" + bin + ":" + os.Getenv("PATH"), "REAL_SBATCH=" + realSbatch}

	// At first the user's other jobs leave no room at all.
	others := w.mustProgram(realSbatch, "--parsable", "--hold", "--array=0-1", "--output=/dev/null", "--wrap=true")
	run := w.start(args...)
	eventually(t, "a refusal", func() bool { return len(files(t, bin, "sbatch.refused")) > 0 })
	w.mustProgram("scontrol", "release", strings.TrimSpace(others))

	sameResults(t, run.outcome(t), newWorkspace(t, pipeline).run())
	wantAll(t, run.stderr.String(), "limit on submitted jobs is reached (QOSMaxSubmitJobPerUserLimit)")
	wantSolves(t, w, 128)
}
