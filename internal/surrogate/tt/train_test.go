package tt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
)

func newRand() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func normals(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func someBases(dim int) []poly.Basis {
	return slices.Repeat([]poly.Basis{poly.Hermite(0.2, 1.5), poly.Legendre(-2, 3), poly.Jacobi(2, 0.7, -3, 3)},
		dim)[:dim]
}

func randomTrain(rng *rand.Rand, outputs, dim int) *Train {
	t := &Train{Bases: someBases(dim)}
	left, size := 1, outputs
	for m := range dim + 1 {
		right := 1
		if m < dim {
			right += rng.IntN(6)
		}
		t.Cores = append(t.Cores, Core{left, size, right, normals(rng, left*size*right)})
		left, size = right, 1+rng.IntN(4)
	}
	return t
}

// eachTrain runs check on trains of 0 to 5 parameters.
func eachTrain(t *testing.T, check func(t *testing.T, rng *rand.Rand, train *Train)) {
	rng := newRand()
	for trial := range 90 {
		train := randomTrain(rng, 1+rng.IntN(5), trial%6)
		before := train.Clone()
		t.Run(fmt.Sprint(trial), func(t *testing.T) { check(t, rng, train) })
		if !slices.EqualFunc(train.Cores, before.Cores, func(a, b Core) bool { return slices.Equal(a.Data, b.Data) }) {
			t.Fatal("the train was changed")
		}
	}
}

// expand multiplies the train out, one coefficient at a time.
func expand(t *Train) (indices [][]uint8, coefficients []float64) {
	sizes := []int{1}
	for _, c := range t.Cores[1:] {
		sizes = append(sizes, c.Size)
	}
	for _, degrees := range combin.Cartesian(sizes) {
		index := []uint8{}
		for _, k := range degrees[1:] {
			index = append(index, uint8(k))
		}
		indices = append(indices, index)
		for degrees[0] = range t.Outputs() {
			row := []float64{1}
			for m, c := range t.Cores {
				next := make([]float64, c.Right)
				for a, v := range row {
					floats.AddScaled(next, v, c.Data[(a*c.Size+degrees[m])*c.Right:][:c.Right])
				}
				row = next
			}
			coefficients = append(coefficients, row[0])
		}
	}
	return indices, coefficients
}

func sumTerms(indices [][]uint8, coefficients []float64, bases []poly.Basis, y []float64) []float64 {
	u := make([]float64, len(coefficients)/len(indices))
	for j, index := range indices {
		product := 1.0
		for m, k := range index {
			p := make([]float64, k+1)
			bases[m].Eval(y[m], p)
			product *= p[k]
		}
		floats.AddScaled(u, product, coefficients[j*len(u):][:len(u)])
	}
	return u
}

func at(t *Train, y []float64) []float64 {
	u := make([]float64, t.Outputs())
	t.Evaluate(y, u)
	return u
}

func expectNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, 2) <= tolerance*(1+floats.Norm(want, 2))) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestEvaluate(t *testing.T) {
	eachTrain(t, func(t *testing.T, rng *rand.Rand, train *Train) {
		n := 2*evaluationBlock + 5
		dim := len(train.Bases)
		outputs := train.Outputs()
		y := normals(rng, n*dim)
		u := make([]float64, n*outputs)
		train.Evaluate(y, u)
		train.Evaluate(nil, nil)
		indices, coefficients := expand(train)
		for _, i := range []int{0, evaluationBlock, n - 1} {
			point, row := y[i*dim:][:dim], u[i*outputs:][:outputs]
			expectNear(t, "value", row, sumTerms(indices, coefficients, train.Bases, point), 1e-11)
			expectNear(t, "the row alone", at(train, point), row, 0)
		}
	})
}

func TestDerivativesMatchDifferences(t *testing.T) {
	eachTrain(t, func(t *testing.T, rng *rand.Rand, train *Train) {
		dim := len(train.Bases)
		outputs := train.Outputs()
		y, sens := normals(rng, dim), normals(rng, outputs)
		jacobian, gradient := make([]float64, outputs*dim), make([]float64, dim)
		for m := range dim {
			above, below := slices.Clone(y), slices.Clone(y)
			above[m] += 1e-5
			below[m] -= 1e-5
			for s, v := range at(train, above) {
				jacobian[s*dim+m] = (v - at(train, below)[s]) / 2e-5
				gradient[m] += sens[s] * jacobian[s*dim+m]
			}
		}
		expectNear(t, "Jacobian", train.Jacobian(y), jacobian, 1e-7)
		expectNear(t, "gradient", train.Gradient(y, sens), gradient, 1e-7)
	})
}

// partialVariances sums the squares of distinct terms, of which the first is the constant.
func partialVariances(indices [][]uint8, coefficients []float64) (first, total, variance []float64) {
	dim, outputs := len(indices[0]), len(coefficients)/len(indices)
	variance, first, total = make([]float64, outputs), make([]float64, dim*outputs), make([]float64, dim*outputs)
	for j, index := range indices[1:] {
		active := len(slices.DeleteFunc(slices.Clone(index), func(k uint8) bool { return k == 0 }))
		for s, c := range coefficients[(j+1)*outputs:][:outputs] {
			variance[s] += c * c
			for m, k := range index {
				if k > 0 {
					total[m*outputs+s] += c * c
				}
				if k > 0 && active == 1 {
					first[m*outputs+s] += c * c
				}
			}
		}
	}
	return first, total, variance
}

func TestSobolOfManyParameters(t *testing.T) {
	const outputs, dim = 60, passesWorthFactoring + 8
	indices, coefficients := decayingTerms(150, outputs, dim)
	train, _, err := FromTerms(t.Context(), indices, coefficients, someBases(dim), 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	f, all, v, err := train.Add(1e12, Constant(coefficients[:outputs], train.Bases)).Sobol(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	first, total, variance := partialVariances(indices, coefficients)
	expectNear(t, "Sobol", slices.Concat(f, all, v), slices.Concat(first, total, variance), 1e-13)
}

func TestStatisticsMatchTheCoefficients(t *testing.T) {
	eachTrain(t, func(t *testing.T, _ *rand.Rand, train *Train) {
		outputs := train.Outputs()
		indices, coefficients := expand(train)
		first, total, variance := partialVariances(indices, coefficients)
		expectNear(t, "mean", train.Mean(), coefficients[:outputs], 1e-13)
		expectNear(t, "variance", train.Variance(), variance, 1e-13)
		expectNear(t, "norm", []float64{train.Norm()}, []float64{floats.Norm(coefficients, 2)}, 1e-13)
		// A mean this large would leave nothing of the variance in E[u²] − E[u]².
		shifted := train.Add(1e12, Constant(slices.Repeat([]float64{1}, outputs), train.Bases))
		for _, candidate := range []*Train{train, shifted} {
			f, all, v, err := candidate.Sobol(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			expectNear(t, "Sobol", slices.Concat(f, all, v), slices.Concat(first, total, variance), 1e-12)
		}
	})
}

func TestAlgebra(t *testing.T) {
	eachTrain(t, func(t *testing.T, rng *rand.Rand, a *Train) {
		b := randomTrain(rng, a.Outputs(), len(a.Bases))
		y := normals(rng, len(a.Bases))
		sum := a.Add(-2, b)
		want := at(a, y)
		floats.AddScaled(want, -2, at(b, y))
		expectNear(t, "sum", at(sum, y), want, 1e-12)
		expectNear(t, "dot", []float64{a.Dot(a) - 4*a.Dot(b) + 4*b.Dot(b)}, []float64{sum.Norm() * sum.Norm()}, 1e-12)
		weights := normals(rng, 2*a.Outputs())
		expectNear(t, "functionals", at(a.Contract(weights), y),
			[]float64{floats.Dot(weights[:a.Outputs()], at(a, y)), floats.Dot(weights[a.Outputs():], at(a, y))}, 1e-12)
		left := a.Clone()
		for m := range a.Bases {
			left.OrthogonalizeLeft(m)
			rank := left.Cores[m].Right
			expectNear(t, "Gram matrix", dense.Gram(true, left.Cores[m].Tall()).Data, dense.Identity(rank, rank).Data,
				1e-14)
		}
		expectNear(t, "orthogonalised", at(left, y), at(a, y), 1e-12)
	})
}

func TestTruncationReportsItsError(t *testing.T) {
	eachTrain(t, func(t *testing.T, _ *rand.Rand, train *Train) {
		norm := train.Norm()
		indices, coefficients := expand(train)
		fromTerms := func(tolerance float64, maxRank int) (*Train, float64) {
			r, discarded, err := FromTerms(t.Context(), indices, coefficients, train.Bases, tolerance, maxRank)
			if err != nil {
				t.Fatal(err)
			}
			return r, discarded
		}
		for i, round := range []func(float64, int) (*Train, float64){train.Round, train.RoundKeepingMean, fromTerms} {
			for _, tolerance := range []float64{0, 1e-3 * norm, 0.3 * norm, 5 * norm} {
				for maxRank := range 3 {
					r, discarded := round(tolerance, maxRank)
					if err := r.Validate(); err != nil {
						t.Fatal(err)
					}
					missed := r.Add(-1, train).Norm()
					if !(math.Abs(missed-discarded) <= 1e-13*norm+1e-3*tolerance) ||
						maxRank == 0 && missed > tolerance+1e-13*norm {
						t.Errorf("method %d: error %g, reported %g, allowed %g", i, missed, discarded, tolerance)
					}
					if maxRank > 0 && slices.Max(append(r.Ranks(), 1)) > maxRank {
						t.Errorf("method %d: ranks %v exceed %d", i, r.Ranks(), maxRank)
					}
					if i > 0 && floats.Distance(r.Mean(), train.Mean(), 2) > 1e-14*norm {
						t.Errorf("method %d changed the mean", i)
					}
				}
			}
		}
	})
}

func TestRoundFindsTheLeastRanks(t *testing.T) {
	eachTrain(t, func(t *testing.T, _ *rand.Rand, train *Train) {
		tolerance := 1e-11 * train.Norm()
		once, _ := train.Round(tolerance, 0)
		twice, _ := train.Add(1, train).RoundKeepingMean(tolerance, 0)
		zero, _ := train.Add(-1, train).Round(tolerance, 0)
		if !slices.Equal(once.Ranks(), twice.Ranks()) || slices.Max(append(zero.Ranks(), 1)) != 1 {
			t.Errorf("ranks %v, of the double %v, of zero %v", once.Ranks(), twice.Ranks(), zero.Ranks())
		}
	})
}

// decayingTerms is like a fit of a smooth field: few active parameters in each term, and falling coefficients.
func decayingTerms(terms, outputs, dim int) (indices [][]uint8, coefficients []float64) {
	rng := newRand()
	indices = [][]uint8{make([]uint8, dim)}
	coefficients = normals(rng, terms*outputs)
	for seen := map[string]bool{}; len(indices) < terms; {
		index := slices.Clone(indices[int(float64(len(indices))*rng.Float64()*rng.Float64())])
		index[int(math.Pow(float64(dim+1), rng.Float64()))-1]++
		if !seen[string(index)] {
			seen[string(index)] = true
			indices = append(indices, index)
		}
	}
	for i := range coefficients {
		coefficients[i] /= math.Pow(float64(1+i/outputs), 2) * float64(1+i%outputs)
	}
	return indices, coefficients
}

func TestFromSparseTerms(t *testing.T) {
	indices, coefficients := decayingTerms(120, 7, 30)
	// No constant term, and one term twice.
	indices[0] = indices[5]
	bases := someBases(30)
	degrees := make([]int, 30)
	for _, index := range indices {
		for m, k := range index {
			degrees[m] = max(degrees[m], int(k))
		}
	}
	train, _, err := FromTerms(t.Context(), indices, coefficients, bases, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	y := normals(newRand(), 30)
	expectNear(t, "value", at(train, y), sumTerms(indices, coefficients, bases, y), 1e-12)
	if !slices.Equal(train.Degrees(), degrees) {
		t.Errorf("degrees %v, want %v", train.Degrees(), degrees)
	}
}

func TestBadTermsAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		indices      [][]uint8
		coefficients []float64
	}{
		"none": {}, "ragged": {[][]uint8{{0}, {1}}, []float64{1, 2, 3}}, "short index": {[][]uint8{{}}, []float64{1}},
		"degree": {[][]uint8{{poly.MaxDegree + 1}}, []float64{1}}, "NaN": {[][]uint8{{1}}, []float64{math.NaN()}},
	} {
		if _, _, err := FromTerms(t.Context(), c.indices, c.coefficients, someBases(1), 0, 0); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, building := FromTerms(ctx, [][]uint8{{1}}, []float64{1}, someBases(1), 0, 0)
	_, _, _, contracting := randomTrain(newRand(), 3, 3).Sobol(ctx)
	if !errors.Is(building, context.Canceled) || !errors.Is(contracting, context.Canceled) {
		t.Errorf("got %v and %v", building, contracting)
	}
}

func TestValidate(t *testing.T) {
	for name, damage := range map[string]func(*Train){
		"no cores":    func(t *Train) { t.Cores = nil },
		"short data":  func(t *Train) { t.Cores[1].Data = nil },
		"rank":        func(t *Train) { t.Cores[1] = NewCore(2, 1, 1) },
		"last rank":   func(t *Train) { t.Cores[2] = NewCore(1, 1, 2) },
		"empty":       func(t *Train) { t.Cores[0] = NewCore(1, 0, 1) },
		"degree":      func(t *Train) { t.Cores[1] = NewCore(1, poly.MaxDegree+2, 1) },
		"infinite":    func(t *Train) { t.Cores[2].Data[0] = math.Inf(-1) },
		"basis scale": func(t *Train) { t.Bases[0].Scale = 0 },
	} {
		train := Constant([]float64{1, 2}, someBases(2))
		damage(train)
		if train.Validate() == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func BenchmarkTrain(b *testing.B) {
	for _, shape := range [][3]int{{700, 300, 20}, {4000, 300, 20}, {700, 300, 200}} {
		indices, coefficients := decayingTerms(shape[0], shape[1], shape[2])
		build := func() *Train {
			train, _, err := FromTerms(b.Context(), indices, coefficients, someBases(shape[2]), 5e-6, 300)
			if err != nil {
				b.Fatal(err)
			}
			return train
		}
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			train := build()
			one, _ := train.Contract(slices.Repeat([]float64{1}, shape[1])).Round(5e-6, 0)
			y := normals(newRand(), 1e4*shape[2])
			u := make([]float64, 1e4)
			run := func(name string, work func()) {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						work()
					}
				})
			}
			run("FromTerms", func() { build() })
			run("Round", func() { train.Round(1e-4, 0) })
			run("Sobol", func() { _, _, _, _ = train.Sobol(b.Context()) })
			run("Evaluate1e4", func() { one.Evaluate(y, u) })
		})
	}
}
