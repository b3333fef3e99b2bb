package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
)

var bases = []poly.Basis{poly.Hermite(0, 1), poly.Legendre(-1, 1)}

func draw(n int, seed uint64) (y dense.Matrix, s Samples) {
	random := rand.New(rand.NewPCG(seed, 1))
	y = dense.New(n, 2)
	s.Values = dense.New(n, 2)
	for i := range n {
		a, b := random.NormFloat64(), 2*random.Float64()-1
		copy(dense.Row(y, i), []float64{a, b})
		copy(dense.Row(s.Values, i), []float64{math.Tanh(a + b), 5 + math.Cos(a)*b})
		s.Weights = append(s.Weights, 0.5+random.Float64())
	}
	s.Z = Standardize(bases, y)
	return y, s
}

func condition(t *testing.T, c Covariance, s Samples) *Process {
	p, err := c.Condition(s)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	_, s := draw(30, 1)
	l := &likelihood{samples: s, start: startingSettings(2)}
	settings, got := []float64{0.2, -1.5, -4}, make([]float64, 3)
	l.gradient(got, settings)
	want := fd.Gradient(nil, l.cost, settings, &fd.Settings{Formula: fd.Central, Step: 1e-5})
	if !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestLeavingOutMatchesAFitWithoutTheSample(t *testing.T) {
	_, all := draw(40, 2)
	_, others := draw(39, 2)
	c := Covariance{Rates: []float64{0.5, 0.3}, Noise: 1e-5}
	predicted, doubts := condition(t, c, all).LeaveOut(39)
	without, last := condition(t, c, others), dense.Slice(all.Z, 39, 40, 0, 2)
	// The two take out slightly different means.
	if want := without.Predict(last); !floats.EqualApprox(predicted.Data, want.Data, 1e-4) {
		t.Errorf("predicted %v, want %v", predicted.Data, want.Data)
	}
	if want := without.Doubts(last); !floats.EqualApprox(doubts, want, 1e-8) {
		t.Errorf("doubts %v, want %v", doubts, want)
	}
}

func TestTheExpansionOfALearnedProcessIsTheFunction(t *testing.T) {
	_, s := draw(150, 3)
	c, err := Learn(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	indices, coefficients := condition(t, c, s).Expand(bases, 40, 1000)
	y, test := draw(200, 4)
	tables := [][]float64{make([]float64, 41), make([]float64, 41)}
	var meanError float64
	for i := range y.Rows {
		for m, basis := range bases {
			basis.Eval(dense.Row(y, i)[m], tables[m])
		}
		miss := slices.Clone(dense.Row(test.Values, i))
		for j, index := range indices {
			dense.Axpy(-tables[0][index[0]]*tables[1][index[1]], dense.Row(coefficients, j), miss)
		}
		meanError += floats.Norm(miss, 2) / float64(y.Rows)
	}
	if mean := dense.Row(coefficients, 0); meanError > 2e-3 || !floats.EqualApprox(mean, []float64{0, 5}, 1e-3) {
		t.Errorf("error %.2g, mean %v", meanError, mean)
	}
}
