package asd

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/preset"
	"vmcpipe/internal/prob/poly"
)

// solvedProblem is the paper's problem I on mesh 32, in coordinates where the H1 seminorm is Euclidean.
type solvedProblem struct {
	bases          []poly.Basis
	y, v, lift     dense.Matrix // the training values are v·lift
	freshY, freshV dense.Matrix
}

func solveAffine(t testing.TB, seed uint64) solvedProblem {
	const training, all = 1000, 1500
	settings := preset.Defaults("affine")
	settings.Mesh = 32
	solver, err := preset.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	factor, err := sparse.Cholesky(fem.Stiffness(solver.Mesh(), fem.OuterBoundary(solver.Mesh())), nil)
	if err != nil {
		t.Fatal(err)
	}
	var p solvedProblem
	random := rand.New(rand.NewPCG(seed, 0))
	parameters := settings.Parameters()
	y, u, v := dense.New(all, len(parameters)), dense.New(all, factor.Size), dense.New(all, len(factor.Order))
	for m, parameter := range parameters {
		p.bases = append(p.bases, parameter.Basis())
		for i := range all {
			dense.Row(y, i)[m] = parameter.Quantile(random.Float64())
		}
	}
	if failures, err := solver.Solve(t.Context(), y.Data, u.Data); err != nil || len(failures) > 0 {
		t.Fatal(failures, err)
	}
	factor.Forward(u.Data, v.Data)
	known := dense.Slice(v, 0, training, 0, v.Cols)
	p.lift = dense.SVD(known, 1e-5*dense.Norm(known), 0).Vt
	p.y = dense.Slice(y, 0, training, 0, y.Cols)
	p.v = dense.MulNT(known, p.lift)
	p.freshY, p.freshV = dense.Slice(y, training, all, 0, y.Cols), dense.Slice(v, training, all, 0, v.Cols)
	return p
}

// freshError is the mean relative error on samples that the fit has not seen.
func (p solvedProblem) freshError(fit Result) (mean float64) {
	projected := dense.New(p.freshY.Rows, p.v.Cols)
	fit.Train.Evaluate(p.freshY.Data, projected.Data)
	predicted := dense.Mul(projected, p.lift)
	for i := range predicted.Rows {
		truth := dense.Row(p.freshV, i)
		mean += floats.Distance(dense.Row(predicted, i), truth, 2) / floats.Norm(truth, 2) / float64(predicted.Rows)
	}
	return mean
}

func BenchmarkAffine(b *testing.B) {
	p := solveAffine(b, 1)
	for b.Loop() {
		fit, err := Fit(b.Context(), p.bases, p.y, p.v, nil, Options{})
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(p.freshError(fit), "error")
		b.ReportMetric(float64(fit.Sweeps), "sweeps")
	}
}
