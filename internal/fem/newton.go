package fem

import (
	"context"
	"fmt"

	"vmcpipe/internal/lanes"
	"vmcpipe/internal/sparse"
)

const (
	maxNewtonSteps = 100
	maxHalvings    = 20
	// A lane has converged once a step is this small beside its solution.
	newtonTolerance = 1e-12
	// A lane keeps its Jacobian while each step is this small beside the last.
	fastContraction = 0.1
	// Steps this small beside the solution are not damped: rounding hides what they gain.
	safeStep = 1e-6
)

// newtonWork is a worker's room for the iteration.
type newtonWork struct {
	flow, slope    []lanes.Vec // Ku and −∂k/∂u
	residual, step []lanes.Vec
	previous       []lanes.Vec // the iterate before the step
	anchor         []lanes.Vec // the iterate at which each lane took its Jacobian
	damping        lanes.Vec
}

// solveCentre finds the solution at y = 0, which is close to that of most samples.
func (s *Solver) solveCentre() {
	w := s.newWorker()
	if w.solveBatch(context.Background(), 1) == nil && w.causes[0] == "" {
		centre := make([]float64, s.free)
		for i := range centre {
			centre[i] = w.u[i][0]
		}
		s.newton.starts = append([][]float64{centre}, s.newton.starts...)
	}
	s.release(w)
}

// solveQuasilinear tries each start in turn on the lanes that have not converged.
func (w *worker) solveQuasilinear(ctx context.Context, skip sparse.Mask) error {
	for _, start := range w.newton.starts {
		if all(skip) {
			break
		}
		for l := range skip {
			if !skip[l] {
				w.causes[l] = ""
			}
		}
		for i, x := range start {
			blend(&w.u[i], lanes.Splat(x), skip)
		}
		if err := w.iterate(ctx, skip); err != nil {
			return err
		}
		for l := range skip {
			skip[l] = skip[l] || w.causes[l] == ""
		}
	}
	return nil
}

// iterate runs Newton's method on the lanes that are not done. Each lane decides
// alone when to renew its Jacobian, how far to step and when to stop. When one
// renews, the others get the Jacobian that they had, from their anchors.
func (w *worker) iterate(ctx context.Context, done sparse.Mask) error {
	n, u := &w.newtonWork, w.u[:w.free]
	fail := func(l int, why string) {
		done[l], w.causes[l] = true, "the Newton iteration did not converge: "+why
	}
	keep := done // the lanes that keep their Jacobian
	norm, last := w.evaluate(), w.largest(w.u)
	copy(n.anchor, w.u)
	for range maxNewtonSteps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if !all(keep) {
			for i := range u {
				blend(&n.anchor[i], u[i], keep)
			}
			w.factorJacobian()
		}
		singular := w.system.Solve(n.step, n.residual, done)
		step, size := w.largest(n.step), w.largest(w.u)
		var safe sparse.Mask
		for l := range done {
			if singular[l] {
				fail(l, "its Jacobian is singular")
			}
			safe[l] = step[l] <= safeStep*size[l]
		}
		stuck := w.searchLine(&norm, done, safe, keep)
		for l := range done {
			switch {
			case done[l]:
			case stuck[l] && !keep[l]:
				fail(l, fmt.Sprintf("no step reduces the residual %.3g", norm[l]))
			case step[l] <= newtonTolerance*size[l]:
				done[l] = true
			}
			keep[l] = done[l] || n.damping[l] == -1 && step[l] <= fastContraction*last[l]
		}
		if last = step; all(done) {
			return nil
		}
	}
	for l := range done {
		if !done[l] {
			fail(l, fmt.Sprintf("after %d steps the residual is %.3g", maxNewtonSteps, norm[l]))
		}
	}
	return nil
}

// searchLine moves each lane along its step, halving it until the residual's norm
// falls. It marks the lanes where that fails, which stay where they were. A step from
// an old Jacobian is not worth halving.
func (w *worker) searchLine(norm *lanes.Vec, done, safe, old sparse.Mask) (stuck sparse.Mask) {
	n, u := &w.newtonWork, w.u[:w.free]
	copy(n.previous, u)
	n.damping = lanes.Splat(-1) // negated, for SubScaled
	still := done
	for halvings := 0; ; halvings++ {
		if still != (sparse.Mask{}) {
			for i := range n.step {
				step := lanes.Vec{}
				blend(&step, n.step[i], still)
				n.step[i] = step
			}
		}
		copy(u, n.previous)
		lanes.SubScaled(u, n.step, &n.damping)
		reached := w.evaluate()
		settled := true
		for l := range still {
			if still[l] || safe[l] || reached[l] <= (1+1e-4*n.damping[l])*norm[l] {
				continue
			}
			settled = false
			n.damping[l] /= 2
			if old[l] || halvings == maxHalvings {
				stuck[l], still[l] = true, true
			}
		}
		if settled {
			*norm = reached
			return stuck
		}
	}
}

// blend sets dst to src, but for the lanes to keep.
func blend(dst *lanes.Vec, src lanes.Vec, keep sparse.Mask) {
	for l, kept := range keep {
		if !kept {
			dst[l] = src[l]
		}
	}
}

func all(m sparse.Mask) bool {
	for _, set := range m {
		if !set {
			return false
		}
	}
	return true
}

// largest is each lane's greatest magnitude, or NaN if the lane is not finite.
func (w *worker) largest(a []lanes.Vec) (size lanes.Vec) {
	lanes.Range(&w.lo, &w.hi, a)
	for l := range size {
		size[l] = max(0, -w.lo[l], w.hi[l])
	}
	return size
}
