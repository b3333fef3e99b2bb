package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
)

const familiesPipeline = `
parameters:
  - {name: a, distribution: lognormal, mean: 3, std: 0.2, shift: 1}
  - {name: b, distribution: gumbel, mean: 5, std: 0.75}
  - {name: c, distribution: normal, min: 0}
  - {name: n, distribution: integer, min: 4, max: 8}
  - {name: yield, distribution: data, file: coupons.csv}
  - {name: w, distribution: weibull, shape: 0.5, scale: 0.25, shift: 2}
  - {name: g, distribution: gamma, mean: 2, std: 1}
  - {name: t, distribution: triangular, min: 0, mode: 1, max: 5}
  - {name: d, distribution: discrete, values: [5, 1, 2], weights: [1, 6, 3]}
  - {name: x, distribution: exponential, mean: 2}
problem:
  formulas: {sum: a + b + c + n + yield + w + g + t + d + x}
stages:
  points: {kind: sample, count: 120}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`

func newFamiliesWorkspace(t *testing.T) *workspace {
	w := newWorkspace(t, familiesPipeline)
	w.write("coupons.csv", "id,yield\nA,9\nB,10\nC,10\nD,11\nE,15\n")
	return w
}

func TestEveryFamilyGivesItsMomentsWithEverySampler(t *testing.T) {
	t.Parallel()
	w := newFamiliesWorkspace(t)
	mean := 3 + 5 + math.Sqrt(2/math.Pi) + 6 + 11 + 2.5 + 2 + 2 + 1.7 + 2
	variance := 0.04 + 0.5625 + (1 - 2/math.Pi) + 2 + 4.4 + 1.25 + 1 + 21.0/18 + 1.41 + 4
	for _, method := range []string{"sobol", "random", "lhs", "optimal"} {
		o := w.run("--set", "stages.points.method="+method)
		near(t, method+" mean", o.number("moments", "quantities", "sum", "mean"), mean, 1e-7)
		near(t, method+" variance", o.number("moments", "quantities", "sum", "variance"), variance, 1e-7)
		if warnings := o.warnings("fit"); strings.Contains(warnings, " ") {
			t.Errorf("%s: %s", method, warnings)
		}
	}
}

func TestMeasuredValuesAreAnInputThatTheSurrogateOutlives(t *testing.T) {
	t.Parallel()
	w := newFamiliesWorkspace(t)
	before := w.run().number("moments", "quantities", "sum", "mean")
	w.write("coupons.csv", "id,yield\nA,9\nB,10\nC,10\nD,11\nE,20\n")
	near(t, "the new mean", w.run().number("moments", "quantities", "sum", "mean"), before+1, 1e-7)

	check(t, os.Remove(w.path("coupons.csv")))
	const header = "a,b,c,n,yield,w,g,t,d,x\n"
	predict := []string{"predict", "pipeline.yaml", "fit", "--at", "at.csv", "-o", "at.npz", "--run", "latest"}
	w.write("at.csv", header+"3,5,1,6,10,3,2,2,2,1\n")
	w.must(predict...)
	near(t, "the prediction", w.arrays("at.npz")["u"].Values[0], 35, 1e-7)
	w.write("at.csv", header+"3,5,1,6.5,10,3,2,2,3,1\n")
	w.fails(0, predict, "6.5", "a whole number from 4 to 8", "2 such values")
	w.write("at.csv", header+"3,5,1,6,10,1.5,2,2,2,1\n")
	w.fails(2, predict, "w is 1.5", "above 2")
}

const discretePipeline = `
parameters:
  - {name: n, distribution: integer, min: 4, max: 8}
  - {name: d, distribution: discrete, values: [1, 2, 5], weights: [6, 3, 1]}
problem:
  formulas: {f: sin(n * d) + n}
stages:
  points: {kind: sample, count: 200}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`

func TestEveryCombinationOfDiscreteValuesGivesExactMoments(t *testing.T) {
	t.Parallel()
	o := newWorkspace(t, discretePipeline).run()
	var mean, square float64
	for n := 4.0; n <= 8; n++ {
		for d, probability := range map[float64]float64{1: 0.6, 2: 0.3, 5: 0.1} {
			f := math.Sin(n*d) + n
			mean += f * probability / 5
			square += f * f * probability / 5
		}
	}
	near(t, "mean", o.number("moments", "quantities", "f", "mean"), mean, 1e-11)
	near(t, "variance", o.number("moments", "quantities", "f", "variance"), square-mean*mean, 1e-11)
	if warnings := o.warnings("fit"); strings.Contains(warnings, " ") {
		t.Error(warnings)
	}
}

const importedDiscretePipeline = `
parameters:
  - {name: n, distribution: integer, min: 1, max: 3}
  - {name: d, distribution: discrete, values: [0.1, 0.7], weights: [4, 1]}
  - {name: x, distribution: uniform, min: 0, max: 1}
stages:
  runs: {kind: import, file: runs.csv}
  fit: {kind: reconstruct, from: runs}
  sampled: {kind: moments, from: runs}
`

func TestImportedDiscreteValuesAreBlamedOnlyWhenTheyAreWrong(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, importedDiscretePipeline)
	writeRuns := func(levels []float64, rareShare float64) {
		random := rand.New(rand.NewPCG(1, 2))
		text := "n,d,x,u\n"
		for range 200 {
			n, d, x := levels[random.IntN(len(levels))], 0.1, random.Float64()
			if random.Float64() < rareShare {
				d = 0.7
			}
			text += fmt.Sprintf("%v,%v,%v,%v\n", n, d, x, math.Exp(n*d*x))
		}
		w.write("runs.csv", text)
	}
	writeRuns([]float64{1, 2, 3}, 0.2)
	o := w.run()
	if warnings := o.warnings("fit") + o.warnings("sampled"); strings.Contains(warnings, " ") {
		t.Error(warnings)
	}
	writeRuns([]float64{1, 3}, 0.5)
	o = w.run()
	wantAll(t, o.warnings("fit"), `"n" (2 values)`)
	wantAll(t, o.warnings("sampled"), `"d" is not one of 0.1 (80%) and 0.7 (20%)`)
	writeRuns([]float64{1, 2.5}, 0.2)
	w.fails(2, runArgs(), "runs.csv, line", "2.5", "a whole number from 1 to 3")
}

func TestBadDistributionsAreRefused(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, "")
	w.write("m.csv", "p,same,bad\n1,2,3\n2,2,x\n4,2,1\n")
	for settings, want := range map[string]string{
		"gumbel, mean: 1":                           "lacks std",
		"gamma, shape: 1, mean: 2, std: 1":          "both shape and mean",
		"gamma, mean: 1, std: 100":                  "shape 0.0001",
		"exponential, mean: 1, std: 1":              "no use for std",
		"lognormal, mean: 1, std: 1, shift: 2":      "its mean must be too",
		"weibull, shape: 2, scale: 1, max: 0":       "max leaves none",
		"normal, shift: 1":                          "no use for shift",
		"normal, min: 2, max: 1":                    "swap them",
		"beta, mean: 0.5, std: 0.6":                 "below 0.5",
		"triangular, min: 0, mode: 3, max: 2":       "mode outside",
		"integer, min: 0.5, max: 2":                 "whole number",
		"discrete, values: [1, 2, 1]":               "twice",
		"discrete, values: [1]":                     "at least two",
		"discrete, values: [1, 2], weights: [1]":    "a weight for each",
		"discrete, values: [1, 2], weights: [1, 0]": "not above 0",
		"data, file: none.csv":                      "no file",
		"data, file: m.csv, column: same":           "in every row",
		"data, file: m.csv, column: bad":            "m.csv, line 3",
		"data, file: m.csv, column: other":          "other",
	} {
		w.write("pipeline.yaml", "parameters:\n  - {name: p, distribution: "+settings+"}\n"+
			"stages: {points: {kind: sample, count: 4}}\n")
		w.fails(2, runArgs(), "pipeline.yaml:2", want)
	}
}
