package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
)

func wantNoWarning(t *testing.T, w *workspace, args ...string) {
	t.Helper()
	_, stderr, status := w.tryProgram("vmcpipe", args...)
	if status != 0 || strings.Contains(strings.ToLower(stderr), "warning") {
		t.Errorf("%q: exit status %d\n%s", args, status, stderr)
	}
}

const correlatedPipeline = `
parameters:
  - {name: a, distribution: lognormal, mu: 0, sigma: 0.3}
  - {name: fixed, distribution: constant, value: 2}
  - {name: b, distribution: uniform, min: 1, max: 4}
  - {name: c, distribution: uniform, min: 0, max: 1}
correlation:
  - {between: [b, a], pearson: -0.7}
problem:
  formulas: {sum: a + b + fixed * c}
stages:
  points: {kind: sample, count: 200}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`

func TestEveryStageFollowsTheCorrelation(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, correlatedPipeline+`
  reference: {kind: reference, count: 8192}
  adapted: {kind: adapt, tolerance: 1e-2}
  adapted_moments: {kind: moments, from: adapted}
  spread: {kind: distribution, from: fit}
  test: {kind: sample, count: 50, seed: 1}
  truth: {kind: solve, from: test}
  study: {kind: study, counts: [60, 120], from: solved, against: truth, reference: reference}
  report: {kind: report}
`)
	o := w.run()
	stdA := math.Sqrt(math.Expm1(0.09) * math.Exp(0.09))
	stdB := math.Sqrt(0.75)
	want := stdA*stdA + stdB*stdB - 2*0.7*stdA*stdB + 1.0/3
	near(t, "the fit's variance", o.number("moments", "quantities", "sum", "variance"), want, 0.005*want)
	near(t, "adapt's variance", o.number("adapted_moments", "quantities", "sum", "variance"), want, 0.03*want)
	near(t, "the reference's variance", w.export("reference")["variance"].Values[0], want, 0.005*want)
	near(t, "the sampled std", o.number("spread", "quantities", "sum", "std"), math.Sqrt(want), 0.005)
	atMost(t, "the study's error", w.export("study")["error"].Values[1], 0.01)
	wantAll(t, w.read("report.html"), "a and b", "Gaussian copula")
	wantAll(t, w.must("show", "pipeline.yaml", "fit"), "Correlation", "-0.7")
	wantAll(t, w.must("status", "pipeline.yaml", "--set", "correlation.0.pearson=0.1"), "correlation")
}

func TestPredictTakesPhysicalValuesOfCorrelatedParameters(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, correlatedPipeline)
	w.run()
	predict := []string{"predict", "pipeline.yaml", "fit", "--at", "at.csv", "-o", "predicted.npz"}
	w.write("at.csv", "a,b,c\n1.2,2,1\n")
	wantNoWarning(t, w, predict...)
	near(t, "the prediction", w.arrays("predicted.npz")["u"].Values[0], 5.2, 0.01)
	w.write("at.csv", "a,b,c\n3,3.99,1\n")
	w.fails(0, predict, `"b" is all but never 3.99`)
	w.write("at.csv", "a,b,c\n1,4,1\n")
	w.fails(2, predict, "at.csv", "b is 4, but it is correlated")
}

func TestServeDifferentiatesByCorrelatedParameters(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, correlatedPipeline)
	w.run()
	address, _ := w.serve("fit")
	ask := func(route, rest string) []float64 {
		request := `{"name": "forward", "input": [[1.2, 2, 2, 0.5]], "outWrt": 0, "inWrt": 0, ` + rest + `}`
		response, err := http.Post(address+route, "application/json", strings.NewReader(request))
		check(t, err)
		defer response.Body.Close()
		var reply struct{ Output []float64 }
		check(t, json.NewDecoder(response.Body).Decode(&reply))
		return reply.Output
	}
	gradient := ask("/Gradient", `"sens": [1]`)
	for i, want := range []float64{1, 0, 1, 2} {
		near(t, "a slope", gradient[i], want, 0.02)
	}
	near(t, "the slope along a direction", ask("/ApplyJacobian", `"vec": [3, 9, -1, 0]`)[0],
		3*gradient[0]-gradient[2], 1e-12)
}

func TestVarianceOfACorrelatedSum(t *testing.T) {
	t.Parallel()
	o := newWorkspace(t, `
parameters:
  - {name: a, distribution: lognormal, mean: 10, std: 4}
  - {name: b, distribution: gumbel, mean: 20, std: 3}
correlation:
  - {between: [a, b], pearson: 0.6}
problem:
  formulas: {sum: a + b}
stages:
  points: {kind: sample, count: 100}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`).run()
	const want = 16 + 9 + 2*0.6*4*3
	atMost(t, "the relative error", math.Abs(o.number("moments", "quantities", "sum", "variance")/want-1), 0.005)
}

func TestImportedRunsFollowTheDeclaredCorrelation(t *testing.T) {
	t.Parallel()
	const rho = -0.65
	w := newWorkspace(t, `
parameters:
  - {name: rate, distribution: normal, mean: 0.5, std: 0.08}
  - {name: stock, distribution: normal, mean: 20, std: 1.5}
correlation:
  - {between: [rate, stock], pearson: -0.65}
stages:
  runs: {kind: import, file: runs.csv}
  fit: {kind: reconstruct, from: runs}
  moments: {kind: moments, from: fit}
  plain: {kind: moments, from: runs}
`)
	random := rand.New(rand.NewPCG(1, 2))
	table := "rate,stock,grown\n"
	for range 500 {
		z := random.NormFloat64()
		rate := 0.5 + 0.08*z
		stock := 20 + 1.5*(rho*z+math.Sqrt(1-rho*rho)*random.NormFloat64())
		table += fmt.Sprintf("%v,%v,%v\n", rate, stock, stock*math.Exp(rate))
	}
	w.write("runs.csv", table)
	wantNoWarning(t, w, "run", "pipeline.yaml")

	// Weighting by exp(k·rate) moves the stock's mean by k times the covariance.
	const covariance = rho * 0.08 * 1.5
	mean := (20 + covariance) * math.Exp(0.5+0.0032)
	const twiceMoved = 20 + 2*covariance
	square := (twiceMoved*twiceMoved + 2.25) * math.Exp(1+4*0.0032)
	want := math.Sqrt(square - mean*mean)
	near(t, "std", w.run().number("moments", "quantities", "grown", "std"), want, 1e-4*want)
	for _, wrong := range []string{"0", "0.2"} {
		o := w.run("--set", "correlation.0.pearson="+wrong)
		wantAll(t, o.warnings("fit"), `"rate"`, `"stock"`, "`correlation`")
		wantAll(t, o.warnings("plain"), "is correlated with")
	}
}

func TestRandomFieldTakesCorrelatedParameters(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
parameters:
  - {name: y, size: 2, distribution: normal}
  - {name: heat, distribution: normal}
correlation:
  - {between: [y1, heat], spearman: 0.5}
problem:
  equation: diffusion
  mesh: 4
  field: {parameters: y, covariance: gaussian, length: 1, std: 0.2}
  coefficient: exp(field)
  source: heat
stages:
  points: {kind: sample, file: points.csv}
  solved: {kind: solve, from: points}
`)
	w.write("points.csv", "y1,y2,heat\n0.5,1,2\n")
	wantNoWarning(t, w, "run", "pipeline.yaml")
	within := runArgs("--set", "correlation.0.between.1=y2")
	if o := w.run(within[3:]...); o.Stages["solved"].TasksRun > 0 {
		t.Error("another correlation solved the same point again")
	}
	w.fails(0, within, "its covariance is not the declared one")
}

func TestBadCorrelationsAreRefusedWithTheirLine(t *testing.T) {
	t.Parallel()
	for entry, want := range map[string]string{
		"{between: [a, c], pearson: 0.99}":               `"a" and "c" cannot have pearson 0.99: their distributions`,
		"{between: [b, c], spearman: 0.9}":               "not positive definite",
		"{between: [a, b], spearman: 0.1}":               "have an entry already",
		"{between: [a, fixd], pearson: 0.1}":             `did you mean "fixed"`,
		"{between: [a, fixed], pearson: 0.1}":            "is a constant",
		"{between: [a, a], pearson: 0.1}":                "two different parameters",
		"{between: [a, b, c], pearson: 0.1}":             "two different parameters",
		"{between: [a, c]}":                              "either pearson or spearman",
		"{between: [a, c], pearson: 0.1, spearman: 0.1}": "either pearson or spearman",
	} {
		w := newWorkspace(t, strings.Replace(correlatedPipeline, "problem:", "  - "+entry+"\nproblem:", 1))
		w.fails(2, runArgs(), "pipeline.yaml:9:", want)
	}
}
