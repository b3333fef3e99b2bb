package als

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"vmcpipe/internal/surrogate/tt"
)

func TestAdaptFindsTheSignalAndLeavesTheNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	signal := func(y, v []float64) { v[0] = y[0]*y[0]*y[3] + y[1] }
	fresh := draw(random, 1000, 4, 1, signal)
	for _, noise := range []float64{0, 0.1} {
		samples := draw(random, 4000, 4, 1, func(y, v []float64) {
			signal(y, v)
			v[0] += noise * random.NormFloat64()
		})
		fit, limited, err := Adapt(t.Context(), tt.Constant([]float64{0}, legendre(4)), samples, 0,
			Limits{MaxDegree: 10, MaxRank: 8, Negligible: 1e-6})
		if err != nil || limited {
			t.Fatal(limited, err)
		}
		if misfit := fresh.Misfit(fit); misfit > math.Max(noise/5, 1e-12) {
			t.Errorf("noise %g: misfit %g with ranks %v and degrees %v", noise, misfit, fit.Ranks(), fit.Degrees())
		}
		if noise == 0 &&
			(!slices.Equal(fit.Ranks(), []int{1, 2, 2, 2}) || !slices.Equal(fit.Degrees(), []int{2, 1, 0, 1})) {
			t.Errorf("ranks %v and degrees %v", fit.Ranks(), fit.Degrees())
		}
	}
}

func TestTrimUndoesGrow(t *testing.T) {
	small := randomTrain(rand.New(rand.NewPCG(15, 16)), 2, 3, 2, 2)
	grown := Grow(small, []int{5, 2, 7}, 0, 0, 1)
	trimmed := Trim(grown, 1e-12, 10)
	if e := trimmed.Add(-1, small).Norm(); e > 1e-12 || !slices.Equal(trimmed.Degrees(), small.Degrees()) {
		t.Errorf("distance %g, degrees %v", e, trimmed.Degrees())
	}
	if degrees := Trim(grown, 0, 1).Degrees(); !slices.Equal(degrees, []int{1, 1, 1}) {
		t.Errorf("degrees %v under a cap of 1", degrees)
	}
}
