package mcmc

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMixingOfAnAutoregression(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, memory := range []float64{0, 0.5, 0.9} {
		series := make([][]float64, 8)
		for c := range series {
			x := 0.0
			for range 20000 {
				x = memory*x + random.NormFloat64()
				series[c] = append(series[c], x)
			}
		}
		rHat, time := mixing(series)
		if want := (1 + memory) / (1 - memory); math.Abs(time/want-1) > 0.12 || rHat > 1.005 {
			t.Errorf("memory %g: time %g, want %g; R-hat %g", memory, time, want, rHat)
		}
	}
}
