//go:build linux

// Command pipeline times whole runs of the program, and reports their peak memory.
//
// Usage: go run ./bench/pipeline [-only PATTERN] BINARY
//
// The jobs on Slurm run only under scripts/with-slurm.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
)

// job is a run of the default example, unless it names another or has a pipeline of its own.
type job struct {
	name     string
	example  string
	pipeline string
	before   string // the arguments of a run that is not timed
	args     string
	scaling  bool // its speed is compared with the last job that has none
	twice    bool // two processes at once, each with its own store
}

const (
	million  = "reference --set stages.reference.count=1e6"
	solves   = "solved --set stages.train.count=16384"
	mesh32   = " --set problem.mesh=32 -j1"
	oneTotal = " --set quantities.centre=null --set stages.distribution.thresholds=null"
	trivial  = `solved --set problem.command=[cp,"{input}","{output}"] --set problem.batch=1 --set stages.train.count=`
	tasks    = "reference --set problem.mesh=2 --set problem.terms=1 --set stages.reference.count=10240000"
)

// wideStudy has a few hundred runs of many inputs, with no exact model among the candidates.
const wideStudy = `
parameters: [{name: y, size: 25, distribution: uniform, min: 0, max: 1}]
problem:
  formulas:
    f: >
      exp(sin(y1 + y2/2 + y3/3 + y4/4 + y5/5)) / (1 + y6*y7 + y8/2 + y9/3 + y10/4)
      + hypot(y11 + y12 + y13, y14 - y15) / 4
      + log(2 + y16 + y17 + y18 + y19 + y20 + y21*y22 + y23*y24*y25) / 2
stages:
  train:     {kind: sample, count: 300}
  solved:    {kind: solve, from: train}
  surrogate: {kind: reconstruct, from: solved, method: best}
`

var jobs = []job{
	{name: "problem I, up to validate", args: "moments errors"},
	{name: "problem I, with all answers"},
	{name: "the same, cached", before: "report"},
	{name: "reconstruct, mesh 32, one core", before: "h1" + mesh32, args: "surrogate" + mesh32},
	{name: "block-asd, mesh 32, one core",
		before: "h1" + mesh32, args: "surrogate --set stages.surrogate.method=block-asd" + mesh32},
	{name: "auto on problem I", before: "h1", args: "surrogate"},
	{name: "best on problem I", before: "h1", args: "surrogate --set stages.surrogate.method=best"},
	{name: "best on 300 runs of 25 inputs", pipeline: wideStudy},
	{name: "the bracket", example: "bracket"},
	{name: "16384 solves, one core", args: solves + " -j1"},
	{name: "16384 solves, two cores", args: solves + " -j2", scaling: true},
	{name: "16384 solves, in each of two processes", args: solves + " -j1", scaling: true, twice: true},
	{name: "reference of 65536, one core", args: "reference --set stages.reference.count=65536 -j1"},
	{name: "reference of 65536, two cores", args: "reference --set stages.reference.count=65536 -j2", scaling: true},
	{name: "reference of 65536, in each of two processes", args: "reference --set stages.reference.count=65536 -j1",
		scaling: true, twice: true},
	{name: "reference of 10^6", args: million},
	{name: "mesh 200, up to the fit", args: "surrogate --set problem.mesh=200"},
	{name: "N = 10000, up to the fit", args: "surrogate --set stages.train.count=10000"},
	{name: "200 parameters, with all answers", args: "--set problem.terms=200"},
	{name: "10000 cached tasks", before: tasks, args: tasks},
	{name: "2000 calls of cp", example: "python", args: trivial + "2000"},
	{name: "the same on Slurm, in 8 jobs", example: "python",
		args: trivial + "2000 --executor slurm --set slurm.max_jobs=2"},
	{name: "40 calls of cp on Slurm, a job each", example: "python", args: trivial + "40 --executor slurm"},
	{name: "10^6 evaluations of a quantity", before: "surrogate",
		args: "distribution --set stages.distribution.count=1e6" + oneTotal},
	{name: "Kolmogorov, 10 dimensions, N = 10^5", example: "kolmogorov",
		args: "solution --set stages.points.count=1e5 --set problem.dimension=10 " +
			"--set problem.sigma=1.4142135623730951 --set problem.initial=x1+x1*x2 --set problem.potential=" +
			chainPotential(10)},
}

// chainPotential is ½xᵀAx with 2 on A's diagonal and −½ beside it.
func chainPotential(d int) string {
	text := "x1^2"
	for i := 2; i <= d; i++ {
		text += fmt.Sprintf("+x%d^2-x%d*x%d/2", i, i-1, i)
	}
	return text
}

func main() {
	log.SetFlags(0)
	only := flag.String("only", "", "run only the jobs whose names match this pattern")
	flag.Parse()
	pattern, err := regexp.Compile(*only)
	if err != nil || flag.NArg() != 1 {
		log.Fatal("usage: go run ./bench/pipeline [-only PATTERN] BINARY")
	}
	binary, err := filepath.Abs(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-46s %8s %8s %9s  %s\n", "job", "wall s", "CPU s", "memory", "error, or speed-up")
	var oneCore time.Duration
	for _, j := range jobs {
		if !pattern.MatchString(j.name) || strings.Contains(j.args, "slurm") && os.Getenv("WITH_SLURM") == "" {
			continue
		}
		wall, err := j.measure(binary, oneCore)
		if err != nil {
			log.Fatalf("%s: %v", j.name, err)
		} else if !j.scaling {
			oneCore = wall
		}
	}
}

func (j job) measure(binary string, oneCore time.Duration) (time.Duration, error) {
	dir, err := os.MkdirTemp("", "vmcpipe-bench")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	command := func(args ...string) *exec.Cmd {
		cmd := exec.Command(binary, args...)
		cmd.Dir = dir
		return cmd
	}
	run := func(args string) *exec.Cmd {
		return command(slices.Concat([]string{"run", "pipeline.yaml", "--json"}, strings.Fields(args))...)
	}
	var setUp []*exec.Cmd
	if j.pipeline == "" {
		setUp = append(setUp, command(strings.Fields("init "+j.example)...))
	} else if err := os.WriteFile(filepath.Join(dir, "pipeline.yaml"), []byte(j.pipeline), 0o666); err != nil {
		return 0, err
	}
	if j.before != "" {
		setUp = append(setUp, run(j.before))
	}
	for _, cmd := range setUp {
		if out, err := cmd.CombinedOutput(); err != nil {
			return 0, fmt.Errorf("%w\n%s", err, out)
		}
	}
	started := time.Now()
	other := make(chan error, 1)
	if j.twice {
		go func() { other <- run(j.args + " --store other").Run() }()
	} else {
		other <- nil
	}
	var messages strings.Builder
	timed := run(j.args)
	timed.Stderr = &messages
	out, err := timed.Output()
	if err := errors.Join(err, <-other); err != nil {
		return 0, fmt.Errorf("%w\n%s", err, &messages)
	}
	wall := time.Since(started)
	state := timed.ProcessState
	remark := errorOf(out)
	if speedUp := oneCore.Seconds() / wall.Seconds(); j.twice {
		remark = fmt.Sprintf("%.2f×", 2*speedUp)
	} else if j.scaling {
		remark = fmt.Sprintf("%.2f×", speedUp)
	}
	fmt.Printf("%-46s %8.2f %8.2f %9s  %s\n", j.name, wall.Seconds(), (state.UserTime() + state.SystemTime()).Seconds(),
		humanize.IBytes(uint64(state.SysUsage().(*syscall.Rusage).Maxrss)<<10), remark)
	return wall, nil
}

// errorOf is the surrogate's error in a run's JSON: measured if it was, or else estimated.
func errorOf(out []byte) string {
	var printed struct {
		Stages map[string]struct{ Summary map[string]any }
	}
	_ = json.Unmarshal(out, &printed) // then there is none to show
	if measured, ok := printed.Stages["errors"].Summary["error"]; ok {
		return fmt.Sprintf("%.1e", measured)
	} else if estimated, ok := printed.Stages["surrogate"].Summary["estimated_error"]; ok {
		return fmt.Sprintf("%.1e (estimated)", estimated)
	}
	return ""
}
