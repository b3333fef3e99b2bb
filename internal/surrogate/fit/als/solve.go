package als

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

const (
	directLimit = 256 // unknowns up to which H is formed and factored

	// With many samples H is estimated from some of them, and preconditions conjugate gradients.
	samplesPerUnknown = 24
	hessianBudget     = 1e10 // samples × unknowns² that are always affordable

	cgReduction  = 1e-4 // of the squared residual; later sweeps do the rest
	cgIterations = 40

	damping       = 1e-13 // relative to H's diagonal; it shortens steps but does not move the minimum
	dampingGrowth = 100   // after a failed factorisation; a few tries then cover all scales
)

var errOverflow = errors.New("the polynomials overflow at the sample points; " +
	"lower the degree, or check that the points follow the parameters' distributions")

// localProblem is the minimisation over the stack's current core.
type localProblem struct {
	stack *Stack
	core  tt.Core
	ridge []float64 // added to H's diagonal

	hessian dense.Matrix // empty if it was not formed
	factor  cholesky
}

// newLocalProblem adds the prior ridge·2^degree·x² for each entry x.
func newLocalProblem(s *Stack, c tt.Core, ridge float64) *localProblem {
	p := &localProblem{stack: s, core: c, ridge: make([]float64, len(c.Data))}
	shape := s.local(c)
	for i := range p.ridge {
		p.ridge[i] = math.Ldexp(ridge, i/shape.Right%shape.Size)
	}
	return p
}

// solve minimises over p.core in place, and returns how much the loss fell.
func (p *localProblem) solve(ctx context.Context, needHessian bool) (gain float64, err error) {
	s, x := p.stack, p.core.Data
	residual := s.Descent(p.core).Data
	for i := range residual {
		residual[i] -= p.ridge[i] * x[i]
	}
	if !dense.Finite(residual...) {
		return 0, errOverflow
	}
	unknowns := len(x)
	if s.position == 0 {
		unknowns = p.core.Right
	}
	if unknowns > directLimit && !needHessian {
		return p.conjugateGradients(ctx, residual)
	}

	u := float64(unknowns)
	stride := max(1, int(float64(s.samples)/max(samplesPerUnknown*u, hessianBudget/(u*u))))
	p.hessian = s.hessian(p.core, stride)
	for i := range unknowns {
		p.hessian.Data[i*unknowns+i] += p.ridge[i]
	}
	p.factor, err = factorize(p.hessian)
	if err != nil {
		return 0, err
	}
	if stride > 1 {
		return p.conjugateGradients(ctx, residual)
	}
	step := p.factor.solve(residual)
	floats.Add(x, step)
	return dense.Dot(step, residual), nil
}

func (p *localProblem) conjugateGradients(ctx context.Context, residual []float64) (gain float64, err error) {
	direction := p.core
	direction.Data = p.factor.solve(residual)
	energy := dense.Dot(residual, direction.Data)
	goal := cgReduction * energy
	for i := 0; i < cgIterations && energy > goal; i++ {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		image := sumRows(p.stack.residuals(direction, false)) // −H·direction
		for j, d := range direction.Data {
			image[j] -= (p.ridge[j] + damping) * d
		}
		curvature := -dense.Dot(image, direction.Data)
		if !(curvature > 0) {
			break
		}
		length := energy / curvature
		gain += length * energy
		dense.Axpy(length, direction.Data, p.core.Data)
		dense.Axpy(length, image, residual)
		next := p.factor.solve(residual)
		before := energy
		energy = dense.Dot(residual, next)
		dense.Axpy(energy/before, direction.Data, next)
		direction.Data = next
	}
	return gain, nil
}

// cholesky is the upper factor U of H = UᵀU. Its zero value stands for the identity.
type cholesky struct{ blas64.Triangular }

// factorize damps h just enough for it to be positive definite.
func factorize(h dense.Matrix) (cholesky, error) {
	n, trace := h.Rows, 0.0
	for i := range n {
		trace += h.Data[i*n+i]
	}
	for shift := damping; shift < 1 && dense.Finite(trace); shift *= dampingGrowth {
		a := slices.Clone(h.Data)
		for i := range n {
			a[i*n+i] += shift * max(trace/float64(n), damping)
		}
		if u, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: a}); ok {
			return cholesky{u}, nil
		}
	}
	return cholesky{}, errOverflow
}

// solve returns H⁻¹·b for each run of N entries in b.
func (c cholesky) solve(b []float64) []float64 {
	x := slices.Clone(b)
	for i := 0; c.N > 0 && i < len(x); i += c.N {
		blas64.Trsv(blas.Trans, c.Triangular, vector(x[i:i+c.N]))
		blas64.Trsv(blas.NoTrans, c.Triangular, vector(x[i:i+c.N]))
	}
	return x
}

func vector(x []float64) blas64.Vector { return blas64.Vector{N: len(x), Inc: 1, Data: x} }
