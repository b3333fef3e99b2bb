package param

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

var betaShapes = [][2]float64{{1, 1}, {2, 5}, {0.5, 0.5}, {0.05, 3}, {3, 0.05}, {0.01, 0.01}, {50, 50}, {1000, 2},
	{2, 1000}, {1e4, 1e4}}

func everyDistribution() []Parameter {
	all := []Parameter{
		{Distribution: Uniform, Min: 0.1, Max: 0.3}, {Distribution: Normal, Mean: -1, Std: 2},
		{Distribution: LogNormal, Mu: 1, Sigma: 0.5}, {Distribution: LogUniform, Min: 1e-3, Max: 10},
	}
	for _, shape := range betaShapes {
		all = append(all, Parameter{Distribution: Beta, Alpha: shape[0], Beta: shape[1], Max: 1})
	}
	return all
}

func probability(p Parameter, y float64) float64 {
	switch p.Distribution {
	case Normal:
		return distuv.Normal{Mu: p.Mean, Sigma: p.Std}.CDF(y)
	case LogNormal:
		return distuv.LogNormal{Mu: p.Mu, Sigma: p.Sigma}.CDF(y)
	case LogUniform:
		return math.Log(y/p.Min) / math.Log(p.Max/p.Min)
	case Beta:
		return mathext.RegIncBeta(p.Alpha, p.Beta, min(max(y, 0), 1))
	}
	return (y - p.Min) / (p.Max - p.Min)
}

func TestQuantileInvertsTheDistribution(t *testing.T) {
	for _, p := range everyDistribution() {
		lo, hi := p.Support()
		last := lo
		for _, u := range []float64{0x1p-53, 1e-9, 1e-3, 0.3, 0.5, 0.8, 1 - 1e-6, 1 - 0x1p-53} {
			y := p.Quantile(u)
			if !(last <= y && y <= hi) || math.IsInf(y, 0) {
				t.Fatalf("%+v: quantile %g at %g, after %g", p, y, u, last)
			}
			last = y
			slack := 1e-9*math.Abs(y) + 1e-15
			if probability(p, y-slack) > u*(1+1e-9)+1e-16 || probability(p, y+slack) < u*(1-1e-9)-1e-16 {
				t.Errorf("%+v: quantile %g at %g has probability %g", p, y, u, probability(p, y))
			}
		}
	}
}

func TestBasisBelongsToTheDistribution(t *testing.T) {
	const n = 4000
	for _, p := range everyDistribution() {
		basis, values := p.Basis(), make([]float64, 3)
		var mean, square, cross float64
		for i := range n {
			basis.Eval(p.Quantile((float64(i)+0.5)/n), values)
			mean, square, cross = mean+values[1]/n, square+values[1]*values[1]/n, cross+values[1]*values[2]/n
		}
		if !(math.Abs(mean) < 0.01 && math.Abs(square-1) < 0.03 && math.Abs(cross) < 0.1) {
			t.Errorf("%+v: E[p1] = %g, E[p1²] = %g, E[p1·p2] = %g", p, mean, square, cross)
		}
	}
}
