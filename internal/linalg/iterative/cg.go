package iterative

import (
	"context"
	"math"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

const (
	// energyTolerance is about the relative error, in the energy norm, at which a lane stops: far below any fit's.
	energyTolerance = 1e-10
	// maxDrift is the most that rounding may leave of that error, once the residual is computed afresh.
	maxDrift = 1e-4
)

// CG is the method of conjugate gradients, for one goroutine at a time.
type CG struct {
	// Values are the entries of the matrices' lower triangles, which the caller sets before Prepare.
	Values []lanes.Vec
	// Scaled gives each matrix the diagonal of the hierarchy's, by scaling it on both sides. That pays where they
	// differ by a smooth factor, and harms where it jumps, or where a body bends.
	Scaled bool
	// Limit is the most iterations.
	Limit int

	pattern            *sparse.Matrix
	cycle              *cycle
	scale              []lanes.Vec
	direction, product []lanes.Vec
}

// NewCG is for matrices whose lower triangles have this pattern, with all of the diagonal.
func NewCG(pattern *sparse.Matrix, h *Hierarchy) *CG {
	n := pattern.N
	return &CG{Values: vecs(len(pattern.Index)), Limit: MaxIterations, pattern: pattern, cycle: h.newCycle(),
		scale: vecs(n), direction: vecs(n), product: vecs(n)}
}

// Prepare takes in the Values, which it may change.
func (c *CG) Prepare() {
	if !c.Scaled {
		return
	}
	a := c.pattern
	for i := range c.scale {
		c.scale[i] = c.Values[a.Start[i+1]-1]
	}
	lanes.Spread(c.product, c.cycle.diagonal)
	lanes.Div(c.scale, c.product, c.scale)
	lanes.Sqrt(c.scale, c.scale)
	for i := range c.scale {
		own := &c.scale[i]
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			value, other := &c.Values[k], &c.scale[a.Index[k]]
			for l := range lanes.Width {
				value[l] *= own[l] * other[l]
			}
		}
	}
}

// Solve sets x = A⁻¹·rhs in the lanes that are not in skip. Its error is the context's.
func (c *CG) Solve(ctx context.Context, x, rhs []lanes.Vec, skip sparse.Mask) (Outcome, error) {
	residual, correction := c.cycle.ends()
	c.take(rhs)
	clear(x)
	c.cycle.run()
	copy(c.direction, correction)
	first := dot(residual, correction)
	progress := cgProgress{done: skip, first: first, limit: c.Limit}
	for energy := first; progress.goesOn(energy); {
		if err := ctx.Err(); err != nil {
			return Outcome{}, err
		}
		lanes.Symmetric(c.product, c.Values, c.direction, c.pattern.Start, c.pattern.Index)
		step := progress.step(energy, dot(c.direction, c.product))
		lanes.SubScaled(x, c.direction, negated(step))
		lanes.SubScaled(residual, c.product, &step)
		c.cycle.run()
		before := energy
		energy = dot(residual, correction)
		kept := ratio(energy, before, progress.done)
		lanes.ScaleAdd(c.direction, correction, &kept)
	}
	for l, energy := range c.trueEnergy(x, rhs) {
		if !skip[l] && progress.Failures[l] == "" && !(energy <= maxDrift*maxDrift*first[l]) {
			progress.Failures[l] = "the matrix is singular to working precision"
		}
	}
	if c.Scaled {
		lanes.Mul(x, x, c.scale)
	}
	return progress.Outcome, nil
}

// take makes rhs the residual.
func (c *CG) take(rhs []lanes.Vec) {
	if residual, _ := c.cycle.ends(); c.Scaled {
		lanes.Mul(residual, rhs, c.scale)
	} else {
		copy(residual, rhs)
	}
}

// trueEnergy is that of the residual of x. The iteration's own keeps falling even where x has lost all its digits.
func (c *CG) trueEnergy(x, rhs []lanes.Vec) lanes.Vec {
	residual, correction := c.cycle.ends()
	c.take(rhs)
	lanes.Symmetric(c.product, c.Values, x, c.pattern.Start, c.pattern.Index)
	lanes.Sub(residual, residual, c.product)
	c.cycle.run()
	return dot(residual, correction)
}

// ratio is a/b, but 0 in the lanes that are done, so that they stay where they are.
func ratio(a, b lanes.Vec, done sparse.Mask) (quotient lanes.Vec) {
	for l := range quotient {
		if !done[l] {
			quotient[l] = a[l] / b[l]
		}
	}
	return quotient
}

// cgProgress follows each lane's energy: the product of the residual with its correction.
type cgProgress struct {
	Outcome
	done  sparse.Mask
	first lanes.Vec
	limit int
}

func (p *cgProgress) goesOn(energy lanes.Vec) bool {
	for l, done := range p.done {
		switch {
		case done:
			continue
		case math.IsNaN(energy[l]) || math.IsInf(energy[l], 0):
			p.Failures[l] = "the solution overflows, or the matrix is not positive definite"
		case energy[l] <= energyTolerance*energyTolerance*p.first[l]:
		case p.Iterations[l] == p.limit:
			p.Failures[l] = notConverged(p.limit, math.Sqrt(energy[l]/p.first[l]))
		default:
			p.Iterations[l]++
			continue
		}
		p.done[l] = true
	}
	return p.done != sparse.AllLanes
}

// step is how far each lane goes along its direction, in which the matrix has this curvature.
func (p *cgProgress) step(energy, curvature lanes.Vec) lanes.Vec {
	for l, done := range p.done {
		if !done && !(curvature[l] > 0) {
			p.Failures[l] = sparse.ErrIndefinite.Error()
			p.done[l] = true
		}
	}
	return ratio(energy, curvature, p.done)
}
