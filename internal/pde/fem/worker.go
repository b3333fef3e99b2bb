package fem

import (
	"context"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

// worker is all that one goroutine needs to solve a batch.
type worker struct {
	*Solver
	sample   Sampler
	batch    Batch
	y, terms []lanes.Vec
	system   *sparse.Batch
	factored bool
	coupled  []lanes.Vec
	rhs      []lanes.Vec
	u        []lanes.Vec // in the order of Solver.unknown
	causes   [lanes.Width]string

	scratch    [6][]lanes.Vec
	lo, hi     lanes.Vec
	newtonWork newtonWork
}

func (s *Solver) newWorker() *worker {
	vecs := func(n int) []lanes.Vec { return make([]lanes.Vec, n) }
	w := &worker{
		Solver: s, y: vecs(s.problem.Parameters), terms: vecs(s.terms), system: s.plan.NewBatch(),
		coupled: vecs(len(s.lifting.Pairs)), rhs: vecs(s.free), u: vecs(len(s.unknown)),
	}
	w.terms[0] = lanes.Splat(1)
	var varying [inputs][]lanes.Vec
	for which, d := range s.data {
		if d.Values != nil {
			lanes.Spread(s.fields[which].in(w.terms), d.Values)
		}
		if d.Varies {
			varying[which] = s.fields[which].in(w.terms)
		}
	}
	if given := s.problem.Value.Values; given != nil {
		lanes.Spread(w.u[s.free:], given)
	}
	w.batch = Batch{
		Coefficient: varying[coefficient], Source: varying[source],
		Velocity: [2][]lanes.Vec{varying[velocityX], varying[velocityY]},
		Value:    varying[value], Flux: varying[flux],
	}
	if s.problem.NewSampler != nil {
		w.sample = s.problem.NewSampler()
	}
	for i := range w.scratch {
		w.scratch[i] = vecs(chunk)
	}
	if s.problem.Equation == Quasilinear {
		corners := len(s.newton.corners)
		w.newtonWork = newtonWork{
			flow: vecs(corners), slope: vecs(corners),
			residual: vecs(s.free), step: vecs(s.free), previous: vecs(s.free), anchor: vecs(len(w.u)),
		}
	}
	return w
}

// solveBatch sets u, or a cause of failure, for the first count lanes of y.
func (w *worker) solveBatch(ctx context.Context, count int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if w.sample != nil {
		w.sample(w.y, &w.batch)
	}
	w.checkInputs()
	var skip sparse.Mask
	for l, cause := range w.causes {
		skip[l] = l >= count || cause != ""
	}
	if skip == sparse.AllLanes {
		return nil
	}
	copy(w.u[w.free:], w.batch.Value)
	if w.problem.Equation == Convection {
		w.stabilise()
	}
	w.load.Apply(w.rhs, w.terms)
	if w.problem.Equation == Quasilinear {
		return w.solveQuasilinear(ctx, skip)
	}
	w.solveLinear(skip)
	return nil
}

func (w *worker) checkInputs() {
	clear(w.causes[:])
	for which := range w.data {
		d := &w.data[which]
		if !d.Varies || d.count == 0 {
			continue
		}
		values := w.fields[which].in(w.terms)
		lanes.Range(&w.lo, &w.hi, values)
		for l, least := range w.lo {
			if w.causes[l] == "" && !d.allows(least) {
				w.causes[l] = d.fault(func(i int) float64 { return values[i][l] })
			}
		}
	}
}

func (w *worker) solveLinear(skip sparse.Mask) {
	if w.matrixVaries || !w.factored {
		w.matrix.Apply(w.system.Values, w.terms)
		w.coupling.Apply(w.coupled, w.terms)
		w.system.Factor()
		w.factored = true
	}
	if len(w.coupled) > 0 {
		w.lifting.SubFrom(w.rhs, w.coupled, w.u)
	}
	for l, failed := range w.system.Solve(w.u[:w.free], w.rhs, skip) {
		if failed {
			w.causes[l] = "the matrix is singular to working precision, or the solution overflows; " +
				"look for data that differ by many orders of magnitude"
		}
	}
}

// store writes the first lanes of u as rows.
func (w *worker) store(rows []float64) {
	size := len(w.unknown)
	for from := 0; from < size; from += chunk {
		unknowns := w.unknown[from:min(from+chunk, size)]
		block := w.scratch[0][:len(unknowns)]
		lanes.Gather(block, w.u, unknowns)
		for l := range min(len(rows)/size, lanes.Width) {
			row := rows[l*size+from:][:len(block)]
			for i := range block {
				row[i] = block[i][l]
			}
		}
	}
}
