package stored

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/kernel"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

const outputs = 9

var parameters = []param.Parameter{
	{Name: "a", Distribution: param.Normal, Mean: 1, Std: 2},
	{Name: "b", Distribution: param.LogNormal, Mu: 0.5, Sigma: 0.3},
}

func random(rng *rand.Rand, rows, columns int) dense.Matrix {
	m := dense.New(rows, columns)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64() / 2
	}
	return m
}

func randomTrain(rng *rand.Rand, bases ...poly.Basis) *tt.Train {
	return &tt.Train{Bases: bases, Cores: []tt.Core{
		{Left: 1, Size: outputs, Right: 2, Data: random(rng, outputs, 2).Data},
		{Left: 2, Size: 3, Right: 2, Data: random(rng, 6, 2).Data},
		{Left: 2, Size: 1, Right: 1, Data: random(rng, 2, 1).Data},
	}}
}

func randomKernel(rng *rand.Rand, shape kernel.Shape, directions int) surrogate.Part {
	c := kernel.Covariance{Shape: shape, Rates: []float64{0.4, 0.9}, Directions: random(rng, directions, 2),
		Linear: 0.2}
	mean := &kernel.Mean{Covariance: c, Centres: random(rng, 5, 2), Coefficients: random(rng, 5, 2),
		Constant: []float64{1, -1}}
	return surrogate.KernelPart{Mean: mean, Basis: random(rng, outputs, 2),
		Bases: []poly.Basis{parameters[0].Basis(), parameters[1].Basis()}}
}

// mixtures has every kind of part, without and with an exponential.
func mixtures() []*surrogate.Mixture {
	rng := rand.New(rand.NewPCG(1, 2))
	legendre := poly.Legendre(-1, 1)
	laws := []distribution.Distribution{parameters[0].Law(), parameters[1].Law()}
	plain := &surrogate.Mixture{Parts: []surrogate.Part{
		surrogate.TrainPart{Train: randomTrain(rng, parameters[0].Basis(), parameters[1].Basis())},
		surrogate.TrainPart{Train: randomTrain(rng, legendre, legendre), Laws: laws},
		randomKernel(rng, kernel.Matern, 1),
		randomKernel(rng, kernel.Cauchy, 1),
	}}
	exponential := surrogate.Of(randomKernel(rng, kernel.Gaussian, 0)).Exponential(random(rng, 1, outputs).Data,
		slices.Repeat([]float64{-0.5}, outputs), slices.Repeat([]float64{9}, outputs))
	return []*surrogate.Mixture{plain, exponential, plain.Plus(exponential)}
}

func at(f surrogate.Function, x ...float64) []float64 {
	u := make([]float64, f.Outputs())
	f.Evaluate(x, u)
	return u
}

func decoded(t *testing.T, a schemas.Artifact) (*surrogate.Surrogate, error) {
	data, err := schemas.Encode(a)
	if err != nil {
		t.Fatal(err)
	}
	s, _, err := Surrogate(data)
	return s, err
}

func TestMixturesReadBack(t *testing.T) {
	for i, m := range mixtures() {
		s, err := decoded(t, Artifact(m, parameters, nil))
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := s.Evaluate([]float64{0.3, 2}); !slices.Equal(got, at(m, 0.3, 2)) {
			t.Errorf("mixture %d: got %v, want %v", i, got, at(m, 0.3, 2))
		}
	}
}

func TestMixtureWithoutAnArrayIsRefused(t *testing.T) {
	whole := mixtures()[2]
	for row := range Artifact(whole, parameters, nil).(*schemas.Mixture).Name {
		a := Artifact(whole, parameters, nil).(*schemas.Mixture)
		lost := a.Name[row]
		a.Name[row] = "other"
		if _, err := decoded(t, a); err == nil || !strings.Contains(err.Error(), "surrogate") {
			t.Errorf("without %s: got %v", lost, err)
		}
	}
}

func TestKernelOfAnUnknownShapeIsRefused(t *testing.T) {
	for _, shape := range []float64{-1, 0.5, float64(len(kernel.RadialShapes))} {
		a := Artifact(mixtures()[0], parameters, nil).(*schemas.Mixture)
		a.Values.Row(slices.Index(a.Name, "part2_radial"))[0] = shape
		if _, err := decoded(t, a); err == nil || !strings.Contains(err.Error(), "part2_radial") {
			t.Errorf("shape %g: got %v", shape, err)
		}
	}
}

func TestMixturesDerivativesMatchDifferences(t *testing.T) {
	const step = 1e-6
	for i, m := range mixtures() {
		jacobian := m.Jacobian([]float64{0.3, 2})
		for k, change := range [][2]float64{{step, 0}, {0, step}} {
			above, below := at(m, 0.3+change[0], 2+change[1]), at(m, 0.3-change[0], 2-change[1])
			for s := range outputs {
				if want := (above[s] - below[s]) / (2 * step); math.Abs(jacobian[2*s+k]-want) > 1e-7 {
					t.Errorf("mixture %d, output %d, variable %d: got %g, want %g", i, s, k, jacobian[2*s+k], want)
				}
			}
		}
	}
}

func TestMixturesCombineAndFactor(t *testing.T) {
	weights := make([]float64, 2*outputs)
	weights[1], weights[4], weights[outputs+2] = 2, -1, 1
	for i, m := range mixtures() {
		u := at(m, 0.3, 2)
		if got := at(m.Combine(weights), 0.3, 2); !floats.EqualApprox(got, []float64{2*u[1] - u[4], u[2]}, 1e-12) {
			t.Errorf("mixture %d: the combinations of %v are %v", i, u, got)
		}
		basis, coordinates, ok := m.Factors()
		if ok != (i == 0) {
			t.Fatalf("mixture %d has factors: %v", i, ok)
		}
		if !ok {
			continue
		}
		product := dense.Mul(basis, dense.View(basis.Cols, 1, at(coordinates, 0.3, 2)))
		if !floats.EqualApprox(product.Data, u, 1e-12) {
			t.Errorf("the factors of mixture %d do not give its values", i)
		}
	}
}
