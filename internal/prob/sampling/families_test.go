package sampling

import (
	"math"
	"testing"

	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
)

func TestOptimalWeightsKeepAnyFamilysPolynomialsOrthonormal(t *testing.T) {
	const n, degree = 4096, 2
	for _, def := range []distribution.Definition{
		{Family: distribution.Integer, Settings: distribution.Settings{"min": -1, "max": 2}},
		{Family: distribution.Listed, Values: []float64{0.1, 0.7, 30}, Weights: []float64{90, 9, 1}},
		{Family: distribution.Weibull, Settings: distribution.Settings{"shape": 0.4, "scale": 2, "shift": 1}},
		{Family: distribution.Gumbel, Settings: distribution.Settings{"location": 3, "scale": 2, "min": 0}},
		{Family: distribution.Triangular, Settings: distribution.Settings{"min": 0, "mode": 0, "max": 3}},
	} {
		p := param.Define("p", def)
		sampler, err := New(Optimal, []param.Parameter{p}, 1, n)
		if err != nil {
			t.Fatal(err)
		}
		y, weights := make([]float64, n), make([]float64, n)
		sampler.Fill(0, n, y, weights)
		law := p.Law()
		basis := law.Basis()
		var values, squares [degree + 1]float64
		for i, value := range y {
			if law.Density(value) == 0 {
				t.Fatalf("%v is never %v", p, value)
			}
			basis.Eval(value, values[:])
			for k, v := range values {
				squares[k] += weights[i] * v * v / n
			}
		}
		for k, square := range squares {
			if !(math.Abs(square-1) < 0.02) {
				t.Errorf("%v: the polynomial of degree %d has the mean square %g", p, k, square)
			}
		}
	}
}
