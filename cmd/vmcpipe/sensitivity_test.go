package main

import (
	"fmt"
	"testing"
)

const correlatedSumPipeline = `
parameters:
  - {name: z, size: 2, distribution: normal, mean: 0, std: 1}
  - {name: unit, distribution: constant, value: 1}
  - {name: wide, distribution: normal, mean: 0, std: 2}
correlation:
  - {between: [z2, wide], pearson: 0.9}
problem:
  formulas: {sum: z1 + z2 + wide, product: z1 * z2 + wide}
stages:
  points: {kind: sample, count: 80}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  indices: {kind: sensitivity, from: fit, groups: {narrow: [z]}}
  report: {kind: report}
`

func TestIndicesUnderCorrelation(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, correlatedSumPipeline)
	o := w.run()
	const rho, variance = 0.9, 6 + 4*0.9
	for kind, parts := range map[string]map[string]float64{
		"shapley": {"z1": 1, "z2": 1 + 2*rho + 1.5*rho*rho, "wide": 4 + 2*rho - 1.5*rho*rho, "unit": 0},
		"first":   {"z1": 1, "z2": (1 + 2*rho) * (1 + 2*rho), "narrow": 1 + (1+2*rho)*(1+2*rho)},
		"total":   {"z1": 1, "z2": 1 - rho*rho, "narrow": 2 - rho*rho},
	} {
		for name, part := range parts {
			near(t, kind+" of "+name, o.number("indices", "quantities", "sum", kind, name), part/variance, 2e-3)
			atMost(t, "its error", o.number("indices", "quantities", "sum", kind+"_standard_error", name), 1e-3)
		}
	}
	near(t, "exported effect", w.export("indices")["shapley"].Values[0], 1/variance, 2e-3)
	wantAll(t, w.read("report.html"), "The parameters are correlated", "Shapley", "narrow (group)", "sum against wide")
}

func TestExactGroupsPairsAndShapleyEffects(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, correlatedSumPipeline)
	o := w.run("--set", "correlation=null", "--set", "stages.indices.order=2", "--set", "stages.indices.shapley=true")
	found := func(path ...any) float64 {
		return o.number("indices", append([]any{"quantities", "product"}, path...)...)
	}
	near(t, "pair", found("second", "z1", "z2"), 0.2, 1e-9)
	near(t, "other pair", found("second", "wide", "z2"), 0, 1e-9)
	near(t, "effect", found("shapley", "z2"), 0.1, 1e-9)
	near(t, "group alone", found("first", "narrow"), 0.2, 1e-9)
	near(t, "group in all", found("total", "narrow"), 0.2, 1e-9)
	w.must("export", "pipeline.yaml", "indices", "--run", o.Run, "--part", "indices", "-o", "indices.csv")
	wantAll(t, w.read("indices.csv"), "quantity,parameter,first,total,shapley,partner,second\n", "product,z1,,,,z2,0.")
	wantAll(t, w.read("report.html"), "z1 with z2 20.0%")
}

func TestBadSensitivitySettingsAreRefused(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, correlatedSumPipeline)
	for setting, want := range map[string]string{
		"groups.narrow=[wid]": `did you mean "wide"`,
		"groups.narrow=[]":    "empty",
		"groups.wide=[z1]":    "a parameter's name too",
		"shapley=maybe":       "true or false",
		"order=3":             "2",
	} {
		w.fails(2, runArgs("--set", fmt.Sprint("stages.indices.", setting)), "stages.indices", want)
	}
}
