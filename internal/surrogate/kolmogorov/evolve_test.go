package kolmogorov

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"vmcpipe/internal/linalg/dense"
)

// normalPoints are exact draws for V = |x|²/2 and σ = √2.
func normalPoints(n, d int) dense.Matrix {
	random := rand.New(rand.NewPCG(3, 3))
	points := dense.New(n, d)
	for i := range points.Data {
		points.Data[i] = random.NormFloat64()
	}
	return points
}

func TestCoupledGaussianFollowsTheClosedForm(t *testing.T) {
	if e := chainOfSprings(3).errorAfter(t, 0.25, 3, 20000, 1); e > 0.05 {
		t.Errorf("error %g", e)
	}
}

func TestDoubleWellFollowsFiniteDifferences(t *testing.T) {
	if e := doubleWellError(t, first, 1, 0.1, 10, 10000, 1); e > 0.04 {
		t.Errorf("error %g", e)
	}
}

// A linear function decays by 1/(1+h) a step, whatever its units and those of x.
func TestStepsAtAnyScaleAndLength(t *testing.T) {
	for _, c := range []struct{ h, width, centre, size, offset float64 }{
		{1e-6, 1, 0, 1, 0}, {1e4, 1, 0, 1, 0}, {0.5, 1e-4, 1e3, 1, 0}, {0.5, 1e8, 0, 1e-200, 0}, {0.5, 1, 0, 1, 1e8},
	} {
		points := normalPoints(5000, 2)
		for i, z := range points.Data {
			points.Data[i] = c.centre + c.width*z
		}
		before, err := Start(t.Context(), points, func(x []float64) float64 {
			return c.offset + c.size*(x[1]-c.centre)/c.width
		}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		after, err := Step(t.Context(), points, before.Train, c.h, math.Sqrt2*c.width, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if rate := (before.Std/after.Std - 1) / c.h; !(math.Abs(rate-1) < 0.08) ||
			math.Abs(after.Mean-before.Mean) > 1e-5*before.Std {
			t.Errorf("%+v: rate %g, mean from %g to %g", c, rate, before.Mean, after.Mean)
		}
	}
}

func TestStartFindsRanksAndDegrees(t *testing.T) {
	points := normalPoints(3000, 8)
	for name, c := range map[string]struct {
		initial Function
		limit   float64
		degrees []int
	}{
		"constant": {func([]float64) float64 { return 3 }, 0, make([]int, 8)},
		"distant":  {func(x []float64) float64 { return x[0] * x[7] }, 1e-6, []int{1, 0, 0, 0, 0, 0, 0, 1}},
		"triple":   {func(x []float64) float64 { return x[0] * x[3] * x[6] }, 1e-6, []int{1, 0, 0, 1, 0, 0, 1, 0}},
		"cubic": {func(x []float64) float64 {
			return x[2]*x[2]*x[2] - 3*x[2]
		}, 1e-6, []int{0, 0, 3, 0, 0, 0, 0, 0}},
		"quadratic": {func(x []float64) float64 { return dense.Dot(x, x) }, 1e-6, slices.Repeat([]int{2}, 8)},
		"wave":      {func(x []float64) float64 { return math.Sin(x[0] + x[1]) }, poorFit, nil},
		"bump":      {func(x []float64) float64 { return math.Exp(-x[4] * x[4] / 2) }, poorFit, nil},
	} {
		state, err := Start(t.Context(), points, c.initial, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if state.Error > c.limit || len(state.Warnings) > 0 ||
			c.degrees != nil && !slices.Equal(state.Train.Degrees(), c.degrees) {
			t.Errorf("%s: error %g, degrees %v, ranks %v, warnings %q",
				name, state.Error, state.Train.Degrees(), state.Train.Ranks(), state.Warnings)
		}
	}
}

func TestPoorFitsGiveAWarning(t *testing.T) {
	for _, c := range []struct {
		want    string
		initial Function
		options Options
	}{
		{"follow the initial value only", func(x []float64) float64 { return math.Copysign(1, x[0]) }, Options{}},
		{"follow the initial value only", func(x []float64) float64 { return x[0] * x[0] }, Options{Degree: 1}},
		{"raise max_rank", func(x []float64) float64 { return x[0] + x[1] }, Options{MaxRank: 1}},
	} {
		state, err := Start(t.Context(), normalPoints(2000, 2), c.initial, c.options)
		if err != nil || !strings.Contains(strings.Join(state.Warnings, "\n"), c.want) {
			t.Errorf("warnings %q and error %v, want a warning with %q", state.Warnings, err, c.want)
		}
	}
}

func TestEvolveRefusesBadInput(t *testing.T) {
	points := normalPoints(1000, 2)
	state, err := Start(t.Context(), points, first, Options{})
	if err != nil {
		t.Fatal(err)
	}
	refused := func(_ State, err error) error { return err }
	for want, err := range map[string]error{
		"initial value is NaN": refused(Start(t.Context(), points, func(x []float64) float64 {
			return math.Log(x[0])
		}, Options{})),
		"at least 200":  refused(Start(t.Context(), normalPoints(10, 2), first, Options{})),
		"degree is 99":  refused(Start(t.Context(), points, first, Options{Degree: 99})),
		"step is 0":     refused(Step(t.Context(), points, state.Train, 0, 1, Options{})),
		"sigma is -1":   refused(Step(t.Context(), points, state.Train, 1, -1, Options{})),
		"2 coordinates": refused(Step(t.Context(), normalPoints(1000, 3), state.Train, 1, 1, Options{})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func BenchmarkTenDimensions(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(chainOfSprings(10).errorAfter(b, 0.05, 20, 1e5, 1), "error")
	}
}
