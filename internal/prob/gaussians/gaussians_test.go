package gaussians

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
)

func TestFitFindsTwoNarrowPeaksAndTheirWeights(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	truth := Ball([]float64{-2, 1}, 0.01).With(Ball([]float64{2, 0}, 0.1), 0.25)
	cloud, _ := truth.Draw(2000, random)
	fitted := Fit(cloud, 2000, 1e-9)
	divergence := 0.0
	for i := range cloud.Rows {
		x := dense.Row(cloud, i)
		divergence += (truth.LogDensity(x, nil) - fitted.LogDensity(x, nil)) / float64(cloud.Rows)
	}
	if len(fitted) != 2 || math.Abs(divergence) > 0.02 {
		t.Errorf("%d components, whose divergence from the truth is %g", len(fitted), divergence)
	}
}

// The ratios have mean 1 only if the density is that of the draws.
func TestDrawsFollowTheDensity(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	cloud, _ := Ball([]float64{1, 0, 0}, 1.2).Draw(500, random)
	for i := range cloud.Rows {
		dense.Row(cloud, i)[1] += dense.Row(cloud, i)[0]
	}
	_, ratios := Fit(cloud, 500, 1).With(Ball([]float64{-1, 0, 0}, 2), 0.3).Draw(50_000, random)
	if mean := stat.Mean(ratios, nil); math.Abs(mean-1) > 0.03 {
		t.Errorf("the ratios' mean is %g", mean)
	}
}

func TestResampleKeepsEachShare(t *testing.T) {
	weights := []float64{0, 3, 0.5, 0, 6.5, 0}
	for seed := range uint64(20) {
		counts := make([]float64, len(weights))
		for _, i := range Resample(weights, 10, rand.New(rand.NewPCG(seed, 0))) {
			counts[i]++
		}
		for i, weight := range weights {
			if math.Abs(counts[i]-weight) > 0.5 {
				t.Fatalf("counts %v for the weights %v", counts, weights)
			}
		}
	}
}
