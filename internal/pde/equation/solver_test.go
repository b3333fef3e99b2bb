package equation

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/preset"
	"vmcpipe/internal/prob/param"
)

func uniform(name string, lo, hi float64) param.Parameter {
	return param.Parameter{Name: name, Distribution: param.Uniform, Min: lo, Max: hi}
}

func normal(name string) param.Parameter {
	return param.Parameter{Name: name, Distribution: param.Normal, Std: 1}
}

func constant(name string, value float64) param.Parameter {
	return param.Parameter{Name: name, Distribution: param.Constant, Value: value}
}

func value(text string) Condition { return Condition{Expression: text} }
func flux(text string) Condition  { return Condition{Flux: true, Expression: text} }
func whole(text string) ByRegion  { return ByRegion{"": text} }

func positions(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

func mustNew(t testing.TB, m *mesh.Mesh, parameters []param.Parameter, d Definition) *Problem {
	t.Helper()
	p, err := New(m, parameters, d)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustSolver(t testing.TB, p *Problem) *fem.Solver {
	t.Helper()
	s, err := p.Solver()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func solveWith(t testing.TB, s *fem.Solver, y []float64, parameters int) []float64 {
	t.Helper()
	u := make([]float64, len(y)/parameters*s.Size())
	if failures, err := s.Solve(t.Context(), y, u); err != nil || len(failures) > 0 {
		t.Fatal(failures, err)
	}
	return u
}

func solve(t testing.TB, p *Problem, y []float64) []float64 {
	t.Helper()
	return solveWith(t, mustSolver(t, p), y, len(p.parameters))
}

func draw(parameters []param.Parameter, count int) (y []float64) {
	r := rand.New(rand.NewPCG(5, 6))
	for range count {
		for _, p := range parameters {
			y = append(y, p.Quantile(r.Float64()))
		}
	}
	return y
}

func relativeDifference(got, want []float64) float64 {
	if floats.HasNaN(got) {
		return math.NaN()
	}
	return floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1))
}

type writtenOut struct {
	name, preset string
	definition   Definition
}

// presetsWrittenOut are problems I, II and IV as a user would define them.
func presetsWrittenOut() []writtenOut {
	const mode = "0.625 * m^-2 * sin(floor((m+2)/2)*pi*x1) * sin(ceil((m+2)/2)*pi*x2)"
	field := func(mean string) *Field { return &Field{Parameters: positions(20), Mean: mean, Mode: mode} }
	sum := "1"
	for m := 1; m <= 20; m++ {
		sum += fmt.Sprintf(" + y%d * %s", m, strings.ReplaceAll(mode, "m", fmt.Sprint(m)))
	}
	return []writtenOut{
		{"affine", "affine", Definition{Field: field("1"), Coefficient: whole("field"), Source: whole("1")}},
		{"affine-sum", "affine", Definition{Coefficient: whole(sum), Source: whole("1")}},
		{"lognormal", "lognormal", Definition{Field: field("0"), Coefficient: whole("exp(field)"), Source: whole("1")}},
		{"convection", "convection", Definition{
			Convection: true, Field: field("1"), Coefficient: whole("0.01"), Source: whole("1"),
			Velocity: Velocity{"1 - field", "1 - abs(field)"},
		}},
	}
}

func (w writtenOut) solvers(t testing.TB, n int) (builtIn, own *fem.Solver, parameters []param.Parameter) {
	t.Helper()
	settings := preset.Defaults(w.preset)
	settings.Mesh = n
	builtIn, err := preset.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	problem := mustNew(t, mesh.Square(n), settings.Parameters(), w.definition)
	return builtIn, mustSolver(t, problem), settings.Parameters()
}

func TestPresetsWrittenOutGiveThePresetsSolutions(t *testing.T) {
	for _, w := range presetsWrittenOut() {
		builtIn, own, parameters := w.solvers(t, 24)
		y := draw(parameters, 19)
		difference := relativeDifference(solveWith(t, own, y, 20), solveWith(t, builtIn, y, 20))
		t.Logf("%s differs by %.1e", w.name, difference)
		if !(difference < 1e-12) {
			t.Fail()
		}
	}
}

func TestPoissonIntegral(t *testing.T) {
	const want = 0.0350986116776136
	m := mesh.Square(50)
	weights, err := m.IntegralWeights(mesh.All)
	if err != nil {
		t.Fatal(err)
	}
	p := mustNew(t, m, []param.Parameter{normal("y")}, Definition{Coefficient: whole("1"), Source: whole("1")})
	got := floats.Dot(weights, solve(t, p, []float64{0}))
	t.Logf("∫u = %.16f", got)
	if !(math.Abs(got-want) < 1e-14) {
		t.Fail()
	}
}

// striped has the regions odd and even, in vertical stripes of width 1/n, so neither is contiguous.
func striped(n int) *mesh.Mesh {
	m := mesh.Square(n)
	m.Regions = map[string][]int32{}
	for t := range m.Cells.Len() {
		name := []string{"even", "odd"}[int(m.Centroid(m.Cells.At(t))[0]*float64(n))%2]
		m.Regions[name] = append(m.Regions[name], int32(t))
	}
	return m
}

// Heat flows through layers in series: the temperature rises by q·width/k across each.
func TestLayersInSeries(t *testing.T) {
	const n = 6
	parameters := []param.Parameter{uniform("<script>", 0, 1), uniform("e", 1e8, 2e8), constant("c", 3),
		uniform("q", 1e7, 1e9), normal("y")}
	p := mustNew(t, striped(n), parameters, Definition{
		Field:       &Field{Parameters: []int{4}, Mean: "log(e)", Mode: "c/10"},
		Coefficient: ByRegion{"odd": "exp(field)", "all": "c*e"},
		Boundary:    map[string]Condition{"left": value("c + y"), "right": flux("q")},
	})
	samples := draw(parameters, 11)
	var want []float64
	for y := range slices.Chunk(samples, len(parameters)) {
		k, row := [2]float64{3 * y[1], y[1] * math.Exp(0.3*y[4])}, []float64{3 + y[4]}
		for i := range n {
			row = append(row, row[i]+y[3]/n/k[i%2])
		}
		want = append(want, slices.Repeat(row, n+1)...)
	}
	if difference := relativeDifference(solve(t, p, samples), want); !(difference < 1e-12) {
		t.Errorf("differs by %v", difference)
	}
}

func TestCornersTakeTheMean(t *testing.T) {
	p := mustNew(t, mesh.Square(2), []param.Parameter{normal("y")}, Definition{
		Coefficient: whole("1"),
		Boundary:    map[string]Condition{"left": value("y"), "top": flux("0"), "all": value("2")},
	})
	u := solve(t, p, []float64{10})
	if got := []float64{u[0], u[1], u[2], u[3], u[6], u[8]}; !slices.Equal(got, []float64{6, 2, 2, 10, 10, 2}) {
		t.Errorf("got %v", got)
	}
	if want := []bool{true, true, true, true, false, true, true, false, true}; !slices.Equal(p.Fixed(), want) {
		t.Errorf("fixed: %v", p.Fixed())
	}
}

// With an endless correlation length the field is one number, and the boundary passes it on to u.
func TestCovarianceHasItsMeanAndStdWhateverTheDistribution(t *testing.T) {
	const count = 20_000
	for _, parameter := range []param.Parameter{
		uniform("y", 40, 60),
		{Name: "y", Distribution: param.Normal, Mean: 1e8, Std: 1e5},
		{Name: "y", Distribution: param.LogNormal, Mu: 1, Sigma: 0.3},
		{Name: "y", Distribution: param.LogUniform, Min: 1e-9, Max: 1e-7},
		{Name: "y", Distribution: param.Beta, Alpha: 2, Beta: 5, Min: -1, Max: 3},
	} {
		p := mustNew(t, mesh.Square(2), []param.Parameter{parameter}, Definition{
			Field:       &Field{Parameters: []int{0}, Mean: "7", Covariance: "matern32", Length: 1e6, Std: 0.5},
			Coefficient: whole("1"), Boundary: map[string]Condition{"all": value("field")},
		})
		y, centre := make([]float64, count), make([]float64, count)
		for i := range y {
			y[i] = parameter.Quantile((float64(i) + 0.5) / count)
		}
		u := solve(t, p, y)
		for i := range centre {
			centre[i] = u[9*i+4]
		}
		mean, std := stat.PopMeanStdDev(centre, nil)
		if share, ok := p.VarianceKept(); !(math.Abs(mean-7)+math.Abs(std-0.5) < 1e-3) || !ok || share < 1-1e-9 {
			t.Errorf("%s: mean %v, std %v, share %v", parameter.Distribution, mean, std, share)
		}
	}
}

func TestABadSampleFailsAlone(t *testing.T) {
	for _, d := range []Definition{
		{Coefficient: whole("y + x1/100")},
		{Coefficient: whole("1"), Source: whole("sqrt(y*x1) > 0.5 ? 1 : 0")},
		{Coefficient: whole("1"), Boundary: map[string]Condition{"left": value("log(y)")}},
		{Coefficient: whole("1"), Boundary: map[string]Condition{"left": value("0"), "top": flux("log(y)")}},
	} {
		s := mustSolver(t, mustNew(t, mesh.Square(3), []param.Parameter{normal("y")}, d))
		failures, err := s.Solve(t.Context(), []float64{1, -1, 2}, make([]float64, 3*16))
		if err != nil || len(failures) != 1 || failures[0].Row != 1 {
			t.Errorf("%v: %v, %v", d, failures, err)
		}
	}
}

func BenchmarkAgainstPresets(b *testing.B) {
	const count = 64
	for _, w := range presetsWrittenOut() {
		builtIn, own, parameters := w.solvers(b, 64)
		y := draw(parameters, count)
		u := make([]float64, count*65*65)
		for i, s := range []*fem.Solver{builtIn, own} {
			b.Run(w.name+[]string{"/preset", "/own"}[i], func(b *testing.B) {
				for b.Loop() {
					if failures, err := s.Solve(b.Context(), y, u); err != nil || len(failures) > 0 {
						b.Fatal(failures, err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*count), "µs/sample")
			})
		}
	}
}

func BenchmarkNew(b *testing.B) {
	m := mesh.Square(200)
	parameters := preset.Defaults("affine").Parameters()
	d := presetsWrittenOut()[0].definition
	for b.Loop() {
		mustNew(b, m, parameters, d)
	}
}
