//go:build linux

// Command release compares the CPU time of two builds of the program, which take turns at the same jobs.
//
// Usage: go run ./bench/release [-only PATTERN] [-repeats N] EARLIER LATER
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"regexp"
	"strings"
)

// job is a command on the earlier build's default pipeline, problem I.
type job struct {
	name   string
	before []string // commands that are not timed
	timed  string
	// judge prints the JSON of a run whose stage "errors" measures the surrogate. It is not timed.
	judge string
}

const (
	run      = "run pipeline.yaml --json "
	points   = "export pipeline.yaml test -o points.npz"
	count    = " --set stages.test.count="
	predict  = "predict pipeline.yaml surrogate --at points.npz -o u.npz"
	oneTotal = " --set quantities.centre=null --set stages.distribution.thresholds=null"
	many     = " --set problem.terms=200"
	larger   = " --set stages.train.count=4000"
	// A judge needs no reference.
	errorAlone = run + "errors --set stages.errors.reference=null"
)

var jobs = []job{
	{name: "the default pipeline", timed: run, judge: run},
	{name: "the same, cached", before: []string{run}, timed: run},
	{name: "predict, 10000 fields", timed: predict,
		before: []string{run + "surrogate test" + count + "10000", points + count + "10000"}},
	{name: "predict, one field", timed: predict,
		before: []string{run + "surrogate test" + count + "1", points + count + "1"}},
	{name: "10^6 values of a quantity", before: []string{run + "surrogate"},
		timed: run + "distribution --set stages.distribution.count=1e6" + oneTotal},
	{name: "10^4 solves", timed: run + "reference --set stages.reference.count=1e4"},
	{name: "Sobol indices, 200 parameters", before: []string{run + "surrogate" + many},
		timed: run + "sensitivity" + many, judge: errorAlone + many},
	{name: "the fit of 4000 samples", before: []string{run + "h1" + larger},
		timed: run + "surrogate" + larger, judge: errorAlone + larger},
	{name: "planning 250 stages", timed: "status 250.yaml"},
	{name: "planning 1000 stages", timed: "status 1000.yaml"},
}

// manyStages is a pipeline of so many stages: chains from samples to moments, and a report on them all.
func manyStages(stages int) string {
	var text strings.Builder
	text.WriteString("problem: {preset: affine, mesh: 8}\nstages:\n  report: {kind: report}\n")
	kinds := []string{"sample", "solve", "reconstruct", "moments"}
	for i := range stages - 1 {
		setting := fmt.Sprintf("from: s%d", i-1)
		if i%len(kinds) == 0 {
			setting = fmt.Sprintf("count: 20, seed: %d", i)
		}
		fmt.Fprintf(&text, "  s%d: {kind: %s, %s}\n", i, kinds[i%len(kinds)], setting)
	}
	return text.String()
}

func main() {
	log.SetFlags(0)
	only := flag.String("only", "", "run only the jobs whose names match this pattern")
	repeats := flag.Int("repeats", 3, "take the least time of so many")
	flag.Parse()
	pattern, err := regexp.Compile(*only)
	if err != nil || flag.NArg() != 2 || *repeats < 1 {
		log.Fatal("usage: go run ./bench/release [-only PATTERN] [-repeats N] EARLIER LATER")
	}
	earlier, errEarlier := filepath.Abs(flag.Arg(0))
	later, errLater := filepath.Abs(flag.Arg(1))
	if err := cmp.Or(errEarlier, errLater); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-32s %8s %8s %6s  %s\n", "CPU seconds", "earlier", "later", "ratio", "errors on fresh solves")
	for _, j := range jobs {
		if !pattern.MatchString(j.name) {
			continue
		}
		if err := j.compare(earlier, later, *repeats); err != nil {
			log.Fatalf("%s: %v", j.name, err)
		}
	}
}

func (j job) compare(earlier, later string, repeats int) error {
	var folders [2]*folder
	for i, binary := range []string{earlier, later} {
		f, err := newFolder(binary, earlier)
		if err != nil {
			return err
		}
		defer f.remove()
		if err := f.prepare(j.before); err != nil {
			return err
		}
		folders[i] = f
	}
	least := [2]float64{math.Inf(1), math.Inf(1)}
	for range repeats {
		for i, f := range folders {
			seconds, err := f.time(j.timed)
			if err != nil {
				return err
			}
			least[i] = min(least[i], seconds)
		}
	}
	line := fmt.Sprintf("%-32s %8.3f %8.3f %6.2f", j.name, least[0], least[1], least[1]/least[0])
	if j.judge != "" {
		for _, f := range folders {
			measured, err := f.measuredError(j.judge)
			if err != nil {
				return err
			}
			line += fmt.Sprintf("  %.2e", measured)
		}
	}
	fmt.Println(line)
	return nil
}
