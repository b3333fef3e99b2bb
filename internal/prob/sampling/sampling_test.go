package sampling

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/prob/param"
)

var (
	uniform = param.Parameter{Distribution: param.Uniform, Max: 1}
	normal  = param.Parameter{Distribution: param.Normal, Std: 1}
	mixed   = []param.Parameter{
		{Distribution: param.LogNormal, Mu: 1, Sigma: 0.5}, {Distribution: param.Constant, Value: 7},
		{Distribution: param.Beta, Alpha: 0.4, Beta: 3, Min: 1, Max: 2},
		{Distribution: param.LogUniform, Min: 0.1, Max: 10},
	}
)

func repeat(p param.Parameter, n int) []param.Parameter {
	return slices.Repeat([]param.Parameter{p}, n)
}

func design(t testing.TB, method string, parameters []param.Parameter, seed uint64, count int) *Sampler {
	s, err := New(method, parameters, seed, count)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// columns draws a whole design, and returns a slice per parameter.
func columns(
	t testing.TB, method string, parameters []param.Parameter, seed uint64, n int,
) (y [][]float64, weights []float64) {
	rows, weights := make([]float64, n*len(parameters)), make([]float64, n)
	design(t, method, parameters, seed, n).Fill(0, n, rows, weights)
	y = make([][]float64, len(parameters))
	for i, v := range rows {
		y[i%len(y)] = append(y[i%len(y)], v)
	}
	return y, weights
}

func onePerCell(n int, cell func(i int) int) bool {
	seen := make([]bool, n)
	for i := range n {
		seen[cell(i)] = true
	}
	return !slices.Contains(seen, false)
}

func TestSobolFillsDyadicIntervals(t *testing.T) {
	const digits = 11
	y, _ := columns(t, Sobol, repeat(uniform, MaxSobolDimension), 3, 1<<digits)
	for d, u := range y {
		for n := 1; n <= len(u); n *= 2 {
			if !onePerCell(n, func(i int) int { return int(u[i] * float64(n)) }) {
				t.Fatalf("dimension %d: the first %d points miss an interval", d, n)
			}
		}
	}
	for k := range digits + 1 {
		wide, high := 1<<k, 1<<(digits-k)
		if !onePerCell(1<<digits,
			func(i int) int { return int(y[0][i]*float64(wide))*high + int(y[1][i]*float64(high)) }) {
			t.Errorf("the first two dimensions miss a box of the %d × %d grid", wide, high)
		}
	}
}

// Nested scrambling puts each point at an independent place in its interval, so the mean of n has variance 1/(12n³).
func TestScramblingHasOwensVariance(t *testing.T) {
	for _, n := range []int{1, 32, 512} {
		squares := make([]float64, 600)
		for seed := range squares {
			y, _ := columns(t, Sobol, repeat(uniform, 2), uint64(seed), n)
			squares[seed] = math.Pow(stat.Mean(y[1], nil)-0.5, 2) * 12 * math.Pow(float64(n), 3)
		}
		if ratio := stat.Mean(squares, nil); math.Abs(ratio-1) > 0.2 {
			t.Errorf("n = %d: the variance is %g times Owen's", n, ratio)
		}
	}
}

func TestLatinHypercube(t *testing.T) {
	for _, n := range []int{1, 2, 3, 16, 17, 1000, 4097} {
		y, _ := columns(t, LHS, repeat(uniform, 3), 1, n)
		for _, u := range y {
			if !onePerCell(n, func(i int) int { return int(u[i] * float64(n)) }) {
				t.Errorf("%d points miss a stratum", n)
			}
		}
	}
}

func TestPointsDependOnlyOnTheirIndex(t *testing.T) {
	const n, width = 700, 4
	for _, method := range methods {
		whole, weights := make([]float64, n*width), make([]float64, n)
		design(t, method, mixed, 5, n).Fill(0, n, whole, weights)
		count := MaxCount
		if method == LHS {
			count = n
		}
		part, partWeights := make([]float64, 300*width), make([]float64, 300)
		design(t, method, mixed, 5, count).Fill(333, 300, part, partWeights)
		if !slices.Equal(part, whole[333*width:633*width]) || !slices.Equal(partWeights, weights[333:633]) {
			t.Errorf("%s: a range differs from the whole", method)
		}
		all, _ := columns(t, method, mixed, 5, n)
		varying, _ := columns(t, method, []param.Parameter{mixed[0], mixed[2], mixed[3]}, 5, n)
		if !slices.Equal(all[3], varying[2]) || slices.Min(all[1]) != 7 || slices.Max(all[1]) != 7 {
			t.Errorf("%s: a constant varies, or takes a dimension", method)
		}
		if fewer, _ := columns(t, method, mixed[:3], 5, n); method != Optimal && !slices.Equal(fewer[2], all[2]) {
			t.Errorf("%s: a further parameter changes an earlier one", method)
		}
	}
}

func TestStreamsAreUniformAndUncorrelated(t *testing.T) {
	const n = 4096
	var streams [][]float64
	for _, method := range []string{Random, LHS} {
		for seed := range uint64(3) {
			y, _ := columns(t, method, repeat(uniform, 3), seed, n+1)
			streams = append(streams, y[0][:n], y[1][:n], y[2][:n], y[0][1:])
		}
	}
	even := floats.Span(make([]float64, n), 0, 1)
	for i, a := range streams {
		if d := floats.Distance(slices.Sorted(slices.Values(a)), even, math.Inf(1)); d*math.Sqrt(n) > 2.2 {
			t.Errorf("stream %d is %g from uniform", i, d)
		}
		for j, b := range streams[:i] {
			if r := stat.Correlation(a, b, nil); math.Abs(r)*math.Sqrt(n) > 4.5 {
				t.Errorf("streams %d and %d have correlation %g", i, j, r)
			}
		}
	}
}

func TestExtremesStayInside(t *testing.T) {
	ends := []float64{unit(0), unit(math.MaxUint64)}
	if ends[0] <= 0 || ends[1] >= 1 {
		t.Fatalf("the cube reaches %v", ends)
	}
	narrow := param.Parameter{Distribution: param.Beta, Alpha: 2000, Beta: 300, Max: 1}
	sharp := param.Parameter{Distribution: param.Beta, Alpha: 0.02, Beta: 0.01, Max: 1}
	for _, p := range []param.Parameter{normal, uniform, mixed[0], mixed[2], mixed[3], narrow, sharp} {
		lo, hi := p.Support()
		for _, u := range ends {
			y := []float64{u}
			weight := newChristoffel(param.Laws(repeat(p, 1))).transform(y)
			if !(lo <= y[0] && y[0] <= hi && weight > 0) || math.IsInf(y[0], 0) || math.IsInf(p.Quantile(u), 0) {
				t.Errorf("%+v at %g: point %g, weight %g", p, u, y[0], weight)
			}
		}
	}
	last := make([]float64, 2)
	for _, method := range methods {
		design(t, method, repeat(uniform, 1), 1, MaxCount).Fill(MaxCount-2, 2, last, nil)
		design(t, method, nil, 1, 2).Fill(0, 2, nil, nil)
		if !(slices.Min(last) > 0 && slices.Max(last) < 1) {
			t.Errorf("%s ends with %v", method, last)
		}
	}
}

func TestLimits(t *testing.T) {
	for _, c := range []struct {
		method           string
		dimension, count int
		allowed          bool
	}{
		{Sobol, MaxSobolDimension, MaxCount, true}, {Random, 5000, 1, true}, {"halton", 1, 1, false},
		{LHS, 1, 0, false},
		{Sobol, MaxSobolDimension + 1, 1, false}, {Optimal, MaxSobolDimension + 1, 1, false},
		{Random, 1, MaxCount + 1, false},
	} {
		if _, err := New(c.method, repeat(uniform, c.dimension), 1, c.count); (err == nil) != c.allowed {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestOptimalWeightsRestoreTheDistribution(t *testing.T) {
	const n = 1 << 13
	for _, parameters := range [][]param.Parameter{repeat(normal, 1), mixed, repeat(uniform, 2), repeat(normal, 20),
		repeat(normal, 60)} {
		y, weights := columns(t, Optimal, parameters, 1, n)
		if mean := stat.Mean(weights, nil); math.Abs(mean-1) > 0.005 || slices.Max(weights) > 1/plainShare ||
			slices.Min(weights) <= 0 {
			t.Errorf("%d parameters: weights from %g to %g, mean %g", len(y), slices.Min(weights), slices.Max(weights),
				mean)
		}
		for _, m := range param.NewMeasure(parameters).Positions() {
			for _, u := range []float64{0.02, 0.3, 0.9} {
				below, limit := 0.0, parameters[m].Quantile(u)
				for i, v := range y[m] {
					if v <= limit {
						below += weights[i] / n
					}
				}
				if math.Abs(below-u) > 0.005 {
					t.Errorf("parameter %d of %d: weighted probability %g, want %g", m, len(y), below, u)
				}
			}
		}
	}
}

// Least squares is stable when the sample keeps the norms of the polynomials.
// Plain points never see the tails that carry those of high degree.
func TestOptimalKeepsTheNormsOfHighDegrees(t *testing.T) {
	const n = 1 << 13
	narrow := param.Parameter{Distribution: param.Beta, Alpha: 1000, Beta: 2, Max: 1}
	for _, degrees := range [][2]int{{16, 0}, {0, 8}, {8, 4}} {
		norm := func(method string) (sum float64) {
			y, weights := columns(t, method, []param.Parameter{normal, narrow}, 1, n)
			first := normal.Basis()
			second := narrow.Basis()
			p, q := make([]float64, degrees[0]+1), make([]float64, degrees[1]+1)
			for i, w := range weights {
				first.Eval(y[0][i], p)
				second.Eval(y[1][i], q)
				value := p[degrees[0]] * q[degrees[1]]
				sum += w * value * value / n
			}
			return sum
		}
		if optimal, plain := norm(Optimal), norm(Sobol); math.Abs(optimal-1) > 0.1 || math.Abs(plain-1) < 0.3 {
			t.Errorf("degrees %v: squared norm %g, and %g without weights", degrees, optimal, plain)
		}
	}
}

func BenchmarkFill(b *testing.B) {
	const n = 4096
	for _, method := range methods {
		for _, p := range []param.Parameter{uniform, normal} {
			b.Run(method+"/"+p.Distribution, func(b *testing.B) {
				s := design(b, method, repeat(p, 20), 1, 1e6)
				y := make([]float64, n*20)
				for b.Loop() {
					s.Fill(5e5, n, y, nil)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/point")
			})
		}
	}
}
