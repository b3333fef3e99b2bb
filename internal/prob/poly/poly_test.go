package poly

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// departure is the largest entry of the Gram matrix of the first size polynomials, less the identity.
func departure(b Basis, size int, nodes, weights []float64) (worst float64) {
	gram, p := make([]float64, size*size), make([]float64, size)
	for i, y := range nodes {
		b.Eval(y, p)
		for k, v := range p {
			floats.AddScaled(gram[k*size:][:size], weights[i]*v, p)
		}
	}
	for k := range size {
		gram[k*size+k]--
	}
	for _, v := range gram {
		worst = max(worst, math.Abs(v))
	}
	return worst
}

// betaRule is the tanh-sinh rule for the beta density on [lo, hi], which copes with singular ends.
func betaRule(alpha, beta, lo, hi float64) (nodes, weights []float64) {
	const step = 1.0 / 256
	for t := -6.0; t <= 6; t += step {
		s := math.Pi * math.Sinh(t)
		x, rest := 1/(1+math.Exp(-s)), 1/(1+math.Exp(s))
		nodes = append(nodes, lo+(hi-lo)*x)
		weight := step * math.Pi * math.Cosh(t) * math.Pow(x, alpha) * math.Pow(rest, beta) / mathext.Beta(alpha, beta)
		weights = append(weights, weight)
	}
	return nodes, weights
}

func TestClassicalFamiliesAreOrthonormal(t *testing.T) {
	check := func(b Basis, nodes, weights []float64) {
		t.Helper()
		if d := departure(b, b.Size(), nodes, weights); !(d < 1e-10) {
			t.Errorf("%s with A[0] = %g is off by %g", b.Family, b.A[0], d)
		}
	}
	nodes, weights := betaRule(1, 1, -2, 5)
	check(Legendre(-2, 5), nodes, weights)
	for _, shape := range [][2]float64{{1, 1}, {0.5, 0.5}, {0.3, 0.7}, {0.2, 0.1}, {0.5, 1.5}, {2, 5}, {30, 0.4}} {
		nodes, weights = betaRule(shape[0], shape[1], 1, 4)
		check(Jacobi(shape[0], shape[1], 1, 4), nodes, weights)
	}
	nodes, weights = nil, nil
	for z := -25.0; z <= 25; z += 0.125 {
		nodes, weights = append(nodes, 3+0.5*z), append(weights, 0.125*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi))
	}
	check(Hermite(3, 0.5), nodes, weights)
}

func TestSlopesAndManyPointsAgreeWithEval(t *testing.T) {
	logarithmic := Hermite(0.1, 0.7)
	logarithmic.Log = true
	points := []float64{0.3, 1.1, 1.9}
	for _, b := range []Basis{Legendre(0, 2), Jacobi(0.4, 3, 0, 2), logarithmic} {
		const size, h = 9, 1e-6
		many := make([]float64, size*len(points))
		b.EvalMany(slices.Clone(points), many)
		for i, y := range points {
			var p, slopes, above, below [size]float64
			b.EvalSlopes(y, p[:], slopes[:])
			b.Eval(y+h, above[:])
			b.Eval(y-h, below[:])
			for k := range size {
				if want := (above[k] - below[k]) / (2 * h); !(math.Abs(slopes[k]-want) < 1e-6*(1+math.Abs(want))) {
					t.Errorf("%s: slope %d at %g is %g, want %g", b.Family, k, y, slopes[k], want)
				}
				if got := many[k*len(points)+i]; !(math.Abs(got-p[k]) < 1e-13*(1+math.Abs(p[k]))) {
					t.Errorf("%s: EvalMany gives %g for %g", b.Family, got, p[k])
				}
			}
		}
	}
}

func TestEmpirical(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		n, least, most int // the samples, and the range of the size
		one            func() float64
	}{
		"normal":       {2000, 13, 21, rng.NormFloat64},
		"far from 0":   {2000, 21, 21, func() float64 { return 1e9 + rng.Float64() }},
		"two wells":    {2000, 13, 21, func() float64 { return float64(2*rng.IntN(2)) + 0.2*rng.NormFloat64() }},
		"heavy tail":   {2000, 4, 21, func() float64 { return math.Exp(2 * rng.NormFloat64()) }},
		"three values": {500, 3, 3, func() float64 { return float64(rng.IntN(3)) }},
		"five samples": {5, 5, 5, rng.NormFloat64},
		"constant":     {10, 1, 1, func() float64 { return 7 }},
	} {
		samples := make([]float64, c.n)
		for i := range samples {
			samples[i] = c.one()
		}
		b := Empirical(samples, 20)
		d := departure(b, b.Size(), samples, slices.Repeat([]float64{1 / float64(c.n)}, c.n))
		if b.Size() < c.least || b.Size() > c.most || !(d < 3*orthonormalityLimit) {
			t.Errorf("%s: %d polynomials, off by %g", name, b.Size(), d)
		}
	}
}

func TestMappedVariablesHaveTheirInversesAndSlopes(t *testing.T) {
	const y, step = 3.5, 1e-6
	for _, v := range []Variable{{}, {Log: true, Origin: -2}, {Root: 3, Origin: 1}} {
		b := Hermite(1, 2)
		b.Variable = v
		var values, slopes, before, after [4]float64
		b.EvalSlopes(y, values[:], slopes[:])
		b.Eval(y-step, before[:])
		b.Eval(y+step, after[:])
		for k, slope := range slopes {
			if want := (after[k] - before[k]) / (2 * step); !(math.Abs(slope-want) < 1e-8) {
				t.Errorf("%+v: degree %d has the slope %g, not %g", v, k, slope, want)
			}
		}
		if back := b.Value(b.Standard(y)); !(math.Abs(back-y) < 1e-14) {
			t.Errorf("%+v: %g comes back as %g", v, y, back)
		}
	}
}

func TestDegreeReachingIsTheSquareForHermite(t *testing.T) {
	for _, z := range []float64{0.5, 2, 3.3} {
		if got := Hermite(5, 2).DegreeReaching(z); !(math.Abs(got-z*z) < 1e-12) {
			t.Errorf("%g is reached at degree %g", z, got)
		}
	}
}
