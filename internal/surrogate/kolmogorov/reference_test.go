package kolmogorov

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// gaussian is V = ½xᵀAx with σ = √2. Implicit Euler keeps u = b·x + xᵀQx + c quadratic.
type gaussian struct {
	a    *mat.SymDense
	b, q []float64
	c    float64
}

// chainOfSprings has 2 on the diagonal and −½ beside it, and starts from x1 + x1·x2.
func chainOfSprings(d int) *gaussian {
	g := &gaussian{a: mat.NewSymDense(d, nil), b: make([]float64, d), q: make([]float64, d*d)}
	for i := range d {
		g.a.SetSym(i, i, 2)
		if i > 0 {
			g.a.SetSym(i, i-1, -0.5)
		}
	}
	g.b[0], g.q[1], g.q[d] = 1, 0.5, 0.5
	return g
}

func quadraticForm(a, x []float64) (sum float64) {
	for i, v := range x {
		sum += v * floats.Dot(a[i*len(x):(i+1)*len(x)], x)
	}
	return sum
}

func (g *gaussian) potential() Function {
	a := mat.DenseCopyOf(g.a).RawMatrix().Data
	return func(x []float64) float64 { return quadraticForm(a, x) / 2 }
}

func (g *gaussian) value(x []float64) float64 {
	return floats.Dot(g.b, x) + quadraticForm(g.q, x) + g.c
}

// step solves (I + hA)b′ = b and Q′ + h(AQ′ + Q′A) = Q in A's eigenvectors.
func (g *gaussian) step(h float64) {
	d := len(g.b)
	var eigen mat.EigenSym
	var v, rotated mat.Dense
	eigen.Factorize(g.a, true)
	eigen.VectorsTo(&v)
	rates := eigen.Values(nil)
	b := mat.NewDense(d, 1, g.b)
	q := mat.NewDense(d, d, g.q)
	rotated.Mul(v.T(), b)
	rotated.Apply(func(i, _ int, x float64) float64 { return x / (1 + h*rates[i]) }, &rotated)
	b.Mul(&v, &rotated)
	rotated.Reset()
	rotated.Product(v.T(), q, &v)
	rotated.Apply(func(i, j int, x float64) float64 { return x / (1 + h*(rates[i]+rates[j])) }, &rotated)
	q.Product(&v, &rotated, v.T())
	g.c += 2 * h * mat.Trace(q)
}

// distance is the relative L²(ρ) error, on exact and independent draws.
func (g *gaussian) distance(train *tt.Train) float64 {
	var cholesky mat.Cholesky
	var upper mat.TriDense
	cholesky.Factorize(g.a)
	cholesky.UTo(&upper)
	random := rand.New(rand.NewPCG(5, 5))
	points := dense.New(20000, len(g.b))
	want := make([]float64, points.Rows)
	for i := range want {
		x := dense.Row(points, i)
		for m := len(x) - 1; m >= 0; m-- {
			row := upper.RawTriangular().Data[m*len(x):][:len(x)]
			x[m] = (random.NormFloat64() - floats.Dot(row[m+1:], x[m+1:])) / upper.At(m, m)
		}
		want[i] = g.value(x)
	}
	return floats.Distance(evaluate(train, points), want, 2) / floats.Norm(want, 2)
}

// evolved runs the whole method.
func evolved(t testing.TB, potential, initial Function, d int, sigma, h float64, steps, count int, seed uint64) State {
	t.Helper()
	draws, err := Sample(t.Context(), potential, d, sigma, count, seed)
	if err != nil || len(draws.Warnings) > 0 {
		t.Fatal(err, draws.Warnings)
	}
	state, err := Start(t.Context(), draws.Points, initial, Options{})
	for i := 0; i < steps && err == nil; i++ {
		state, err = Step(t.Context(), draws.Points, state.Train, h, sigma, Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	return state
}

func (g *gaussian) errorAfter(t testing.TB, h float64, steps, count int, seed uint64) float64 {
	t.Helper()
	state := evolved(t, g.potential(), g.value, len(g.b), math.Sqrt2, h, steps, count, seed)
	for range steps {
		g.step(h)
	}
	t.Logf("N = %d: error %.4f, ranks %v, degrees %v", count, g.distance(state.Train), state.Train.Ranks(),
		state.Train.Degrees())
	return g.distance(state.Train)
}

func doubleWell(x []float64) float64 {
	v := (x[0]*x[0] - 1) * (x[0]*x[0] - 1)
	for _, other := range x[1:] {
		v += other * other / 2
	}
	return v
}

func first(x []float64) float64 { return x[0] }

// doubleWellError compares with implicit Euler on central differences in x1, for σ = 1.
// The initial value, and so the solution, depends on x1 alone.
func doubleWellError(t testing.TB, initial Function, d int, h float64, steps, count int, seed uint64) float64 {
	t.Helper()
	const n, reach = 501, 2.5
	dx := 2 * reach / (n - 1)
	grid := make([]float64, n)
	u := mat.NewVecDense(n, nil)
	system := mat.NewTridiag(n, nil, nil, nil)
	for i := range n {
		x := -reach + float64(i)*dx
		grid[i] = x
		u.SetVec(i, initial([]float64{x}))
		diffusion, drift := h/2/dx/dx, -h*4*x*(x*x-1)/2/dx
		system.SetBand(i, i, 1+2*diffusion)
		for _, side := range []int{-1, 1} {
			j := min(max(i+side, 0), n-1)
			system.SetBand(i, j, system.At(i, j)-diffusion-float64(side)*drift)
		}
	}
	for range steps {
		if err := system.SolveVecTo(u, false, u); err != nil {
			t.Fatal(err)
		}
	}
	train := evolved(t, doubleWell, initial, d, 1, h, steps, count, seed).Train
	random := rand.New(rand.NewPCG(6, 6))
	x := make([]float64, d)
	got := []float64{0}
	var squaredError, squaredNorm float64
	for i := range 20 * n {
		x[0] = grid[i%n]
		for m := 1; m < d; m++ {
			x[m] = random.NormFloat64() / math.Sqrt2
		}
		train.Evaluate(x, got)
		weight := math.Exp(-2 * doubleWell(x[:1]))
		want := u.AtVec(i % n)
		squaredError += weight * (got[0] - want) * (got[0] - want)
		squaredNorm += weight * want * want
	}
	t.Logf("N = %d: error %.4f, ranks %v, degrees %v", count, math.Sqrt(squaredError/squaredNorm), train.Ranks(),
		train.Degrees())
	return math.Sqrt(squaredError / squaredNorm)
}
