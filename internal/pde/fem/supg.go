package fem

import (
	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/mesh"
)

// chunk is the number of triangles that pass through a chain of kernels together,
// few enough to stay in the first-level cache.
const chunk = 64

// supg holds the terms that streamline upwinding adds. Testing with v + τβ·∇v
// turns κ into the tensor κI + τββᵀ, and adds τfβ·∇v to the load. See Brooks and Hughes,
// "Streamline upwind/Petrov-Galerkin formulations for convection dominated flows" (1982).
type supg struct {
	xx, xy, yy field
	load       [2]field
	diameter   []float64 // each triangle's longest edge
}

func (s *Solver) prepareSUPG() {
	m := s.problem.Mesh
	n := len(m.Triangles)
	s.supg = supg{
		xx: s.newField(n), xy: s.newField(n), yy: s.newField(n),
		load: [2]field{s.newField(n), s.newField(n)}, diameter: make([]float64, n),
	}
	for t := range n {
		a, b, c := m.Corners(t)
		s.supg.diameter[t] = max(mesh.Distance(a, b), mesh.Distance(b, c), mesh.Distance(c, a))
	}
}

// convectionShares appends what triangle t gives to the entry of test function i and trial function j.
func (s *Solver) convectionShares(shares []share, t int, e *element, i, j int) []share {
	test, trial := e.gradient[i], e.gradient[j]
	return append(shares,
		share{s.supg.xx.term(t), e.area * test[0] * trial[0]},
		share{s.supg.xy.term(t), e.area * (test[0]*trial[1] + test[1]*trial[0])},
		share{s.supg.yy.term(t), e.area * test[1] * trial[1]},
		s.input(velocityX, t, e.area/3*trial[0]),
		s.input(velocityY, t, e.area/3*trial[1]))
}

// stabilise computes the terms of supg from the inputs.
func (w *worker) stabilise() {
	g := &w.supg
	for from := 0; from < len(g.diameter); from += chunk {
		to := min(from+chunk, len(g.diameter))
		part := func(f field) []lanes.Vec { return f.in(w.terms)[from:to] }
		kappa, f := part(w.fields[coefficient]), part(w.fields[source])
		bx, by := part(w.fields[velocityX]), part(w.fields[velocityY])
		tau := w.intrinsicTime(kappa, bx, by, g.diameter[from:to])

		x, y := part(g.load[0]), part(g.load[1])
		lanes.Mul(x, tau, bx)
		lanes.Mul(y, tau, by)
		lanes.MulAdd(part(g.xx), x, bx, kappa)
		lanes.Mul(part(g.xy), x, by)
		lanes.MulAdd(part(g.yy), y, by, kappa)
		lanes.Mul(x, x, f)
		lanes.Mul(y, y, f)
	}
}

// intrinsicTime is τ = h/(2|β|)·(coth Pe − 1/Pe), with Pe = |β|h/(2κ).
func (w *worker) intrinsicTime(kappa, bx, by []lanes.Vec, diameter []float64) []lanes.Vec {
	const smallPeclet = 0.01 // below this the formula cancels, and its series takes over
	n := len(kappa)
	h, speed, peclet := w.scratch[0][:n], w.scratch[1][:n], w.scratch[2][:n]
	tau, decay, below := w.scratch[3][:n], w.scratch[4][:n], w.scratch[5][:n]

	lanes.Spread(h, diameter)
	lanes.Mul(speed, bx, bx)
	lanes.MulAdd(speed, by, by, speed)
	lanes.Sqrt(speed, speed)
	lanes.Mul(peclet, speed, h)
	lanes.Affine(below, kappa, 2, 0)
	lanes.Div(peclet, peclet, below)

	// With d = exp(−2Pe), τ = ((1+d)/(1−d)·h/2 − κ/|β|) / |β|.
	lanes.Affine(decay, peclet, -2, 0)
	lanes.Exp(decay, decay)
	lanes.Affine(tau, decay, 1, 1)
	lanes.Affine(below, decay, -2, 2)
	lanes.Div(tau, tau, below)
	lanes.Mul(tau, tau, h)
	lanes.Div(below, kappa, speed)
	lanes.Sub(tau, tau, below)
	lanes.Div(tau, tau, speed)

	lanes.Range(&w.lo, &w.hi, peclet)
	for l, least := range w.lo {
		if least >= smallPeclet {
			continue
		}
		for t, size := range diameter {
			if pe := peclet[t][l]; pe < smallPeclet {
				tau[t][l] = size * size / (4 * kappa[t][l]) * (1.0/3 - pe*pe/45)
			}
		}
	}
	return tau
}
