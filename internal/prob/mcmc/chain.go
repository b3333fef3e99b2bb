package mcmc

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"vmcpipe/internal/linalg/dense"
)

const (
	// The best acceptance and step of a random walk on a line, from Gelman, Roberts and Gilks,
	// "Efficient Metropolis jumping rules" (1996).
	IdealAcceptance = 0.44
	idealStep       = 2.4 // standard deviations

	// A path of this many sweeps per coordinate has its correlations halved, since they are mostly noise.
	halfTrustSweeps = 20
)

// chain is a Metropolis walk that moves along one row of its frame at a time.
// Each chain adapts on its own, so that agreement between chains means something.
type chain struct {
	energy Energy
	random *rand.Rand
	x      []float64
	level  float64      // the energy at x
	frame  dense.Matrix // frameᵀ·frame is about the covariance
	steps  []float64    // along each row
	moved  []float64    // the way gone, in multiples of the rows
	trial  []float64

	accepted, proposed int
}

func newChain(energy Energy, start Start, random *rand.Rand) *chain {
	d := len(start.Point)
	_, frame := dense.QR(start.Frame) // a triangular frame follows the axes where it can
	return &chain{
		energy: energy,
		random: random,
		x:      slices.Clone(start.Point),
		level:  start.Energy,
		frame:  frame,
		steps:  slices.Repeat([]float64{idealStep}, d),
		moved:  make([]float64, d),
		trial:  make([]float64, d),
	}
}

// sweep proposes a move along each row. A positive rate adapts the steps.
func (c *chain) sweep(rate float64) error {
	for i := range c.steps {
		length := c.steps[i] * c.random.NormFloat64()
		copy(c.trial, c.x)
		dense.Axpy(length, dense.Row(c.frame, i), c.trial)
		level, err := c.energy(c.trial)
		if err != nil {
			return err
		}
		outcome := -IdealAcceptance
		if level-c.level < c.random.ExpFloat64() {
			c.x, c.trial = c.trial, c.x
			c.level = level
			c.moved[i] += length
			c.accepted++
			outcome++
		}
		if rate > 0 {
			c.steps[i] *= math.Exp(rate * outcome)
		}
	}
	c.proposed += len(c.steps)
	return nil
}

// warmUp fits the frame to the covariance of ever longer windows, and then only the steps.
func (c *chain) warmUp(ctx context.Context) error {
	d := len(c.x)
	// The early windows are short, since their frame is poor. The later ones must show d × d correlations.
	windows := []int{100, 200, 400 + 5*d, 800 + 20*d, 300}
	for window, sweeps := range windows {
		path := dense.New(sweeps, d)
		clear(c.moved)
		for i := range sweeps {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := c.sweep(1 / math.Sqrt(float64(i+1))); err != nil {
				return err
			}
			copy(dense.Row(path, i), c.moved)
		}
		if window < len(windows)-1 {
			c.refit(path)
		}
	}
	return nil
}

// refit whitens the frame for a path in its own coordinates. A short path's correlations are shrunk.
func (c *chain) refit(path dense.Matrix) {
	n, d := float64(path.Rows), path.Cols
	centred := dense.Transpose(path)
	for i := range d {
		floats.AddConst(-floats.Sum(dense.Row(centred, i))/n, dense.Row(centred, i))
	}
	covariance := dense.Gram(false, centred)
	trust := n / (n + halfTrustSweeps*float64(d))
	floats.Scale(trust/n, covariance.Data)
	for i := range d {
		covariance.Data[i*d+i] /= trust
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: d, Stride: d, Data: covariance.Data})
	if !ok { // the chain has not moved; its steps go on shrinking
		return
	}
	blas64.Trmm(blas.Left, blas.NoTrans, 1, factor, c.frame)
	for i := range c.steps {
		c.steps[i] = idealStep
	}
}

// draw returns count states as columns, thinning sweeps apart.
func (c *chain) draw(ctx context.Context, count, thinning int) (dense.Matrix, error) {
	states := dense.New(len(c.x), count)
	c.accepted, c.proposed = 0, 0
	for j := range count {
		if err := ctx.Err(); err != nil {
			return states, err
		}
		for range thinning {
			if err := c.sweep(0); err != nil {
				return states, err
			}
		}
		for i, v := range c.x {
			states.Data[i*count+j] = v
		}
	}
	return states, nil
}
