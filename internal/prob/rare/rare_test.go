package rare

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"vmcpipe/internal/linalg/dense"
)

// beyond is the margin of lying further than so much from 0 in the first variable, on either side.
func beyond(distance float64) Margin {
	return func(points dense.Matrix) (margins []float64) {
		for i := range points.Rows {
			margins = append(margins, distance-math.Abs(dense.Row(points, i)[0]))
		}
		return margins
	}
}

func TestBothSidesOfARareEventAreCounted(t *testing.T) {
	want := 2 * distuv.UnitNormal.CDF(-6)
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 0))
		subset, err := Descend(t.Context(), beyond(6), 5, random)
		if err != nil || !subset.Reached {
			t.Fatalf("not reached: %v", err)
		}
		points, weights := subset.Proposal().Draw(50_000, random)
		var tally Tally
		tally.Add(Within(weights, beyond(6)(points)))
		if got := tally.Probability(); math.Abs(got.Value-want) > 4*got.Error || got.Error > 0.05*want {
			t.Errorf("seed %d: %+v, want %g", seed, got, want)
		}
	}
}

func TestDescentEndsBelowTheFloor(t *testing.T) {
	subset, err := Descend(t.Context(), beyond(20), 2, rand.New(rand.NewPCG(1, 0)))
	if err != nil || subset.Reached || subset.Probability > Floor {
		t.Errorf("reached %v at %g: %v", subset.Reached, subset.Probability, err)
	}
}
