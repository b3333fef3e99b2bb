package als

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/tt"
)

func legendre(dim int) []poly.Basis {
	return slices.Repeat([]poly.Basis{poly.Legendre(-1, 1)}, dim)
}

func randomTrain(random *rand.Rand, outputs, dim, rank, degree int) *tt.Train {
	t := &tt.Train{Bases: legendre(dim), Cores: []tt.Core{tt.NewCore(1, outputs, min(rank, outputs))}}
	for m := range dim {
		if m == dim-1 {
			rank = 1
		}
		t.Cores = append(t.Cores, tt.NewCore(t.Cores[m].Right, degree+1, rank))
	}
	for _, c := range t.Cores {
		for i := range c.Data {
			c.Data[i] = random.NormFloat64()
		}
	}
	return t
}

func draw(random *rand.Rand, n, dim, outputs int, f func(y, v []float64)) Samples {
	s := Samples{Y: dense.New(n, dim), V: dense.New(n, outputs)}
	for i := range s.Y.Data {
		s.Y.Data[i] = 2*random.Float64() - 1
	}
	for i := range n {
		f(dense.Row(s.Y, i), dense.Row(s.V, i))
	}
	return s
}

func perturbed(random *rand.Rand, t *tt.Train, size float64) *tt.Train {
	t = t.Clone()
	for _, c := range t.Cores {
		for i := range c.Data {
			c.Data[i] += size * random.NormFloat64()
		}
	}
	return t
}

func TestRefineRecoversExactTrains(t *testing.T) {
	for _, c := range []struct {
		name                          string
		outputs, dim, rank, degree, n int
		scale                         float64
	}{
		{"scalar", 1, 5, 3, 2, 1000, 1},
		{"vector", 30, 4, 3, 3, 500, 1},
		{"one parameter", 2, 1, 2, 6, 50, 1},
		{"conjugate gradients", 12, 3, 8, 4, 800, 1},
		{"many samples", 1, 4, 4, 3, 8000, 1},
		{"tiny", 3, 3, 2, 2, 300, 1e-200},
		{"huge", 3, 3, 2, 2, 300, 1e200},
	} {
		t.Run(c.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			truth := randomTrain(random, c.outputs, c.dim, c.rank, c.degree)
			start := perturbed(random, truth, 0.2)
			floats.Scale(c.scale, truth.Cores[0].Data)
			floats.Scale(c.scale, start.Cores[0].Data)
			samples := draw(random, c.n, c.dim, c.outputs, truth.Evaluate)
			for range c.n {
				samples.Weights = append(samples.Weights, 0.5+random.Float64())
			}
			fit, err := Refine(t.Context(), start, samples, Options{})
			if err != nil {
				t.Fatal(err)
			}
			if e := fit.Train.Add(-1, truth).Norm() / truth.Norm(); !(e < 1e-13) || fit.Sweeps == 100 {
				t.Errorf("error %.1e after %d sweeps", e, fit.Sweeps)
			}
		})
	}
}

// directLoss evaluates the loss without a stack.
func directLoss(t *tt.Train, s Samples, penalty float64) float64 {
	loss := math.Pow(s.Misfit(t), 2)
	for i := range s.Y.Rows {
		g := t.Jacobian(dense.Row(s.Y, i))
		loss += penalty * s.weight(i) / s.totalWeight() * floats.Dot(g, g)
	}
	return loss
}

func TestLocalProblemsMatchTheLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range []struct {
		outputs int
		penalty float64
	}{{1, 0}, {1, 0.3}, {4, 0}} {
		train := randomTrain(random, c.outputs, 4, 3, 2)
		samples := draw(random, 130, 4, c.outputs, randomTrain(random, c.outputs, 4, 2, 3).Evaluate)
		for range 130 {
			samples.Weights = append(samples.Weights, random.Float64())
		}
		stack := NewStack(samples, train.Bases, Loss{Unit: 1, Penalty: c.penalty})
		near := func(what string, got, want float64) {
			if !(math.Abs(got-want) <= 1e-9*math.Abs(want)) {
				t.Errorf("%+v, core %d: %s is %g, want %g", c, stack.position, what, got, want)
			}
		}
		near("misfit", stack.Rewind(train), directLoss(train, samples, 0))
		for m := range train.Cores {
			d := perturbed(random, train, 1).Cores[m]
			along := func(step float64) float64 {
				moved := train.Clone()
				floats.AddScaled(moved.Cores[m].Data, step, d.Data)
				return directLoss(moved, samples, c.penalty)
			}
			near("slope", floats.Dot(stack.Descent(train.Cores[m]).Data, d.Data), (along(-1)-along(1))/4)
			curvature := (along(1)+along(-1))/2 - along(0)
			near("product with H", -floats.Dot(sumRows(stack.residuals(d, false)), d.Data), curvature)
			h := stack.hessian(d, 1)
			near("H", floats.Dot(dense.Mul(dense.View(len(d.Data)/h.Rows, h.Rows, d.Data), h).Data, d.Data), curvature)
			if c.penalty == 0 {
				near("curvature", stack.Curvature(d), curvature)
			}
			if m < len(train.Bases) {
				train.OrthogonalizeLeft(m)
				stack.Advance(train.Cores[m])
			}
		}
	}
}

func TestGrowKeepsTheFunctionAndReachesDistantParameters(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	small := randomTrain(random, 3, 5, 2, 1)
	grown := Grow(small, []int{3, 0, 2, 2, 2}, 3, 4, 1)
	if e := grown.Add(-1, small).Norm() / small.Norm(); e > 1e-14 {
		t.Errorf("growing changed the function by %g", e)
	}
	if !slices.Equal(grown.Degrees(), []int{3, 1, 2, 2, 2}) || !slices.Equal(grown.Ranks(), []int{3, 4, 4, 4, 3}) {
		t.Errorf("degrees %v, ranks %v", grown.Degrees(), grown.Ranks())
	}

	samples := draw(random, 2000, 12, 1, func(y, v []float64) { v[0] = y[0]*y[11] + y[5] })
	start := Grow(tt.Constant([]float64{1}, legendre(12)), slices.Repeat([]int{1}, 12), 2, 0, 1)
	fit, err := Refine(t.Context(), start, samples, Options{})
	if err != nil || fit.Misfit > 1e-12 {
		t.Errorf("misfit %g, error %v", fit.Misfit, err)
	}
}

func TestValidationKeepsTheBestIterate(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	truth := randomTrain(random, 1, 4, 3, 3)
	noisy := draw(random, 150, 4, 1, func(y, v []float64) {
		truth.Evaluate(y, v)
		v[0] += random.NormFloat64()
	})
	clean := draw(random, 100, 4, 1, truth.Evaluate)
	fit, err := Refine(t.Context(), truth, noisy, Options{Validation: &clean})
	if err != nil || fit.ValidationMisfit > 1e-12 || fit.Sweeps != 4 {
		t.Errorf("validation misfit %g after %d sweeps, error %v", fit.ValidationMisfit, fit.Sweeps, err)
	}
}

func TestThreadsDoNotChangeTheBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	truth := randomTrain(random, 1, 3, 2, 2)
	samples := draw(random, 2*parallelBlocks*width, 3, 1, truth.Evaluate)
	var fits []Result
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		fit, err := Refine(t.Context(), truth, samples, Options{Penalty: 0.1})
		if err != nil {
			t.Fatal(err)
		}
		fits = append(fits, fit)
	}
	if !reflect.DeepEqual(fits[0], fits[1]) {
		t.Error("the fits differ")
	}
}

func TestRefineRefusesBadInput(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	train := randomTrain(random, 2, 2, 2, 3)
	for want, spoil := range map[string]func(*Samples, *Options){
		"sample 1 holds": func(s *Samples, _ *Options) { s.V.Data[3] = math.NaN() },
		"2 weights":      func(s *Samples, _ *Options) { s.Weights = []float64{1, 1} },
		"sum to 0":       func(s *Samples, _ *Options) { s.Weights = make([]float64, 20) },
		"outputs":        func(s *Samples, _ *Options) { s.V = dense.New(20, 3) },
		"overflow":       func(s *Samples, _ *Options) { s.Y.Data[0] = 1e200 },
		"scalar":         func(_ *Samples, o *Options) { o.Penalty = 1 },
	} {
		samples := draw(random, 20, 2, 2, train.Evaluate)
		options := Options{}
		spoil(&samples, &options)
		if _, err := Refine(t.Context(), train, samples, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	valid := draw(random, 20, 2, 2, train.Evaluate)
	if _, err := Refine(ctx, train, valid, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

func TestAnEstimatedHessianPreconditions(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 18))
	train := randomTrain(random, 1, 1, 1, 8)
	stack := NewStack(draw(random, 3*maxGroups*width, 1, 1, train.Evaluate), train.Bases, Loss{Unit: 1, Penalty: 0.5})
	stack.Rewind(train)
	train.OrthogonalizeLeft(0)
	stack.Advance(train.Cores[0])
	exact, estimated := newLocalProblem(stack, train.Clone().Cores[1], 0), newLocalProblem(stack, train.Cores[1], 0)
	want, err := exact.solve(t.Context(), true)
	if err != nil {
		t.Fatal(err)
	}
	estimated.factor, err = factorize(stack.hessian(estimated.core, 3))
	if err != nil {
		t.Fatal(err)
	}
	got, err := estimated.conjugateGradients(t.Context(), stack.Descent(estimated.core).Data)
	if err != nil || math.Abs(got/want-1) > 2*cgReduction {
		t.Errorf("gain %g, want %g; error %v", got, want, err)
	}
}
