package fem

import (
	"context"
	"fmt"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

const (
	maxNewtonSteps = 100
	maxHalvings    = 20
	// A lane has converged once its estimated error is this small beside its solution.
	newtonTolerance = 1e-12
	// A lane keeps its Jacobian while each step is this small beside the last.
	fastContraction = 0.1
	// Steps this small beside the solution are not damped: rounding hides what they gain.
	safeStep = 1e-7
)

// newtonWork is a worker's room for the iteration.
type newtonWork struct {
	jacobian       *sparse.Batch
	flow, slope    []lanes.Vec // Ku and −∂k/∂u
	residual, step []lanes.Vec
	previous       []lanes.Vec // the iterate before the step
	anchor         []lanes.Vec // the iterate at which each lane took its Jacobian
	damping        lanes.Vec   // minus the share of the step that each lane takes
}

// start is a first iterate: centre + slopes·y, over the first few parameters.
type start struct {
	centre, slopes []float64
	parameters     int
}

// learnStart expands the solution to first order about y = 0. From there most
// samples converge in three steps, with one Jacobian.
func (s *Solver) learnStart() error {
	const maxParameters = 3 * lanes.Width // each costs a solve, and the later ones matter little
	// of the difference quotients: far above the tolerance, and small beside a parameter
	const h = 1e-3
	size, width := len(s.unknown), s.problem.Parameters
	centre := make([]float64, size)
	if failures, err := s.Solve(context.Background(), make([]float64, width), centre); err != nil || failures != nil {
		return err
	}
	s.newton.starts = []start{{centre: make([]float64, s.free)}, s.newton.starts[0]}
	best := &s.newton.starts[0]
	for v, i := range s.unknown {
		if int(i) < s.free {
			best.centre[i] = centre[v]
		}
	}

	count := min(width, maxParameters)
	y, u := make([]float64, count*width), make([]float64, count*size)
	for m := range count {
		y[m*width+m] = h
	}
	if failures, err := s.Solve(context.Background(), y, u); err != nil || failures != nil {
		return err
	}
	best.parameters = count
	best.slopes = make([]float64, s.free*count)
	for v, i := range s.unknown {
		for m := 0; m < count && int(i) < s.free; m++ {
			best.slopes[int(i)*count+m] = (u[m*size+v] - centre[v]) / h
		}
	}
	return nil
}

// solveQuasilinear tries each start in turn on the lanes that have not converged.
func (w *worker) solveQuasilinear(ctx context.Context, skip sparse.Mask) error {
	for _, first := range w.newton.starts {
		if skip == sparse.AllLanes {
			break
		}
		lanes.Combine(w.newtonWork.previous, first.centre, first.slopes, w.y[:first.parameters])
		blend(w.u, w.newtonWork.previous, skip)
		causes, err := w.iterate(ctx, skip)
		if err != nil {
			return err
		}
		for l, cause := range causes {
			if !skip[l] {
				w.causes[l] = cause
				skip[l] = cause == ""
			}
		}
	}
	return nil
}

// iterate runs Newton's method on the lanes that are not done. Each lane decides
// alone when to renew its Jacobian, how far to step and when to stop. When one
// renews, the others get the Jacobian that they had, from their anchors.
func (w *worker) iterate(ctx context.Context, done sparse.Mask) (causes [lanes.Width]string, err error) {
	n := &w.newtonWork
	fail := func(l int, why string) {
		done[l] = true
		causes[l] = "the Newton iteration did not converge: " + why
	}
	keep := done // the lanes that keep their Jacobian
	norm := w.evaluate()
	moved := w.largest(w.u)
	for iteration := 0; done != sparse.AllLanes; iteration++ {
		if err := ctx.Err(); err != nil {
			return causes, err
		}
		if keep != sparse.AllLanes {
			blend(n.anchor, w.u, keep)
			w.factorJacobian()
		}
		// Old factors need no check of their own: the line search is one.
		singular := n.jacobian.Solve(n.step, n.residual, keep)
		step, size := w.largest(n.step), w.largest(w.u)
		var safe, final sparse.Mask
		for l := range done {
			if singular[l] {
				fail(l, "its Jacobian is singular")
			}
			// The error left after a step is about the step times the contraction.
			contraction := 1.0
			if iteration > 0 && step[l] < moved[l] {
				contraction = step[l] / moved[l]
			}
			safe[l] = step[l] <= safeStep*size[l]
			final[l] = done[l] || safe[l] && contraction*step[l] <= newtonTolerance*size[l]
		}
		if final == sparse.AllLanes {
			n.damping = lanes.Splat(-1)
			w.move(w.u, done)
			break
		}
		stuck := w.searchLine(&norm, done, safe, keep)
		for l := range done {
			switch {
			case final[l]:
				done[l] = true
			case stuck[l] && !keep[l]:
				fail(l, fmt.Sprintf("no step reduces the residual %.3g", norm[l]))
			case iteration == maxNewtonSteps-1:
				fail(l, fmt.Sprintf("after %d steps the residual is %.3g", maxNewtonSteps, norm[l]))
			}
			keep[l] = done[l] || n.damping[l] == -1 && step[l] <= fastContraction*moved[l]
			moved[l] = -n.damping[l] * step[l]
		}
	}
	return causes, nil
}

// searchLine moves each lane along its step, halving it until the residual's norm
// falls. It marks the lanes where that fails, which stay where they were. A step from
// an old Jacobian is not worth halving.
func (w *worker) searchLine(norm *lanes.Vec, done, safe, old sparse.Mask) (stuck sparse.Mask) {
	const sufficientDecrease = 1e-4 // the customary constant in Armijo's rule
	n := &w.newtonWork
	copy(n.previous, w.u)
	n.damping = lanes.Splat(-1)
	still := done
	for halvings := 0; ; halvings++ {
		w.move(n.previous, still)
		reached := w.evaluate()
		settled := true
		for l := range still {
			if still[l] || safe[l] || reached[l] < (1+sufficientDecrease*n.damping[l])*norm[l] {
				continue
			}
			settled = false
			n.damping[l] /= 2
			if old[l] || halvings == maxHalvings {
				stuck[l], still[l] = true, true
				n.damping[l] = 0
			}
		}
		if settled {
			*norm = reached
			return stuck
		}
	}
}

// move sets the iterate to from plus the damped step, which it clears in the lanes that stay still.
func (w *worker) move(from []lanes.Vec, still sparse.Mask) {
	n, u := &w.newtonWork, w.u[:w.free]
	for l, stays := range still {
		for i := 0; stays && i < len(u); i++ {
			n.step[i][l] = 0
		}
	}
	copy(u, from)
	lanes.SubScaled(u, n.step, &n.damping)
}

// blend copies src to the start of dst, but for the lanes to keep.
func blend(dst, src []lanes.Vec, keep sparse.Mask) {
	if keep == (sparse.Mask{}) {
		copy(dst, src)
		return
	}
	for l, kept := range keep {
		for i := 0; !kept && i < len(src); i++ {
			dst[i][l] = src[i][l]
		}
	}
}

// largest is each lane's greatest magnitude, or NaN if the lane is not finite.
func (w *worker) largest(a []lanes.Vec) (size lanes.Vec) {
	lanes.Range(&w.lo, &w.hi, a)
	for l := range size {
		size[l] = max(0, -w.lo[l], w.hi[l])
	}
	return size
}
