package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func csvLine(values ...float64) string {
	return strings.Trim(strings.ReplaceAll(fmt.Sprint(values), " ", ","), "[]") + "\n"
}

// imported is a workspace whose stage "surrogate" fits f at n random points, read from a file.
func imported(t *testing.T, parameters string, n int, outputs string, f func(y []float64) []float64,
	stages string) *workspace {
	w := newWorkspace(t,
		fmt.Sprintf("parameters: [%s]\nstages:\n  points: {kind: sample, count: %d, method: random}\n", parameters, n))
	w.run()
	header, _, _ := strings.Cut(w.must("export", "pipeline.yaml", "points"), "\n")
	y := w.export("points")["y"]
	runs := header + "," + outputs + "\n"
	for row := range slices.Chunk(y.Values, y.Shape[1]) {
		runs += csvLine(slices.Concat(row, f(row))...)
	}
	w.write("runs.csv", runs)
	w.write("pipeline.yaml", fmt.Sprintf("parameters: [%s]\nstages:\n  runs: {kind: import, "+
		"file: runs.csv}\n  surrogate: {kind: reconstruct, from: runs}\n%s", parameters, stages))
	return w
}

const sensitivityStage = "  sobol: {kind: sensitivity, from: surrogate}\n"

func TestIshigamiIndices(t *testing.T) {
	t.Parallel()
	const a, b, pi4 = 7, 0.1, math.Pi * math.Pi * math.Pi * math.Pi
	w := imported(t, fmt.Sprintf("{name: y, size: 3, distribution: uniform, min: %v, max: %v}", -math.Pi, math.Pi),
		500, "f", func(y []float64) []float64 {
			return []float64{math.Sin(y[0])*(1+b*math.Pow(y[2], 4)) + a*math.Sin(y[1])*math.Sin(y[1])}
		}, sensitivityStage)
	o := w.run()
	v1 := (1 + b*pi4/5) * (1 + b*pi4/5) / 2
	v2 := a * a / 8.0
	v13 := b * b * pi4 * pi4 * 8 / 225
	for name, want := range map[string][2]float64{"y1": {v1, v1 + v13}, "y2": {v2, v2}, "y3": {0, v13}} {
		near(t, "first "+name, o.number("sobol", "quantities", "f", "first", name), want[0]/(v1+v2+v13), 1e-4)
		near(t, "total "+name, o.number("sobol", "quantities", "f", "total", name), want[1]/(v1+v2+v13), 1e-4)
	}
}

func TestIndicesOfOutputsInAnyUnits(t *testing.T) {
	t.Parallel()
	w := imported(t, "{name: y, size: 15, distribution: uniform, min: 0, max: 1}", 150, "sum,tiny,fixed",
		func(y []float64) []float64 {
			return []float64{1e8 * floats.Sum(y), 1e-9 * y[3], 0.1}
		}, sensitivityStage)
	o := w.run()
	indices := w.export("sobol")
	for m, first := range slices.Collect(slices.Chunk(indices["first"].Values, 3)) {
		near(t, "share of the sum", first[0], 1.0/15, 1e-9)
		near(t, "share of the tiny output", first[1], map[int]float64{3: 1}[m], 1e-9)
		if !math.IsNaN(first[2]) || o.value("sobol", "quantities", "fixed", "total", "y1") != nil {
			t.Errorf("a constant output has the index %v", first[2])
		}
	}
}

func TestLognormalQuantilesLieWithinTheirErrors(t *testing.T) {
	t.Parallel()
	w := imported(t, "{name: y, size: 2, distribution: normal}", 300, "f", func(y []float64) []float64 {
		return []float64{math.Exp(0.3*y[0] + 0.4*y[1])}
	},
		"  d: {kind: distribution, from: surrogate, quantiles: [0.01, 0.25, 0.5, 0.99], thresholds: [1.5, 20]}\n")
	o := w.run()
	exact := distuv.LogNormal{Sigma: 0.5}
	figure := func(path ...any) float64 { return o.number("d", append([]any{"quantities", "f"}, path...)...) }
	for i := range 4 {
		bound := 4 * figure("quantiles", i, "standard_error")
		near(t, "quantile", figure("quantiles", i, "value"), exact.Quantile(figure("quantiles", i, "level")), bound)
		atMost(t, "its stated error", bound, 0.05)
	}
	near(t, "exceedance", figure("exceedance", 0, "probability"), exact.Survival(1.5),
		4*figure("exceedance", 0, "standard_error"))
	near(t, "skewness", figure("skewness"), exact.Skewness(), 4*figure("skewness_standard_error"))
	wantAll(t, o.warnings("d"), "threshold 20 lies in a far tail")
}

func TestEveryDistributionGivesExactMoments(t *testing.T) {
	t.Parallel()
	o := imported(t,
		`{name: a, distribution: uniform, min: 1e8, max: 3e8}, {name: b, distribution: normal, mean: 1e-9, std: 1e-10},
  {name: c, distribution: lognormal, mu: 2, sigma: 0.2}, {name: d, distribution: loguniform, min: 1, max: 10},
  {name: e, distribution: beta, alpha: 2, beta: 5, min: 1, max: 3}`, 200, "fa,fb,fc,fd,fe", slices.Clone,
		"  moments: {kind: moments, from: surrogate}\n").run()
	logNormal := distuv.LogNormal{Mu: 2, Sigma: 0.2}
	beta := distuv.Beta{Alpha: 2, Beta: 5}
	moments := map[string][2]float64{
		"fa": {2e8, 4e16 / 12},
		"fb": {1e-9, 1e-20},
		"fc": {logNormal.Mean(), logNormal.Variance()},
		"fd": {9 / math.Ln10, 99/(2*math.Ln10) - 81/(math.Ln10*math.Ln10)},
		"fe": {1 + 2*beta.Mean(), 4 * beta.Variance()},
	}
	for name, want := range moments {
		near(t, name+" mean", o.number("moments", "quantities", name, "mean")/want[0], 1, 1e-7)
		near(t, name+" variance", o.number("moments", "quantities", name, "variance")/want[1], 1, 1e-6)
	}
}

// The stages must keep FEniCS's values: the solution itself, its H1 seminorm as a length, and its integral.
func TestStagesAgreeWithFEniCS(t *testing.T) {
	t.Parallel()
	data, err := os.ReadFile("../../testdata/fem.json")
	check(t, err)
	var cases []struct {
		Preset   string
		Mesh     int
		Mean     *float64
		Y, U     []float64
		Integral float64
		Seminorm float64 `json:"h1_seminorm"`
	}
	check(t, json.Unmarshal(data, &cases))
	for _, c := range cases {
		w := newWorkspace(t, fmt.Sprintf(`
problem: {preset: %s, mesh: %d}
quantities: {total: {integral: all}}
stages:
  points:  {kind: sample, file: points.csv}
  solved:  {kind: solve, from: points}
  h1:      {kind: orthogonalize, from: solved}
  moments: {kind: moments, from: solved}`, c.Preset, c.Mesh))
		w.write("points.csv", csvLine(c.Y...))
		if c.Mean != nil {
			w.write("pipeline.yaml",
				strings.Replace(w.read("pipeline.yaml"), "mesh:", fmt.Sprintf("mean: %v, mesh:", *c.Mean), 1))
		}
		near(t, c.Preset+" integral", w.run().number("moments", "quantities", "total", "mean"), c.Integral, 1e-10)
		near(t, c.Preset+" seminorm", floats.Norm(w.export("h1")["u"].Values, 2), c.Seminorm, 1e-10)
		if c.U != nil {
			near(t, c.Preset+" solution", floats.Distance(w.export("solved")["u"].Values, c.U, math.Inf(1)), 0, 1e-10)
		}
	}
}

func TestReferenceIsTheSampleMomentsOfItsPoints(t *testing.T) {
	t.Parallel()
	for count, method := range map[int]string{7: "random", 5000: "sobol"} {
		w := newWorkspace(t, fmt.Sprintf(`
problem: {preset: lognormal, mesh: 2}
stages:
  points:    {kind: sample, count: %d, method: %s, seed: 5}
  solved:    {kind: solve, from: points}
  moments:   {kind: moments, from: solved}
  reference: {kind: reference, count: %[1]d, method: %[2]s, seed: 5}`, count, method))
		o := w.run()
		var centre []float64 // the one inner vertex
		for u := range slices.Chunk(w.export("solved")["u"].Values, 9) {
			centre = append(centre, u[4])
		}
		mean, variance := stat.MeanVariance(centre, nil)
		if method == "sobol" {
			variance = stat.PopVariance(centre, nil)
		}
		for _, stage := range []string{"reference", "moments"} {
			moments := w.export(stage)
			near(t, stage+" mean", moments["mean"].Values[4]/mean, 1, 1e-13)
			near(t, stage+" variance", moments["variance"].Values[4]/variance, 1, 1e-11)
		}
		half := int(o.number("reference", "half_count"))
		near(t, "half", float64(half), float64(count)/2, float64(count)/8)
		near(t, "uncertainty", o.number("reference", "mean_uncertainty"),
			math.Abs(stat.Mean(centre[:half], nil)/mean-1), 1e-13)
	}
}

// With k = a, no source, u = 1 on the left and the inflow b on the right, u = 1 + b·x1/a.
func TestOwnProblemWithBoundaryValues(t *testing.T) {
	t.Parallel()
	for _, method := range []string{"auto", "block-asd"} {
		w := newWorkspace(t, `
parameters:
  - {name: a, distribution: uniform, min: 1, max: 2}
  - {name: b, distribution: normal, mean: 3, std: 1}
problem: {equation: diffusion, mesh: 4, coefficient: a, boundary: {left: {value: 1}, right: {flux: b}}}
quantities: {end: {point: [1, 0.3]}, start: {point: [0, 0.3]}}
stages:
  points:    {kind: sample, count: 200}
  solved:    {kind: solve, from: points}
  h1:        {kind: orthogonalize, from: solved}
  surrogate: {kind: reconstruct, from: h1, method: `+method+`}
  moments:   {kind: moments, from: surrogate}
  spread:    {kind: distribution, from: surrogate, count: 1000}
`+sensitivityStage)
		o := w.run()
		near(t, "mean", o.number("moments", "quantities", "end", "mean"), 1+3*math.Ln2, 1e-4)
		near(t, "variance", o.number("moments", "quantities", "end", "variance"), 10.0/2-9*math.Ln2*math.Ln2, 1e-3)
		if o.value("h1", "norm") != "h1" || o.value("sobol", "quantities", "start", "first", "a") != nil ||
			o.value("spread", "quantities", "start", "skewness") != nil {
			t.Errorf("%s: %v\n%v\n%v",
				method, o.Stages["h1"].Summary, o.Stages["sobol"].Summary, o.Stages["spread"].Summary)
		}
		for vertex, index := range w.export("sobol")["total"].Values[:25] {
			if math.IsNaN(index) != (vertex%5 == 0) {
				t.Errorf("%s: vertex %d has the index %v", method, vertex, index)
			}
		}
	}
}

func TestOptimalWeightsAreHonoured(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, commandPipeline+"  sampled: {kind: moments, from: solved}\n")
	o := w.run("sampled", "--set", "stages.train={kind: sample, count: 4096, method: optimal}", "--set",
		"problem.batch=4096")
	near(t, "weighted variance", o.number("sampled", "quantities", "sum", "variance"), 1.0/12+0.25, 0.01)
}

func TestStudyAgreesWithValidate(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
problem: {preset: affine, mesh: 8, terms: 4}
stages:
  train:     {kind: sample, count: 300}
  solved:    {kind: solve, from: train}
  h1:        {kind: orthogonalize, from: solved}
  test:      {kind: sample, count: 100, method: random}
  truth:     {kind: solve, from: test}
  reference: {kind: reference, count: 512}
  study:     {kind: study, from: h1, counts: [100, 25], against: truth, reference: reference}
  few:       {kind: sample, count: 100}
  again:     {kind: solve, from: few}
  few_h1:    {kind: orthogonalize, from: again}
  surrogate: {kind: reconstruct, from: few_h1}
  errors:    {kind: validate, from: surrogate, against: truth, reference: reference}
  cheat:     {kind: validate, from: surrogate, against: solved}
  report:    {kind: report}`)
	o := w.run()
	for _, key := range []string{"error", "mean_error", "variance_error"} {
		near(t, key, o.number("study", "rows", 1, key), o.number("errors", key), 0)
	}
	atMost(t, "error at N = 100", o.number("study", "rows", 1, "error"), o.number("study", "rows", 0, "error"))
	atMost(t, "error of the mean", o.number("study", "rows", 1, "mean_error"),
		o.number("study", "rows", 1, "mc_mean_error"))
	wantAll(t, fmt.Sprint(o.value("study", "notes")), "below what the reference can resolve")
	wantAll(t, o.warnings("cheat"), "100 of the 300 test points were also training points")
	more := w.run("study", "--set", "stages.study.counts=[25, 50, 100]").Stages["study"]
	if more.TasksCached != o.Stages["study"].TasksRun+o.Stages["study"].TasksCached-1 {
		t.Errorf("one more N found only %d tasks cached", more.TasksCached)
	}
}

// For V = x²/2, an implicit Euler step divides u = x by 1 + h.
func TestEvolveFollowsOrnsteinUhlenbeck(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
problem: {equation: kolmogorov, dimension: 2, potential: (x1^2 + x2^2) / 2, sigma: 1, initial: x1}
stages:
  points: {kind: sample, count: 10000}
  u:      {kind: evolve, from: points, step: 0.1, steps: 3}
  report: {kind: report}`)
	w.run()
	longer := []string{"--set", "stages.u.steps=5"}
	near(t, "further steps", float64(w.run(longer...).Stages["u"].TasksRun), 2, 0)
	w.write("at.csv", "x2,x1\n0.2,0.5\n")
	for step, flags := range map[float64][]string{5: {"--density"}, 2: {"--density", "--step", "2"}} {
		w.must(slices.Concat([]string{"predict", "pipeline.yaml", "u", "--at", "at.csv", "-o", "u.npz"}, longer,
			flags)...)
		predicted := w.arrays("u.npz")
		want := 0.5 * math.Pow(1.1, -step)
		near(t, "u", predicted["u"].Values[0], want, 0.04*want)
		near(t, "density", predicted["density"].Values[0], predicted["u"].Values[0]*math.Exp(-0.29), 1e-12)
	}
	wantAll(t, w.run("--set", "stages.points.count=200").warnings("u"), "few for 2 dimensions")
	w.write("far.csv", "x1,x2\n9,0\n")
	w.fails(0, []string{"predict", "pipeline.yaml", "u", "--at", "far.csv"}, "line 2", "extrapolates")
	w.fails(2, runArgs("--set", "stages.m={kind: moments, from: u}"), "moments", "no product measure")
	w.fails(2, runArgs("--set", "problem.potential=x1^2"), "potential", "confine")
}

func TestExportedTablesAreImportedBack(t *testing.T) {
	t.Parallel()
	const builtIn = `
problem: {preset: cookies, mesh: 4}
stages:
  train: {kind: sample, count: 20}
  solved: {kind: solve, from: train}
`
	for _, pipeline := range []string{commandPipeline, builtIn} {
		w := newWorkspace(t, pipeline)
		w.run()
		want := w.export("solved")
		for _, extension := range []string{"csv", "parquet", "arrow", "npz"} {
			w.must("export", "pipeline.yaml", "solved", "-o", "runs."+extension)
			set := []string{"--set", "stages.back={kind: import, file: runs." + extension + "}"}
			w.run(set...)
			got := w.export("back", set...)
			if !slices.Equal(got["u"].Values, want["u"].Values) || !slices.Equal(got["y"].Values, want["y"].Values) {
				t.Errorf("%s does not read back", extension)
			}
		}
	}
}
