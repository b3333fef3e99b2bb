package report

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/stats"
)

func tabulate(n int, f func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = f(i)
	}
	return values
}

func fieldOf(m *space.Grid, f func(x, y float64) float64) []float64 {
	return tabulate(len(m.Points), func(i int) float64 { return f(m.Points[i][0], m.Points[i][1]) })
}

// plate is a rectangle of the given width and height 1, with a square hole in the middle.
func plate(n int, width float64) *space.Grid {
	m := mesh.Square(n)
	var kept []int32
	for t, cell := range m.Cells.All() {
		if c := m.Centroid(cell); max(math.Abs(c[0]-0.5), math.Abs(c[1]-0.5)) > 0.25 {
			kept = append(kept, int32(t))
		}
	}
	m.Cells = *m.Cells.Pick(kept)
	for i := range m.Nodes {
		m.Nodes[i][0] *= width
	}
	return (&space.Layout{Mesh: m}).Grid()
}

// everything has each kind of part, with made-up but plausible numbers.
func everything(m *space.Grid) Content {
	rng := rand.New(rand.NewPCG(1, 2))
	mean := fieldOf(m, func(x, y float64) float64 { return 0.3 * math.Pow(math.Abs(x*(1-x)*y*(1-y)), 0.85) * 2.6 })
	std := fieldOf(m, func(x, y float64) float64 {
		return 0.011 * math.Abs(math.Sin(math.Pi*x)*math.Sin(math.Pi*y)) * (0.35 + math.Abs(math.Sin(2*math.Pi*y))*0.4)
	})
	c := Content{Problem: "Diffusion with an affine coefficient, 20 parameters", Grid: m, Answer: "moments"}
	c.Verdict = verdict.Evidence{HeldOut: &verdict.Measure{Error: 1e-4}}.Judge()
	var names []string
	for i := range 20 {
		names = append(names, fmt.Sprint("y", i+1))
		c.Parameters = append(c.Parameters, param.Parameter{Name: names[i], Distribution: param.Uniform, Min: -1,
			Max: 1})
	}
	quantities := []QuantityMoments{{Name: "total", Mean: 0.0353121, Std: 0.000812},
		{"centre", 0.07412, 0.00391, MomentIntervals{&stats.Interval{0.0739, 0.0743}, &stats.Interval{0.0037, 0.0041}}},
		{Name: "stress", Mean: 2.113e8, Std: 1.53e7}}
	c.Moments = []Moments{
		{Stage: "reference", Origin: FromReference, Samples: 16384, Quantities: quantities},
		{Stage: "moments", Source: "surrogate", Mean: mean,
			Variance: tabulate(len(std), func(i int) float64 { return std[i] * std[i] }), Quantities: quantities},
	}
	c.Surrogates = []Surrogate{{Stage: "surrogate", Method: "sparse", Samples: 1000,
		Error: &Estimate{5.3e-5, 4.6e-5, 6.1e-5}, Modes: names,
		Ranks:   []int{148, 171, 160, 139, 118, 97, 80, 66, 53, 43, 35, 28, 22, 17, 13, 10, 7, 5, 3, 2},
		Degrees: []int{9, 5, 4, 3, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1}}}
	indices := func(title string, decay float64) Indices {
		total := tabulate(20, func(i int) float64 { return (1 - decay) * math.Pow(decay, float64(i)) })
		first := tabulate(20, func(i int) float64 { return total[i] * (0.95 - 0.04*float64(i)) })
		return Indices{Name: title, First: first, Total: total}
	}
	whole := indices("", 0.4)
	sensitivity := Sensitivity{Stage: "sensitivity", Parameters: names, Field: &whole}
	validation := Validation{Stage: "errors", Surrogate: "surrogate", Samples: 1000,
		Error: &Estimate{5.0e-5, 4.8e-5, 5.2e-5},
		Mean:  &MomentError{2.1e-6, 3e-6, true}, Variance: &MomentError{3.4e-4, 6e-5, false}}
	distribution := Distribution{Stage: "distribution", Source: "surrogate", Samples: 1_000_000}
	for k, q := range quantities {
		sensitivity.Quantities = append(sensitivity.Quantities, indices(q.Name, 0.15+0.25*float64(k)))
		truth := tabulate(1000, func(int) float64 { return q.Mean + q.Std*rng.NormFloat64() })
		validation.Predictions = append(validation.Predictions, Prediction{q.Name, truth,
			tabulate(1000, func(i int) float64 { return truth[i] + 0.02*float64(k*k+1)*q.Std*rng.NormFloat64() })})
		z := tabulate(200, func(i int) float64 { return float64(i-90) / 25 })
		distribution.Quantities = append(distribution.Quantities, QuantityDistribution{
			Name: q.Name, Mean: q.Mean, Std: q.Std, Skewness: 0.31,
			X:       tabulate(200, func(i int) float64 { return q.Mean + q.Std*z[i] }),
			Density: tabulate(200, func(i int) float64 { return 0.4 / q.Std * math.Exp(-z[i]*z[i]/2) }),
			Quantiles: []Quantile{{0.05, q.Mean - 1.645*q.Std, q.Std / 500, nil}, {0.5, q.Mean, q.Std / 800, nil},
				{0.95, q.Mean + 1.645*q.Std, q.Std / 500, nil}},
			Exceedances: []Exceedance{{0.085, 0.00271, 5.2e-5, nil}, {2.5e9, 0, 0, nil}},
		})
		distribution.Fields = append(distribution.Fields, QuantileField{0.05 + 0.45*float64(k),
			tabulate(len(mean), func(i int) float64 { return mean[i] + 1.645*float64(k-1)*std[i] })})
	}
	c.Sensitivities = []Sensitivity{sensitivity}
	c.Validations = []Validation{validation}
	c.Distributions = []Distribution{distribution}

	counts := []int{50, 100, 200, 500, 1000, 2000}
	falls := func(start, rate float64) []float64 {
		return tabulate(len(counts), func(i int) float64 {
			return start * math.Pow(float64(counts[i])/50, -rate) * (1 + 0.3*rng.Float64())
		})
	}
	c.Studies = []Study{{Stage: "study", Counts: counts, Error: falls(8e-3, 1.7), Training: falls(1e-3, 1.7),
		HeldOut: falls(1e-2, 1.7), Projection: falls(3e-4, 2),
		Mean:     MomentStudy{falls(1e-3, 1.9), falls(2e-2, 0.5), falls(3e-3, 1), 3e-6},
		Variance: MomentStudy{falls(2e-2, 1.6), falls(2e-1, 0.5), falls(6e-2, 1), 6e-5}}}
	adaptation := Adaptation{Stage: "adapt", Tolerance: 2e-4, Met: true}
	for i, e := range falls(8e-3, 1.7)[:5] {
		adaptation.Rounds = append(adaptation.Rounds, Round{counts[i], Estimate{e, 0.75 * e, 1.3 * e}})
	}
	c.Adaptations = []Adaptation{adaptation}
	c.Evolutions = []Evolution{{"evolve", tabulate(21, func(i int) float64 { return 0.05 * float64(i) }),
		slices.Repeat([]float64{0.14}, 21),
		tabulate(21, func(i int) float64 { return 0.9 * math.Exp(-0.09*float64(i)) })}}
	c.Facts = []Note{{"train", "1,000 scrambled Sobol points, seed 1"},
		{"solved", "1,000 solves of 4,225 unknowns each"}}
	return c
}

func exampleStages() []Stage {
	stages := []Stage{
		{Name: "train", Kind: "sample"}, {Name: "solved", Kind: "solve", Needs: []string{"train"}},
		{Name: "h1", Kind: "orthogonalize", Needs: []string{"solved"}},
		{Name: "surrogate", Kind: "reconstruct", Needs: []string{"h1"}},
		{Name: "moments", Kind: "moments", Needs: []string{"surrogate"}},
		{Name: "sensitivity", Kind: "sensitivity", Needs: []string{"surrogate"}},
		{Name: "reference", Kind: "reference"}, {Name: "test", Kind: "sample"},
		{Name: "truth", Kind: "solve", Needs: []string{"test"}},
		{Name: "errors", Kind: "validate", Needs: []string{"surrogate", "truth", "reference"}},
	}
	for i := range stages {
		stages[i].Seconds = 0.004 * float64(i*i*i)
		for j := range 1 + 7*(i%3/2) {
			stages[i].Objects = append(stages[i].Objects, fmt.Sprintf("%x", sha256.Sum256([]byte{byte(i), byte(j)})))
		}
	}
	return stages
}
