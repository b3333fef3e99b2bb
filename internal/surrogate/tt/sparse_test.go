package tt

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/expansion"
)

// randomExpansion may draw a term twice, and may leave a variable out.
func randomExpansion(rng *rand.Rand, terms, coordinates, dim int) *expansion.Expansion {
	var drawn []expansion.Term
	for range terms {
		degrees := make([]uint8, dim)
		for range rng.IntN(7) {
			degrees[rng.IntN(dim)]++
		}
		drawn = append(drawn, expansion.TermOf(degrees))
	}
	e := expansion.New(drawn, dense.View(terms, coordinates, normals(rng, terms*coordinates)), someBases(dim))
	outputs := 1 + rng.IntN(300)
	e.Basis = dense.View(outputs, coordinates, normals(rng, outputs*coordinates))
	return e
}

func expectClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, 2) <= 1e-10*floats.Norm(want, 2)+1e-9) {
		t.Fatalf("%s: got %.6g, want %.6g", what, got[:min(len(got), 9)], want[:min(len(want), 9)])
	}
}

// An expansion and the cores of its train share no code, so each checks the other.
func TestAnExpansionEqualsItsTrain(t *testing.T) {
	rng := newRand()
	for trial := range 30 {
		dim := 1 + trial%6
		e := randomExpansion(rng, 1+rng.IntN(40*dim*dim), 1+rng.IntN(6), dim)
		cores := Exactly(e).Clone()
		if e.Validate() != nil || cores.Validate() != nil || cores.Terms() != nil {
			t.Fatalf("trial %d: %v, %v, or a clone has kept the terms", trial, e.Validate(), cores.Validate())
		}
		n := 2 + rng.IntN(600)
		y := normals(rng, n*dim)
		got, want := make([]float64, n*e.Outputs()), make([]float64, n*e.Outputs())
		cores.Evaluate(y, want)
		e.Evaluate(y, got)
		expectClose(t, "values", got, want)
		Exactly(e).Evaluate(y, got)
		expectClose(t, "values of the train with its terms", got, want)

		point, weights := y[:dim], normals(rng, 2*e.Outputs())
		sens := weights[:e.Outputs()]
		expectClose(t, "Jacobian", e.Jacobian(point), cores.Jacobian(point))
		expectClose(t, "gradient", e.Gradient(point, sens), cores.Gradient(point, sens))
		e.Contract(weights).Evaluate(point, got[:2:2])
		expectClose(t, "functionals", got[:2], at(cores.Contract(weights), point))
		sum := Exactly(e).Add(2, Constant(sens, e.Bases))
		expectClose(t, "mean beside a constant", sum.Terms().Mean(), sum.Clone().Mean())
		expectSameStatistics(t, e, cores)
	}
}

func expectSameStatistics(t *testing.T, e *expansion.Expansion, cores *Train) {
	expectClose(t, "mean", e.Mean(), cores.Mean())
	expectClose(t, "variance", e.Variance(), cores.Variance())
	first, total, variance, _ := e.Sobol(t.Context())
	wantFirst, wantTotal, wantVariance, _ := cores.Sobol(t.Context())
	expectClose(t, "Sobol", slices.Concat(first, total, variance), slices.Concat(wantFirst, wantTotal, wantVariance))

	weights := floats.Span(make([]float64, e.Outputs()+1), 1, 2)[1:]
	got, want := e.Anova(weights), cores.Anova(weights)
	marked := slices.Repeat([]bool{true, true, false}, len(e.Bases))[:len(e.Bases)]
	pairs, _ := got.Pairs(t.Context())
	wantPairs, _ := want.Pairs(t.Context())
	effects, _ := got.Shapley(t.Context())
	wantEffects, _ := want.Shapley(t.Context())
	expectClose(t, "parts of the variance", slices.Concat([]float64{got.Closed(marked)}, pairs.Data, effects),
		slices.Concat([]float64{want.Closed(marked)}, wantPairs.Data, wantEffects))
}

func TestCompressKeepsTheTermsOfAFieldWithinItsTolerance(t *testing.T) {
	const terms, outputs, dim = 500, 90, 8
	indices, coefficients := decayingTerms(terms, outputs, dim)
	bases := someBases(dim)
	exact, _, _ := FromTerms(t.Context(), indices, coefficients, bases, 0, 0)
	tolerance := 1e-4 * exact.Norm()
	train, discarded, err := Compress(t.Context(), indices, coefficients, bases, tolerance, 0)
	if err != nil || train.Terms() == nil || train.Ranks()[0] >= outputs {
		t.Fatalf("got ranks %v, terms %v and %v", train.Ranks(), train.Terms() != nil, err)
	}
	if distance := train.Add(-1, exact).Norm(); distance > tolerance || math.Abs(distance/discarded-1) > 1e-3 {
		t.Errorf("the train is %g away and says %g; the tolerance is %g", distance, discarded, tolerance)
	}
	expectClose(t, "mean", train.Terms().Mean(), exact.Mean())
	if capped, _, _ := Compress(t.Context(), indices, coefficients, bases, tolerance, 20); capped.Terms() != nil {
		t.Error("the terms were kept, although their train obeys no bound on its ranks")
	}
}
