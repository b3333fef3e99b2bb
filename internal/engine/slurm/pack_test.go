package slurm

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func tasksOf(count int, seconds float64) (tasks []Task) {
	for i := range count {
		tasks = append(tasks, Task{fmt.Sprint("t", i), seconds})
	}
	return tasks
}

func TestPackSizes(t *testing.T) {
	for name, test := range map[string]struct {
		tasks         []Task
		options       Options
		jobs, largest int
	}{
		"little work is still spread":  {tasksOf(16, 0.1), Options{}, 4, 4},
		"short tasks fill a minute":    {tasksOf(600, 1), Options{}, 10, 60},
		"long tasks go alone":          {tasksOf(100, 3600), Options{}, 100, 1},
		"unknown tasks go alone":       {tasksOf(100, 0), Options{}, 100, 1},
		"so do nonsense estimates":     {tasksOf(100, math.NaN()), Options{}, 100, 1},
		"every CPU gets a task":        {tasksOf(64, 3600), Options{CPUs: 16}, 4, 16},
		"huge batches get longer jobs": {tasksOf(100_000, 60), Options{MaxJobs: 1000}, 4000, 25},
		"but within half the limit":    {tasksOf(100_000, 60), Options{MaxJobs: 1000, Time: "20"}, 10_000, 10},
	} {
		packs := pack(test.tasks, test.options)
		if len(packs) != test.jobs || len(packs[0]) != test.largest {
			t.Errorf("%s: %d jobs of %d", name, len(packs), len(packs[0]))
		}
	}
}

func TestPacksHoldEachTaskOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var tasks []Task
		var ids []string
		for i, seconds := range rapid.SliceOf(rapid.Float64Range(0, 1e4)).Draw(t, "seconds") {
			tasks = append(tasks, Task{fmt.Sprint(i), seconds})
			ids = append(ids, fmt.Sprint(i))
		}
		o := Options{CPUs: rapid.IntRange(0, 9).Draw(t, "cpus"), MaxJobs: rapid.IntRange(0, 9).Draw(t, "jobs")}
		ways := [][][]string{pack(tasks, o)}
		if len(ids) > 0 {
			ways = append(ways, split(ids, o))
		}
		for _, packs := range ways {
			if !slices.Equal(slices.Concat(packs...), ids) || len(ids) > 1 && o.MaxJobs != 1 && len(packs) < 2 ||
				slices.ContainsFunc(packs, func(p []string) bool { return len(p) == 0 }) {
				t.Fatalf("%v", packs)
			}
		}
	})
}

func TestTimeLimits(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"": 0, "UNLIMITED": 0, "90": 90 * time.Minute, "1:30": 90 * time.Second,
		"01:30:00": 90 * time.Minute, "2h": 2 * time.Hour,
		"1-2": 26 * time.Hour, "1-0:30": 24*time.Hour + 30*time.Minute, "1-00:00:05": 24*time.Hour + 5*time.Second,
	} {
		if got, err := (Options{Time: text}).timeLimit(); err != nil || got != want {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestOptions(t *testing.T) {
	good := Options{
		Partition: "a b", Time: "61s", CPUs: 2, Memory: "4 GiB",
		ExtraArgs: []string{"--qos", "long", "--exclusive", "--comment=a b", "--wait-all-nodes=1"},
	}
	want := append([]string{"--partition=a b", "--time=2", "--cpus-per-task=2", "--mem=4G"}, good.ExtraArgs...)
	if err := good.Check(); err != nil || !slices.Equal(good.args(), want) {
		t.Errorf("%q, %v", good.args(), err)
	}
	bad := []Options{{Time: "soon"}, {Time: "-5m"}, {Memory: "1.5G"}, {CPUs: -1}}
	for _, arg := range []string{"--array=1", "--job=x", "-Jx", "--wait", "--", "script.sh", "--qos long"} {
		bad = append(bad, Options{ExtraArgs: []string{arg}})
	}
	for _, o := range bad {
		if o.Check() == nil {
			t.Errorf("accepted %+v", o)
		}
	}
}
