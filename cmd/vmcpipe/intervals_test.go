package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

const kinkPipeline = `
parameters:
  - {name: a, distribution: uniform, min: -1, max: 1}
  - {name: b, distribution: uniform, min: -1, max: 1}
problem:
  formulas:
    kink: abs(a) + b / 2
    plane: 3 + b
stages:
  points: {kind: sample, count: 64}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
  indices: {kind: sensitivity, from: fit}
  spread: {kind: distribution, from: fit, quantiles: [0.125], thresholds: {kink: [1]}, count: 10000}
`

func (o outcome) wantInterval(t *testing.T, truth, widest float64, stage string, path ...any) {
	t.Helper()
	ends, _ := o.value(stage, path...).([]any)
	if len(ends) != 2 {
		t.Fatalf("%s has no %v", stage, path)
	}
	if low, high := ends[0].(float64), ends[1].(float64); truth < low || truth > high || high-low > widest {
		t.Errorf("%s %v is %v, want a width of %g at most, about %g", stage, path, ends, widest, truth)
	}
}

// The kink is the sum of two uniform variables of width 1, so its distribution is triangular on [−0.5, 1.5].
func TestIntervalsHoldTheTruth(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, kinkPipeline)
	o := w.run()
	o.wantInterval(t, 0.5, 0.05, "moments", "quantities", "kink", "mean_interval")
	o.wantInterval(t, math.Sqrt(1.0/6), 0.05, "moments", "quantities", "kink", "std_interval")
	o.wantInterval(t, 3, 1e-10, "moments", "quantities", "plane", "mean_interval")
	o.wantInterval(t, 0.5, 0.1, "indices", "quantities", "kink", "first_interval", "a")
	o.wantInterval(t, 0.5, 0.1, "indices", "quantities", "kink", "total_interval", "b")
	o.wantInterval(t, 0, 0.2, "spread", "quantities", "kink", "quantiles", 0, "value_interval")
	o.wantInterval(t, 0.125, 0.1, "spread", "quantities", "kink", "exceedance", 0, "probability_interval")
	if printed := w.must("run", "pipeline.yaml"); strings.Contains(printed,
		fmt.Sprintf("kink = %.5g ±", o.number("moments", "quantities", "kink", "mean"))) {
		t.Errorf("the mean has all its digits:\n%s", printed)
	}

	const count = 200
	points := "a,b\n"
	for i := range count {
		points += fmt.Sprintf("%v,%v\n", (2*float64(i)+1)/count-1, math.Sin(float64(i)))
	}
	w.write("at.csv", points)
	for _, out := range []string{"out.npz", "out.csv"} {
		w.must("predict", "pipeline.yaml", "fit", "--at", "at.csv", "--interval", "-o", out)
	}
	wantAll(t, w.read("out.csv"), "a,b,kink,plane,kink_lower,plane_lower,kink_upper,plane_upper\n")
	arrays := w.arrays("out.npz")
	y, lower, upper := arrays["y"].Values, arrays["lower"].Values, arrays["upper"].Values
	missed := 0.0
	for i := 0; i < len(y); i += 2 {
		if truth := math.Abs(y[i]) + y[i+1]/2; truth < lower[i] || truth > upper[i] {
			missed++
		}
	}
	atMost(t, "share of missed predictions", missed/count, 0.1)
	atMost(t, "width of a prediction's interval", upper[0]-lower[0], 0.5)
}

const fieldPipeline = `
problem: {preset: affine, mesh: 8}
stages:
  fit: {kind: adapt, tolerance: 0.5}
  moments: {kind: moments, from: fit}
  points: {kind: sample, count: 40, method: random, seed: 9}
  solved: {kind: solve, from: points}
`

func TestFieldsHaveIntervalsInTheirOwnUnits(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, fieldPipeline)
	o := w.run()
	peak := o.number("moments", "largest_mean")
	o.wantInterval(t, peak, peak/10, "moments", "at_largest_mean", "mean_interval")

	truth := w.export("solved")["u"].Values
	w.must("predict", "pipeline.yaml", "fit", "--at", "solved.npz", "--interval", "-o", "out.npz")
	arrays := w.arrays("out.npz")
	var missed, inner float64
	for i, u := range truth {
		if u < arrays["lower"].Values[i] || u > arrays["upper"].Values[i] {
			missed++
		}
		if u != 0 {
			inner++
		}
	}
	atMost(t, "share of missed values", missed/inner, 0.12)
	if missed == 0 {
		t.Error("the intervals are so wide that they miss nothing")
	}
	held := w.export("fit", "--part", "held-out")
	if n := len(held["u"].Values); n == 0 || len(held["predicted"].Values) != n {
		t.Errorf("the held-out samples have %d values, and %d predicted ones", n, len(held["predicted"].Values))
	}
}

func TestNoIntervalWithoutHeldOutSamples(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, kinkPipeline)
	o := w.run("--set", "stages.points.count=2")
	if summary := fmt.Sprint(o.Stages["moments"], o.Stages["indices"]); strings.Contains(summary, "_interval") {
		t.Errorf("two samples gave intervals: %s", summary)
	}
	w.write("at.csv", "a,b\n0,0\n")
	w.fails(2, []string{"predict", "pipeline.yaml", "fit", "--run", o.Run, "--at", "at.csv", "--interval",
		"-o", "out.csv"}, "no held-out samples", "vmcpipe run")
}

const smoothTailsPipeline = `
parameters:
  - {name: a, distribution: exponential, rate: 1}
  - {name: b, distribution: gamma, shape: 3, scale: 1}
  - {name: c, distribution: uniform, min: 0, max: 1}
problem:
  formulas:
    decay: exp(-a) * (1 + c)
    wave: 2 + cos(b)
quantities:
  both: {formula: decay + wave}
  shifted: {formula: 1e6 + decay}
stages:
  points: {kind: sample, count: 200}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`

// Least squares is right to many digits on these samples, and not beyond them. E[exp(−ka)] = 1/(1 + k), and
// E[cos(kb)] is the real part of (1 − ik)⁻³.
func TestIntervalsCoverWhatPolynomialsMissBeyondTheSamples(t *testing.T) {
	t.Parallel()
	o := newWorkspace(t, smoothTailsPipeline).run()
	decayStd, waveStd := math.Sqrt(7.0/9-9.0/16), math.Sqrt((1-11.0/125)/2-1.0/16)
	o.wantInterval(t, 0.75, 0.01, "moments", "quantities", "decay", "mean_interval")
	o.wantInterval(t, decayStd, 0.05, "moments", "quantities", "decay", "std_interval")
	o.wantInterval(t, 1.75, 0.2, "moments", "quantities", "wave", "mean_interval")
	o.wantInterval(t, waveStd, waveStd/2, "moments", "quantities", "wave", "std_interval")
	// The decay's allowance is billions of times its held-out error, and must not multiply any other.
	o.wantInterval(t, 2.5, 0.2, "moments", "quantities", "both", "mean_interval")
	o.wantInterval(t, 1e6+0.75, 0.01, "moments", "quantities", "shifted", "mean_interval")
	near(t, "the wave's std", o.number("moments", "quantities", "wave", "std"), waveStd, 0.02)
}

const rareEndsPipeline = `
parameters:
  - {name: a, distribution: beta, alpha: 1, beta: 40}
  - {name: k, distribution: discrete, values: [1, 4, 9, 16, 900], weights: [250, 250, 250, 249, 1]}
problem:
  formulas:
    thin: 1 / (1 + 20 * a)
    rare: sqrt(k)
stages:
  points: {kind: sample, count: 64}
  solved: {kind: solve, from: points}
  fit: {kind: reconstruct, from: solved}
  moments: {kind: moments, from: fit}
`

func TestIntervalsCoverTheRareEndsOfBoundedParameters(t *testing.T) {
	t.Parallel()
	o := newWorkspace(t, rareEndsPipeline).run()
	thin := quad.Fixed(func(a float64) float64 { return 40 * math.Pow(1-a, 39) / (1 + 20*a) }, 0, 1, 200, nil, 0)
	o.wantInterval(t, thin, 0.05, "moments", "quantities", "thin", "mean_interval")
	o.wantInterval(t, (250*6+249*4+30)/1000.0, 1, "moments", "quantities", "rare", "mean_interval")
}
