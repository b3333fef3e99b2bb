package smc

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
)

// byPoint is a log-likelihood whose noise is the same everywhere.
type byPoint func(x []float64) float64

func (f byPoint) Misfits(points dense.Matrix) dense.Matrix {
	logs := dense.New(points.Rows, 1)
	for i := range points.Rows {
		logs.Data[i] = f(dense.Row(points, i))
	}
	return logs
}

func (byPoint) Log(misfit []float64, blur float64) float64 { return misfit[0] / (1 + blur) }

// sampled gives a row for each variable.
func sampled(t *testing.T, dimension int, logLikelihood func(x []float64) float64) dense.Matrix {
	t.Helper()
	random := rand.New(rand.NewPCG(3, 4))
	cloud, err := Temper(t.Context(), byPoint(logLikelihood), dimension, 2000, random)
	if err != nil {
		t.Fatal(err)
	}
	s, err := cloud.Sample(t.Context(), 4000, random)
	if err != nil || !cloud.Arrived || s.RHat > 1.05 || s.Effective < 1000 {
		t.Fatalf("error %v, arrived %v, R-hat %g, %g effective", err, cloud.Arrived, s.RHat, s.Effective)
	}
	return dense.Transpose(s.Points)
}

func wantMoments(t *testing.T, values []float64, mean, std float64) {
	t.Helper()
	gotMean, gotStd := stat.MeanStdDev(values, nil)
	if math.Abs(gotMean-mean) > std/10 || math.Abs(gotStd-std) > std/10 {
		t.Errorf("%g ± %g, want %g ± %g", gotMean, gotStd, mean, std)
	}
}

// Variable k is measured to be 1, with a noise that falls from 1 to 1e-4.
func TestGaussianPosteriorIsItsClosedForm(t *testing.T) {
	const dimension = 9
	precision := func(k int) float64 { return math.Pow(10, float64(k)) }
	points := sampled(t, dimension, func(x []float64) (sum float64) {
		for k := range x {
			sum -= precision(k) * (x[k] - 1) * (x[k] - 1) / 2
		}
		return sum
	})
	for k := range dimension {
		wantMoments(t, dense.Row(points, k), precision(k)/(1+precision(k)), 1/math.Sqrt(1+precision(k)))
	}
}

// Two needles of one width share the posterior as the prior's densities there do.
func TestNarrowPeaksGetTheirShares(t *testing.T) {
	points := sampled(t, 2, func(x []float64) float64 {
		return -math.Pow(min(math.Abs(x[0]+1), math.Abs(x[0]-2))/1e-4, 2) / 2
	})
	share := 1 / (1 + math.Exp(1.5))
	wantMoments(t, dense.Row(points, 0), 3*share-1, 3*math.Sqrt(share*(1-share)))
}

// On a thin ring about the origin the angle is uniform.
func TestThinRingIsCoveredEvenly(t *testing.T) {
	points := sampled(t, 2, func(x []float64) float64 { return -math.Pow((math.Hypot(x[0], x[1])-2)/0.01, 2) / 2 })
	wantMoments(t, dense.Row(points, 0), 0, math.Sqrt2)
	wantMoments(t, dense.Row(points, 1), 0, math.Sqrt2)
}

func TestImpossibleDataAreAnError(t *testing.T) {
	nowhere := byPoint(func([]float64) float64 { return math.Inf(-1) })
	if _, err := Temper(t.Context(), nowhere, 2, 100, rand.New(rand.NewPCG(1, 2))); !errors.Is(err, ErrImpossible) {
		t.Errorf("error %v", err)
	}
}
