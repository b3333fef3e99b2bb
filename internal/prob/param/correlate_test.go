package param_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
	"vmcpipe/internal/prob/scrutiny"
)

type settings = distribution.Settings

func logNormal(name string, sigma float64) param.Parameter {
	return param.New(name, param.LogNormal, settings{"sigma": sigma})
}

func gaussian(name string) param.Parameter {
	return param.New(name, param.Normal, settings{"mean": 3, "std": 2})
}

func flat(name string) param.Parameter {
	return param.New(name, param.Uniform, settings{"min": 1, "max": 4})
}

func pearson(a, b int, value float64) param.Pair {
	return param.Pair{A: a, B: b, Kind: param.Pearson, Value: value}
}

func correlate(t *testing.T, parameters []param.Parameter, pairs ...param.Pair) []param.Parameter {
	t.Helper()
	correlated, bad := param.Correlate(parameters, pairs)
	if bad != nil {
		t.Fatal(bad.Complaint)
	}
	return correlated
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v within %g", what, got, want, tolerance)
	}
}

func TestNatafsTransformMatchesClosedForms(t *testing.T) {
	const r = 0.3
	spread := func(sigma float64) float64 { return math.Sqrt(math.Expm1(sigma * sigma)) }
	for _, c := range []struct {
		a, b param.Parameter
		want float64
	}{
		{gaussian("a"), gaussian("b"), r},
		{flat("a"), flat("b"), 2 * math.Sin(math.Pi*r/6)},
		{flat("a"), gaussian("b"), r * math.Sqrt(math.Pi/3)},
		{gaussian("a"), logNormal("b", 1.5), r * spread(1.5) / 1.5},
		{logNormal("a", 2), logNormal("b", 2.5), math.Log1p(r*spread(2)*spread(2.5)) / 5},
	} {
		copula := param.NewMeasure(correlate(t, []param.Parameter{c.a, c.b}, pearson(0, 1, r))).Copula()
		wantNear(t, c.a.String()+" with "+c.b.String(), dense.Row(copula, 0)[1], c.want, 1e-10)
	}
}

// mixed has a constant and an independent parameter among correlated ones.
func mixed(t *testing.T) []param.Parameter {
	return correlate(t, []param.Parameter{
		logNormal("a", 0.4),
		param.New("fixed", param.Constant, settings{"value": 7}),
		flat("alone"),
		param.New("b", param.Beta, settings{"alpha": 2, "beta": 5, "max": 1}),
		gaussian("c"),
	}, pearson(3, 0, 0.6), param.Pair{A: 3, B: 4, Kind: param.Spearman, Value: -0.5})
}

func TestEverySamplerDrawsTheDeclaredCorrelations(t *testing.T) {
	const n = 1 << 15
	parameters := mixed(t)
	for _, method := range []string{sampling.Sobol, sampling.Random, sampling.LHS, sampling.Optimal} {
		sampler, err := sampling.New(method, parameters, 1, n)
		if err != nil {
			t.Fatal(err)
		}
		y, weights := dense.New(n, len(parameters)), make([]float64, n)
		sampler.Fill(0, n, y.Data, weights)
		columns := dense.Transpose(y)
		for _, want := range []param.Pair{pearson(0, 3, 0.6), pearson(0, 4, 0), pearson(2, 3, 0)} {
			got := stat.Correlation(dense.Row(columns, want.A), dense.Row(columns, want.B), weights)
			wantNear(t, method+": Pearson's coefficient", got, want.Value, 0.02)
		}
		wantNear(t, method+": the mean of b", stat.Mean(dense.Row(columns, 3), weights), 2.0/7, 0.004)
		if method != sampling.Optimal {
			wantNear(t, method+": Spearman's coefficient", dense.Row(scrutiny.RankCorrelations(y), 3)[4], -0.5, 0.015)
		}
	}
}

func TestScoresVariablesAndPointsAgree(t *testing.T) {
	parameters := mixed(t)
	measure := param.NewMeasure(parameters)
	scores := []float64{1.2, -0.4, 2.5, -1}
	x := slices.Clone(scores)
	measure.ScoresToVariables(x)
	y := append(slices.Clone(x), 0)
	measure.ToPoints(y)
	for k, i := range measure.Positions() {
		wantNear(t, "the probability below "+parameters[i].Name, parameters[i].CDF(y[i]),
			math.Erfc(-scores[k]/math.Sqrt2)/2, 1e-12)
	}
	if back := measure.ToVariables(y); !floats.EqualApprox(back, x, 1e-10) {
		t.Errorf("%v came back as %v", x, back)
	}
	if own := measure.Variables()[1]; own.Distribution != param.Uniform {
		t.Errorf("the parameter in no pair became %v", own)
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	const step = 1e-6
	measure := param.NewMeasure(mixed(t))
	y, change, slopes := []float64{1.3, 7, 2, 0.4, 1}, []float64{1, 5, -2, 0.3, 0.7}, []float64{2, -1, 0.5, 3}
	at := func(distance float64) []float64 {
		return measure.ToVariables(floats.AddScaledTo(make([]float64, len(y)), y, distance, change))
	}
	want := at(step)
	floats.Sub(want, at(-step))
	floats.Scale(1/(2*step), want)
	if got := measure.Direction(y, change); !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("the direction is %v, want %v", got, want)
	}
	wantNear(t, "the slope", floats.Dot(measure.Gradient(y, slopes), change), floats.Dot(slopes, want), 1e-6)
}

func TestImpossibleCorrelationsAreRefusedWithTheirRange(t *testing.T) {
	normals := []param.Parameter{gaussian("a"), gaussian("b"), gaussian("c"), gaussian("d"), gaussian("e")}
	one := []param.Pair{pearson(0, 1, 0.5)}
	for _, c := range []struct {
		parameters []param.Parameter
		pairs      []param.Pair
		blamed     int
		want       string
	}{
		// The least is (1/e − 1)/(e − 1).
		{[]param.Parameter{logNormal("a", 1), logNormal("b", 1)}, []param.Pair{pearson(0, 1, -0.5)}, 0,
			"between -0.3679 and 1;"},
		{normals, []param.Pair{pearson(0, 1, 1)}, 0, "between -1 and 1;"},
		{normals, []param.Pair{{A: 0, B: 1, Kind: param.Spearman, Value: 60}}, 0, "between -1 and 1;"},
		// The range is 0.9² ± (1 − 0.9²).
		{normals, []param.Pair{pearson(0, 1, 0.9), pearson(1, 2, 0.9), pearson(0, 2, -0.5), pearson(3, 4, 0.2)}, 2,
			"between 0.62 and 1;"},
		{normals, []param.Pair{pearson(0, 1, 0.8), pearson(1, 2, 0.8)}, 1, "between -0.6 and 0.6;"},
		{[]param.Parameter{gaussian("a"), logNormal("b", 8)}, one, 0, "give spearman"},
		{[]param.Parameter{gaussian("a"), param.New("b", param.Constant, nil)}, one, 0, "is a constant"},
		{[]param.Parameter{gaussian("a"), param.New("b", param.Beta, settings{"alpha": 1, "beta": 0.05, "max": 1})},
			one, 0, "cannot be told apart"},
	} {
		_, bad := param.Correlate(c.parameters, c.pairs)
		if bad == nil || bad.Pair != c.blamed || !strings.Contains(bad.Complaint, c.want) {
			t.Errorf("%v: %+v, want pair %d and %q", c.pairs, bad, c.blamed, c.want)
		}
	}
}
