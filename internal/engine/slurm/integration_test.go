//go:build integration && linux

package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// realBatch has workers that log each task, and its node, in a file named after it.
// They wait while the file hold exists. The fake serves for the notes only.
func realBatch(t *testing.T, count int, o Options) Batch {
	if os.Getenv("WITH_SLURM") == "" {
		t.Fatal("needs a cluster of its own: run it under scripts/with-slurm")
	}
	dir := filepath.Join(t.TempDir(), `it's 100%j "é" $dir`)
	must(t, os.Mkdir(dir, 0o777))
	const worker = `shift "$SLURM_ARRAY_TASK_ID"; echo "working on $1"; [ ! -e crash ] || exit 3
		while [ -e hold ]; do sleep 0.1; done
		[ ! -e step ] || srun true || exit 4
		for task in $1; do sleep 0.2; echo "$SLURMD_NODENAME" >>"$task"; done`
	return Batch{
		Name: "work", Tasks: tasksOf(count, 1), Options: o, Dir: dir, LogDir: filepath.Join(dir, "logs"),
		Notes: &fakeCluster{notes: map[string][]byte{}},
		Publish: func(_ context.Context, _ string, packs [][]string) ([]string, error) {
			argv := []string{"sh", "-c", worker, "sh"}
			for _, pack := range packs {
				argv = append(argv, strings.Join(pack, " "))
			}
			return argv, nil
		},
		Finished: func(_ context.Context, ids []string) ([]string, error) {
			return slices.DeleteFunc(ids, func(id string) bool {
				data, _ := os.ReadFile(filepath.Join(dir, id))
				return len(data) == 0
			}), nil
		},
	}
}

func runReal(ctx context.Context, b Batch) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()
	eager := realTiming
	eager.minPoll = 300 * time.Millisecond
	eager.maxPoll = time.Second
	eager.visibility = 2 * time.Second
	return run(ctx, b, eager)
}

// nodesOf checks that each task was done once.
func nodesOf(t *testing.T, b Batch) (nodes []string) {
	for _, task := range b.Tasks {
		data, err := os.ReadFile(filepath.Join(b.Dir, task.ID))
		if strings.Count(string(data), "\n") != 1 {
			t.Errorf("%s: %q, %v", task.ID, data, err)
		}
		nodes = append(nodes, strings.TrimSpace(string(data)))
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func slurmSays(t *testing.T, stdin, name string, args ...string) []string {
	out, err := command(t.Context(), stdin, name, args...)
	must(t, err)
	return strings.Fields(out)
}

func hold(t *testing.T, b Batch) (release func()) {
	must(t, os.WriteFile(filepath.Join(b.Dir, "hold"), nil, 0o666))
	return func() { os.Remove(filepath.Join(b.Dir, "hold")) }
}

func TestIntegrationBothNodesWork(t *testing.T) {
	b := realBatch(t, 12, Options{
		Partition: "main", Time: "5m", CPUs: 1, Memory: "100M", ExtraArgs: []string{"--comment=a b"},
	})
	must(t, runReal(t.Context(), b))
	if nodes := nodesOf(t, b); !slices.Equal(nodes, []string{"n1", "n2"}) {
		t.Errorf("worked on %v", nodes)
	}
}

func TestIntegrationMaxJobs(t *testing.T) {
	b := realBatch(t, 3, Options{MaxJobs: 1})
	b.Tasks = tasksOf(3, 100)
	b.Progress = func(s Status) {
		if s.Running > 1 && len(slurmSays(t, "", "squeue", "-h", "-t", "RUNNING", "-o", "%i")) > 1 {
			t.Errorf("%+v", s)
		}
	}
	must(t, runReal(t.Context(), b))
	nodesOf(t, b)
}

func TestIntegrationCancelledFromOutside(t *testing.T) {
	b := realBatch(t, 3, Options{Retries: 1})
	release := hold(t, b)
	cancelled := false
	b.Progress = func(s Status) {
		if s.Running == 2 && !cancelled { // the third is pending
			slurmSays(t, "", "scancel", slurmSays(t, "", "squeue", "-h", "-t", "RUNNING", "-o", "%F")[0])
			cancelled = true
		}
	}
	deaths := 0
	b.Warn = func(string) {
		deaths++
		if deaths == 3 {
			release()
		}
	}
	must(t, runReal(t.Context(), b))
	nodesOf(t, b)
}

func TestIntegrationAdoption(t *testing.T) {
	b := realBatch(t, 8, Options{})
	release := hold(t, b)
	killed, err := newDriver(t.Context(), b, realTiming)
	must(t, err)
	must(t, os.Mkdir(b.LogDir, 0o777))
	killed.packUnassigned()
	must(t, killed.submitWaiting(t.Context()))

	b.Publish = func(context.Context, string, [][]string) ([]string, error) {
		return nil, errors.New("submitted twice")
	}
	b.Progress = func(Status) { release() }
	must(t, runReal(t.Context(), b))
	nodesOf(t, b)
}

func TestIntegrationInterruptSparesOtherJobs(t *testing.T) {
	b := realBatch(t, 4, Options{})
	defer hold(t, b)()
	other := slurmSays(t, "#!/bin/sh\nsleep 600\n", "sbatch", "--parsable", "--mem=100M", "--output=/dev/null")[0]
	defer slurmSays(t, "", "scancel", other)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	b.Progress = func(s Status) {
		if s.Running > 0 {
			cancel()
		}
	}
	err := runReal(ctx, b)
	left := slurmSays(t, "", "squeue", "-h", "-t", "PENDING,RUNNING", "-o", "%i")
	if !errors.Is(err, context.Canceled) || !slices.Equal(left, []string{other}) {
		t.Errorf("left %v beside %s; %v", left, other, err)
	}
}

func TestIntegrationFailureQuotesTheLog(t *testing.T) {
	b := realBatch(t, 1, Options{Retries: 1})
	must(t, os.WriteFile(filepath.Join(b.Dir, "crash"), nil, 0o666))
	text := fmt.Sprint(runReal(t.Context(), b))
	for _, want := range []string{"working on t0", "FAILED", "try 2 of 2"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in: %s", want, text)
		}
	}
}

func TestIntegrationDriverInsideAJob(t *testing.T) {
	b := realBatch(t, 1, Options{Memory: "100M"})
	must(t, os.WriteFile(filepath.Join(b.Dir, "step"), nil, 0o666))
	for _, setting := range slurmSays(t, "", "srun", "--mem-per-cpu=100M", "--cpu-bind=mask_cpu:1", "env") {
		name, value, _ := strings.Cut(setting, "=")
		if strings.HasPrefix(name, "SLURM_") {
			t.Setenv(name, value)
		}
	}
	must(t, runReal(t.Context(), b))
	nodesOf(t, b)
}

func TestIntegrationHeldJobIsNamed(t *testing.T) {
	for _, state := range [][]string{nil, {"State=SpecialExit"}} {
		b := realBatch(t, 1, Options{ExtraArgs: []string{"--requeue"}})
		release := hold(t, b)
		id := ""
		b.Progress = func(s Status) {
			if s.Running == 1 && id == "" {
				id = slurmSays(t, "", "squeue", "-h", "-t", "RUNNING", "-o", "%i")[0]
				slurmSays(t, "", "scontrol", slices.Concat([]string{"requeuehold"}, state, []string{id})...)
			}
		}
		b.Warn = func(text string) {
			if !strings.Contains(text, "scontrol release "+id) {
				t.Error(text)
			}
			// Its task gets done in another way, so the held job is of no more use.
			release()
			must(t, os.WriteFile(filepath.Join(b.Dir, "t0"), []byte("elsewhere\n"), 0o666))
		}
		must(t, runReal(t.Context(), b))
		if left := slurmSays(t, "", "squeue", "-h", "-t", "PENDING,SPECIAL_EXIT", "-o", "%i"); len(left) > 0 {
			t.Errorf("%v: left %v", state, left)
		}
	}
}
