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

// smooth has n weighted samples of two outputs that no polynomial fits exactly.
func smooth(n int) *Problem {
	random := rand.New(rand.NewPCG(1, 2))
	p := &Problem{Bases: slices.Repeat([]poly.Basis{poly.Legendre(-1, 1)}, 4), Y: dense.New(n, 4),
		Values: dense.New(n, 2)}
	for i := range n {
		y := dense.Row(p.Y, i)
		for m := range y {
			y[m] = 2*random.Float64() - 1
		}
		copy(dense.Row(p.Values, i), []float64{1 / (5 + floats.Sum(y)), math.Sin(y[0]*y[1] + y[3])})
		p.Weights, p.Norms = append(p.Weights, 0.5+random.Float64()), append(p.Norms, 1)
	}
	return p
}

func mustFit(t *testing.T, p *Problem, train, held []int) *Result {
	t.Helper()
	r, err := Fit(context.Background(), p, train, held)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestPredictionsAreThoseOfAFitWithoutTheSample(t *testing.T) {
	p, rows := smooth(120), ascending(120)
	train, held := rows[:115], rows[115:]
	predicted := mustFit(t, p, train, held).Predicted
	for i := range held {
		without := mustFit(t, p, train, slices.Delete(slices.Clone(held), i, i+1))
		got, want := dense.Row(predicted, i), without.Evaluate(p, held[i:i+1]).Data
		if !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("sample %d is predicted as %v, and by a fit without it as %v", held[i], got, want)
		}
	}
}

func TestHeldOutValuesHaveNoSayInTheTerms(t *testing.T) {
	p, rows := smooth(120), ascending(120)
	before := mustFit(t, p, rows[:100], rows[100:])
	floats.AddConst(3, p.Values.Data[200:])
	after := mustFit(t, p, rows[:100], rows[100:])
	if !slices.EqualFunc(before.Indices, after.Indices, slices.Equal) ||
		!slices.Equal(before.Blind.Coefficients.Data, after.Blind.Coefficients.Data) {
		t.Error("changing the held-out values changes the terms, or the fit without them")
	}
}

func TestScoresAreWhatACandidateRemoves(t *testing.T) {
	s := newSearch(smooth(150), ascending(150))
	if _, err := s.run(context.Background(), newPool(s.n, 2)); err != nil {
		t.Fatal(err)
	}
	s.refresh()
	for _, c := range slices.Clone(s.pool.members[:20]) {
		size, before, score := len(s.terms), s.rss, s.pool.score(s.pool.position[c.key])
		s.add([]term{c.term})
		if removed := before - s.rss; math.Abs(removed-score) > 1e-8*before {
			t.Errorf("%v scores %g and removes %g", c.term, score, removed)
		}
		s.truncate(size)
	}
}

func TestAverageEvaluatesToTheMean(t *testing.T) {
	p, rows := smooth(120), ascending(120)
	a, b := mustFit(t, p, rows[:60], nil), mustFit(t, p, rows[60:], nil)
	want := a.Evaluate(p, rows).Data
	floats.Add(want, b.Evaluate(p, rows).Data)
	floats.Scale(0.5, want)
	got := Average([]Expansion{a.Expansion, b.Expansion}).Evaluate(p, rows).Data
	if !floats.EqualApprox(got, want, 1e-13) {
		t.Error("the average's values are not the mean of the values")
	}
}
