package greedy

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
)

// field has n samples of outputs 1/(1 + a·y), each with slopes of its own, plus noise.
func field(n int, noise float64) *Problem {
	const parameters, outputs = 8, 60
	random := rand.New(rand.NewPCG(3, 4))
	p := &Problem{Bases: slices.Repeat([]poly.Basis{poly.Legendre(-1, 1)}, parameters), Y: dense.New(n, parameters),
		Weights: slices.Repeat([]float64{1}, n), Norms: slices.Repeat([]float64{1}, n)}
	slopes := dense.New(parameters, outputs)
	for i := range slopes.Data {
		slopes.Data[i] = math.Copysign(0.15, random.NormFloat64()) / math.Sqrt(float64(1+i/outputs))
	}
	for i := range p.Y.Data {
		p.Y.Data[i] = 2*random.Float64() - 1
	}
	p.Values = dense.Mul(p.Y, slopes)
	for i, sum := range p.Values.Data {
		p.Values.Data[i] = 1/(1+sum) + noise*random.NormFloat64()
	}
	return p
}

func distanceAt(e Expansion, p *Problem, rows []int) float64 {
	return floats.Distance(e.Evaluate(p, rows).Data, weighted(p, rows).Data, 2)
}

func TestBulkSearchIsAsAccurateAsTheExactOne(t *testing.T) {
	p, rows := field(1400, 0), ascending(1400)
	train, fresh := rows[:900], rows[900:]
	if s, _, _ := chooseTerms(context.Background(), p, train); !s.unfinished {
		t.Fatal("no bulk search follows")
	}
	bulk := distanceAt(mustFit(t, p, train, nil).Expansion, p, fresh)
	p.Groups = rows // of one sample each, which rules a bulk search out
	exact := distanceAt(mustFit(t, p, train, nil).Expansion, p, fresh)
	if bulk > 1.1*exact {
		t.Errorf("the error is %g after a bulk search, and %g after an exact one", bulk, exact)
	}
}

func TestBulkSearchStopsAtTheNoise(t *testing.T) {
	const noise = 3e-3
	noisy, clean, rows := field(2500, noise), field(2500, 0), ascending(2500)
	r := mustFit(t, noisy, rows[:2000], nil)
	share := distanceAt(r.Expansion, clean, rows[2000:]) / (noise * math.Sqrt(500*60))
	if len(r.Indices) >= bulkLimit(2000) || share > 0.8 {
		t.Errorf("%d terms miss the function by %.2g of the noise", len(r.Indices), share)
	}
}

func TestBulkPredictionsAreThoseOfAFitWithoutTheSample(t *testing.T) {
	p, rows := field(852, 0), ascending(852)
	train, held := rows[:850], rows[850:]
	got := dense.Row(mustFit(t, p, train, held).Predicted, 0)
	want := mustFit(t, p, train, held[1:]).Evaluate(p, held[:1]).Data
	if !floats.EqualApprox(got, want, 1e-8) {
		t.Errorf("the predictions differ by %g", floats.Distance(got, want, 2))
	}
}
