package reduced

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/pde/equation"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/preset"
	"vmcpipe/internal/prob/param"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type problem struct {
	*fem.Solver
	parameters []param.Parameter
}

// written has the parameters a, b and c, each between 0 and 1.
func written(m *mesh.Mesh, d equation.Definition) problem {
	var parameters []param.Parameter
	for _, name := range []string{"a", "b", "c"} {
		parameters = append(parameters, param.Parameter{Name: name, Distribution: param.Uniform, Max: 1})
	}
	return problem{must(must(equation.New(m, parameters, d)).Solver()), parameters}
}

func ofPreset(name string, cells int) problem {
	settings := preset.Defaults(name)
	settings.Mesh, settings.Terms = cells, min(settings.Terms, 4)
	return problem{must(preset.New(settings)), settings.Parameters()}
}

func all(text string) equation.ByRegion { return equation.ByRegion{"": text} }

func (p problem) draw(count int, seed uint64) dense.Matrix {
	random := rand.New(rand.NewPCG(seed, 7))
	y := dense.New(count, len(p.parameters))
	for i := range y.Data {
		y.Data[i] = p.parameters[i%y.Cols].Quantile(random.Float64())
	}
	return y
}

func (p problem) solve(t *testing.T, y dense.Matrix) dense.Matrix {
	t.Helper()
	u := dense.New(y.Rows, p.Size())
	if failures := must(p.Solve(t.Context(), y.Data, u.Data)); len(failures) > 0 {
		t.Fatal(failures)
	}
	return u
}

func (p problem) reduce(t *testing.T, solutions dense.Matrix, residual bool) *Model {
	return must(New(t.Context(), p.Solver, Setup{Solutions: dense.Clone(solutions), Points: p.draw(Points, 1),
		Residual: residual, Progress: func(float64) {}}))
}

// at gives a model's solutions on the mesh.
func (p problem) at(t *testing.T, m *Model, solutions, y dense.Matrix) dense.Matrix {
	return dense.Mul(must(m.Solve(t.Context(), p.Solver, y, nil)).Weights, dense.Gather(solutions, m.Samples))
}

func distance(got, want dense.Matrix) float64 {
	return floats.Distance(got.Data, want.Data, 2) / floats.Norm(want.Data, 2)
}

// With the conductivities k and 1 in its halves, a rod between two temperatures has a kink in the middle.
func TestRodOfTwoMaterialsHasItsClosedForm(t *testing.T) {
	p := written(mesh.Box(1, 10), equation.Definition{Coefficient: all("x1 < 0.5 ? 1 + 9 * a : 1"),
		Boundary: map[string]equation.Condition{"left": {Expression: "b"}, "right": {Expression: "2 + c"}}})
	solutions, y := p.solve(t, p.draw(6, 2)), p.draw(20, 3)
	want := dense.New(y.Rows, p.Size())
	for i := range y.Rows {
		k, left, right := 1+9*dense.Row(y, i)[0], dense.Row(y, i)[1], 2+dense.Row(y, i)[2]
		middle := (k*left + right) / (k + 1)
		for j, x := range p.Mesh().Nodes {
			dense.Row(want, i)[j] = middle + max(1-2*x[0], 0)*(left-middle) + max(2*x[0]-1, 0)*(right-middle)
		}
	}
	for _, residual := range []bool{false, true} {
		m := p.reduce(t, solutions, residual)
		if d := distance(p.at(t, m, solutions, y), want); !(d < 1e-10) || m.Rank != 3 {
			t.Errorf("residual %v: the error is %g, at rank %d", residual, d, m.Rank)
		}
	}
}

func problems() map[string]problem {
	held := map[string]equation.Condition{"left": {Displacement: []string{"0", "0", "0"}}, "right": {Pressure: "c"}}
	return map[string]problem{
		"interval": written(mesh.Box(1, 60), equation.Definition{Coefficient: all("exp(a * sin(9 * b * x1))"),
			Source: all("1"), Reaction: all("30 * c")}),
		"transfer": written(mesh.Box(2, 12), equation.Definition{Coefficient: all("1 + a * x1 * x2"),
			Boundary: map[string]equation.Condition{"left": {Expression: "c * x2"},
				"top": {Flux: true, Expression: "0", Transfer: "1 + 5 * b", Ambient: "2 + c"}}}),
		"cube": written(mesh.Box(3, 6), equation.Definition{Coefficient: all("exp(a * x1 - b * x2 * x3)"),
			Source: all("1 + c * x3")}),
		"solid": written(mesh.Box(3, 4), equation.Definition{Boundary: held, Elasticity: &equation.Elasticity{
			Young: all("2e11 * (1 + a * x2)"), Poisson: all("0.2 + 0.15 * b")}}),
		"wind": written(mesh.Box(2, 12), equation.Definition{Convection: true, Coefficient: all("0.05 + 0.05 * c"),
			Source: all("1"), Velocity: []string{"1 + a", "b * x1"}}),
		"lognormal":     ofPreset("lognormal", 12),
		"cookies-radii": ofPreset("cookies-radii", 10),
		"convection":    ofPreset("convection", 12),
	}
}

// projected is the nearest to each row of u within the span of the solutions.
func projected(t *testing.T, u, solutions dense.Matrix) dense.Matrix {
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(solutions.Rows, solutions.Cols, solutions.Data), mat.SVDThin) {
		t.Fatal("no SVD")
	}
	var basis mat.Dense
	svd.VTo(&basis)
	return dense.MulNT(dense.Mul(u, basis.RawMatrix()), basis.RawMatrix())
}

func TestReducedSolutionsAreNearlyTheBestInTheSpan(t *testing.T) {
	for name, p := range problems() {
		solutions, y := p.solve(t, p.draw(12, 2)), p.draw(16, 3)
		u := p.solve(t, y)
		best := distance(projected(t, u, solutions), u)
		for _, residual := range []bool{false, true} {
			if !residual && !p.IsDefinite() {
				continue
			}
			d := distance(p.at(t, p.reduce(t, solutions, residual), solutions, y), u)
			if !(d < 6*best) {
				t.Errorf("%s, residual %v: the error is %.2g, and the least is %.2g", name, residual, d, best)
			}
		}
	}
}

func TestLeavingOutIsASpanWithoutThoseSolutions(t *testing.T) {
	for _, name := range []string{"cube", "transfer"} {
		p := problems()[name]
		y := p.draw(10, 2)
		solutions, first := p.solve(t, y), dense.Slice(y, 0, 1, 0, y.Cols)
		m := p.reduce(t, solutions, false)
		weights := must(m.Solve(t.Context(), p.Solver, first, [][]int{{0, 1}})).LeftOut
		got := dense.Mul(weights, dense.Gather(solutions, m.Samples))

		others := dense.Slice(solutions, 2, solutions.Rows, 0, solutions.Cols)
		want := p.at(t, p.reduce(t, others, false), others, first)
		miss := distance(want, dense.Slice(solutions, 0, 1, 0, solutions.Cols))
		if d := distance(got, want); !(d < 0.05*miss) {
			t.Errorf("%s: the two differ by %g, and miss the solution by %g", name, d, miss)
		}
	}
}

// Only the first sample has the second load. The others span what they do many times over.
func TestLeavingOutCostsNothingWhereOthersSpanTheSame(t *testing.T) {
	p := written(mesh.Box(1, 20), equation.Definition{Coefficient: all("1 + a"),
		Source: all("b + (c > 0.9 ? x1^2 : 0) + a * x1")})
	y := p.draw(8, 2)
	var alone [][]int
	for i := range y.Rows {
		dense.Row(y, i)[2] = 0
		alone = append(alone, []int{i})
	}
	dense.Row(y, 0)[2] = 1
	solutions := p.solve(t, y)
	m := p.reduce(t, solutions, false)
	got := dense.Mul(must(m.Solve(t.Context(), p.Solver, y, alone)).LeftOut, dense.Gather(solutions, m.Samples))
	for i := range y.Rows {
		d := floats.Distance(dense.Row(got, i), dense.Row(solutions, i), 2)
		if isExact := d < 1e-10; isExact != (i > 0) {
			t.Errorf("sample %d is missed by %g", i, d)
		}
	}
}

// The inclusion has 2 of 80,000 cells, so a random choice of sites misses it.
func TestTinyRegionIsWatchedAndTheSitesAreFew(t *testing.T) {
	p := written(mesh.Box(2, 200), equation.Definition{Coefficient: all("1 + a * x1"),
		Source: all("abs(x1 - 0.3025) < 0.0025 and abs(x2 - 0.6025) < 0.0025 ? 1e4 * b : 1")})
	solutions, y := p.solve(t, p.draw(16, 2)), p.draw(8, 3)
	m := p.reduce(t, solutions, false)
	if d := distance(p.at(t, m, solutions, y), p.solve(t, y)); !(d < 1e-5) {
		t.Errorf("the error is %g", d)
	}
	if sites := len(m.Sites[fem.Interior]); sites > watchedTerms {
		t.Errorf("%d sites are watched", sites)
	}
}

func TestDataThatAreNotAllowedGiveNoSolution(t *testing.T) {
	p := written(mesh.Box(1, 20), equation.Definition{Coefficient: all("a + x1"), Source: all("1")})
	m := p.reduce(t, p.solve(t, p.draw(5, 2)), false)
	weights := must(m.Solve(t.Context(), p.Solver, dense.View(2, 3, []float64{-0.5, 0, 0, 0.5, 0, 0}), nil)).Weights
	if !slices.ContainsFunc(dense.Row(weights, 0), math.IsNaN) || !dense.Finite(dense.Row(weights, 1)...) {
		t.Errorf("the weights are %v", weights.Data)
	}
}

func TestOnlyADefiniteProblemHasAnEnergy(t *testing.T) {
	for _, name := range []string{"convection", "nonlinear"} {
		if _, err := New(t.Context(), ofPreset(name, 4).Solver, Setup{}); !errors.Is(err, ErrNoEnergy) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
