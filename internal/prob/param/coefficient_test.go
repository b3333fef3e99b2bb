package param_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
)

// continuous has each continuous family, with tails, kinks, poles, truncations and two separate humps.
func continuous() []param.Parameter {
	return []param.Parameter{
		flat("a"),
		param.New("a", param.Normal, settings{"mean": 1, "std": 0.4, "min": 0}),
		param.New("a", param.Normal, settings{"mean": 0, "std": 1, "min": 8}),
		param.New("a", param.LogNormal, settings{"sigma": 0.5, "shift": -3}),
		param.New("a", param.LogNormal, settings{"sigma": 1, "max": 5}),
		param.New("a", param.LogUniform, settings{"min": 1e-3, "max": 10}),
		param.New("a", param.Beta, settings{"alpha": 0.5, "beta": 0.5, "max": 1}),
		param.New("a", distribution.Triangular, settings{"min": 0, "mode": 1, "max": 5}),
		param.New("a", distribution.Exponential, settings{"rate": 2, "shift": 1}),
		param.New("a", distribution.Gamma, settings{"shape": 0.4, "scale": 2}),
		param.New("a", distribution.Weibull, settings{"shape": 0.7, "scale": 2}),
		param.New("a", distribution.Weibull, settings{"shape": 12, "scale": 2}),
		param.New("a", distribution.Gumbel, settings{"location": 5e4, "scale": 6e3}),
		param.Define("a", distribution.Definition{Family: distribution.Data, Settings: settings{"bandwidth": 0.5},
			Values: []float64{0, 0.3, 1, 4, 4.5}, Weights: []float64{0.2, 0.2, 0.2, 0.2, 0.2}}),
		param.Define("a", distribution.Definition{Family: distribution.Data, Settings: settings{"bandwidth": 0.5},
			Values: []float64{0, 1, 30}, Weights: []float64{0.5, 0.25, 0.25}}),
	}
}

func TestEveryContinuousFamilyReachesItsPearsonCoefficient(t *testing.T) {
	const n = 1 << 15
	for _, p := range continuous() {
		parameters := correlate(t, []param.Parameter{p, flat("b")}, pearson(0, 1, -0.5))
		sampler, err := sampling.New(sampling.Sobol, parameters, 0, n)
		if err != nil {
			t.Fatal(err)
		}
		y := dense.New(n, 2)
		sampler.Fill(0, n, y.Data, nil)
		columns := dense.Transpose(y)
		wantNear(t, p.String(), stat.Correlation(dense.Row(columns, 0), dense.Row(columns, 1), nil), -0.5, 0.002)
	}
}

func TestEveryContinuousFamilyHasScoresAndSlopes(t *testing.T) {
	const step = 1e-5
	for _, p := range continuous() {
		scores := distribution.ScoresOf(p.Law())
		tried := []float64{-3, -0.3, 1, 3}
		if _, hi := p.Support(); math.IsInf(hi, 1) {
			tried = append(tried, 4.99, 5.01, 9)
		}
		for _, z := range tried {
			y := scores.Value(z)
			wantNear(t, "a score of "+p.String(), scores.Score(y), z, 1e-8)
			stretch := (scores.Value(z+step) - scores.Value(z-step)) / (2 * step)
			wantNear(t, "a slope of "+p.String(), scores.Slope(y)*stretch, 1, 1e-4)
		}
	}
}

func TestDiscreteParameterIsRefusedInAPairAndFreeOutside(t *testing.T) {
	count := param.New("count", distribution.Integer, settings{"min": 4, "max": 8})
	parameters := []param.Parameter{gaussian("a"), count, gaussian("b")}
	_, bad := param.Correlate(parameters, []param.Pair{pearson(0, 1, 0.5)})
	if bad == nil || !strings.Contains(bad.Complaint, "round(count)") {
		t.Errorf("a discrete parameter in a pair: %+v", bad)
	}
	z := []float64{0, 9, 0, 0, -0.5, 0}
	param.NewMeasure(correlate(t, parameters, pearson(0, 2, 0.5))).ScoresToVariables(z)
	if z[1] != 8 || z[4] != 5 {
		t.Errorf("the scores 9 and -0.5 gave the counts %v and %v", z[1], z[4])
	}
}
