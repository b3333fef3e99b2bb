package kolmogorov

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/mcmc"
)

func square(v float64) float64 { return v * v }

func TestSampleMatchesKnownMoments(t *testing.T) {
	// For σ = √2 the density is exp(−V). Each probe has mean 0 and the given variance.
	for name, c := range map[string]struct {
		dimension        int
		potential, probe Function
		variance         float64
	}{
		"far and narrow": {1, func(x []float64) float64 {
			return square((x[0]-1e6)/1e-3) / 2
		}, func(x []float64) float64 { return x[0] - 1e6 }, 1e-6},
		"wide and high": {1, func(x []float64) float64 { return 1e9 + square(x[0]/1e12)/2 }, first, 1e24},
		"mixed units": {2, func(x []float64) float64 {
			return square(x[0]*1e9)/2 + square(x[1]/1e5-3)/2
		}, first, 1e-18},
		"thin valley": {2, func(x []float64) float64 {
			return square(1e3*(x[0]-x[1]))/2 + square(x[1])/2
		}, first, 1 + 1e-6},
		"kink": {2, func(x []float64) float64 { return math.Abs(x[0]) + math.Abs(x[1]-5) }, first, 2},
		"walls": {1, func(x []float64) float64 {
			return -math.Log(max(0, 1-square(x[0]-3)))
		}, func(x []float64) float64 { return x[0] - 3 }, 0.2},
		"quartic": {3, func(x []float64) float64 {
			return square(square(x[0])) + square(x[1]-x[0]) + square(x[2])
		}, first, math.Gamma(0.75) / math.Gamma(0.25)},
	} {
		t.Run(name, func(t *testing.T) {
			const count = 8001
			draws, err := Sample(t.Context(), c.potential, c.dimension, math.Sqrt2, count, 1)
			if err != nil {
				t.Fatal(err)
			}
			values := make([]float64, count)
			for i := range values {
				values[i] = c.probe(dense.Row(draws.Points, i))
			}
			mean, variance := stat.MeanVariance(values, nil)
			if math.Abs(mean) > 0.05*math.Sqrt(c.variance) || math.Abs(variance/c.variance-1) > 0.1 {
				t.Errorf("mean %g and variance %g, want 0 and %g", mean, variance, c.variance)
			}
			if len(draws.Warnings) > 0 || draws.EffectiveSize < count/2 || draws.RHat > 1.01 ||
				math.Abs(draws.Acceptance-mcmc.IdealAcceptance) > 0.1 {
				t.Errorf("effective size %.0f, R-hat %g, acceptance %g, warnings %q",
					draws.EffectiveSize, draws.RHat, draws.Acceptance, draws.Warnings)
			}
		})
	}
}

func TestDeepWellsGiveAWarning(t *testing.T) {
	for i, c := range []struct {
		dimension            int
		sigma, centre, scale float64
	}{{1, 0.3, 0, 1}, {2, 0.1, 0, 1}, {1, 0.2, 500, 1}, {3, 0.2, -7, 1e-3}, {1, 0.01, 1, 1}} {
		potential := func(x []float64) float64 {
			return doubleWell(append([]float64{(x[0] - c.centre) / c.scale}, x[1:]...))
		}
		draws, err := Sample(t.Context(), potential, c.dimension, c.sigma, 100, uint64(i))
		if err != nil || len(draws.Warnings) != 1 || !strings.Contains(draws.Warnings[0], "disagree on x1") ||
			draws.EffectiveSize > 5 {
			t.Errorf("%+v: warnings %q, effective size %g, error %v", c, draws.Warnings, draws.EffectiveSize, err)
		}
	}
}

func TestRefusesPotentialsWithoutADensity(t *testing.T) {
	const loose, undefined = "does not confine", "not a number"
	for name, c := range map[string]struct {
		want      string
		potential func(a, b, c float64) float64
	}{
		"hill":           {loose, func(a, b, c float64) float64 { return -a*a + b*b + c*c }},
		"slope":          {loose, func(a, b, c float64) float64 { return a + b*b + c*c }},
		"zero":           {loose, func(_, _, _ float64) float64 { return 0 }},
		"flat axis":      {loose, func(a, _, c float64) float64 { return a*a + c*c }},
		"flat diagonal":  {loose, func(a, b, c float64) float64 { return square(a-b) + c*c }},
		"flat oblique":   {loose, func(a, b, c float64) float64 { return square(a-0.37*b-100) + square(3*c+b) }},
		"quartic valley": {loose, func(a, b, c float64) float64 { return square(square(a-1.7*b)) + c*c }},
		"two valleys":    {loose, func(a, b, c float64) float64 { return square(square(a+0.6*b)-1) + c*c }},
		"kinked valley":  {loose, func(a, b, c float64) float64 { return math.Abs(a-1.7*b) + c*c }},
		"tilted valley":  {loose, func(a, b, c float64) float64 { return square(a-b) + a + c*c }},
		"saddle":         {loose, func(a, b, c float64) float64 { return a*a + b*b + 3*a*b + c*c }},
		"far cliff":      {loose, func(a, b, c float64) float64 { return a*a - 1e-6*a*a*a + b*b + c*c }},
		"one side":       {loose, func(a, b, c float64) float64 { return math.Exp(a) + b*b + c*c }},
		"plateau":        {loose, func(a, b, c float64) float64 { return -100*math.Exp(-a*a) + b*b + c*c }},
		"periodic":       {loose, func(a, b, c float64) float64 { return -50*math.Cos(a) + b*b + c*c }},
		"heavy tail":     {loose, func(a, b, c float64) float64 { return math.Log1p(a*a)/2 + b*b + c*c }},
		"pole":           {loose, func(a, b, c float64) float64 { return math.Log(a*a) + a*a + b*b + c*c }},
		"root":           {undefined, func(a, b, c float64) float64 { return math.Sqrt(a+20) + a*a + b*b + c*c }},
		"infinite":       {"infinite", func(_, _, _ float64) float64 { return math.Inf(1) }},
	} {
		potential := func(x []float64) float64 { return c.potential(x[0], x[1], x[2]) }
		if err := CheckPotential(t.Context(), potential, 3, 1); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, c.want)
		}
	}
}

func TestAcceptsConfiningPotentials(t *testing.T) {
	for name, c := range map[string]struct {
		dimension int
		potential Function
	}{
		"many springs": {64, chainOfSprings(64).potential()},
		"banana":       {2, func(x []float64) float64 { return square(1-x[0]) + 100*square(x[1]-x[0]*x[0]) }},
		"ring":         {2, func(x []float64) float64 { return square(x[0]*x[0] + x[1]*x[1] - 25) }},
		"ripples":      {1, func(x []float64) float64 { return x[0]*x[0]/100 + 3*math.Cos(5*x[0]) }},
		"overflowing":  {1, func(x []float64) float64 { return math.Cosh(2*x[0]) - math.Exp(x[0]) }},
		"steep":        {2, func(x []float64) float64 { return math.Exp(square(x[0]-10)) + math.Pow(x[1], 20) }},
		"flat bottom":  {2, func(x []float64) float64 { return square(max(0, math.Abs(x[0])-1e4)) + x[1]*x[1] }},
		"far valley":   {2, func(x []float64) float64 { return square(100*(x[0]-x[1])) + square(x[0]+x[1]-1e8) }},
	} {
		if err := CheckPotential(t.Context(), c.potential, c.dimension, 1); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSampleDependsOnTheSeedAlone(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	draw := func(threads int, seed uint64) Draws {
		runtime.GOMAXPROCS(threads)
		draws, err := Sample(t.Context(), doubleWell, 2, 1, 50, seed)
		if err != nil {
			t.Fatal(err)
		}
		return draws
	}
	if one := draw(1, 1); !reflect.DeepEqual(one, draw(4, 1)) || reflect.DeepEqual(one.Points, draw(1, 2).Points) {
		t.Error("the points must change with the seed, and not with the threads")
	}
}

func TestSampleStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Sample(ctx, doubleWell, 2, 1, 1e7, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
