package fem

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/mesh"
)

// Solver solves a Problem for any number of samples. Several goroutines may use
// it at once. It keeps the workspace of each for later calls, until it is dropped.
type Solver struct {
	problem Problem
	data    [inputs]datum
	unknown []int32 // each vertex's number; the free ones come first
	free    int

	terms        int
	fields       [inputs]field
	matrix, load lanes.Linear
	coupling     lanes.Linear   // the entries between free vertices and boundary values
	lifting      lanes.Bilinear // their products with those values
	matrixVaries bool
	plan         *sparse.Plan
	supg         supg
	newton       quasilinear

	mutex sync.Mutex
	idle  []*worker
}

// New checks a problem and does all the work that does not depend on the sample.
// The Solver refers to the problem's mesh and slices, which must not change.
func New(p Problem) (*Solver, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	s := &Solver{problem: p, terms: 1}
	s.data = s.problem.data()
	coords := s.number()
	for which, d := range s.data {
		// Diffusion needs its fixed inputs only as weights, and so do all equations their boundary data.
		if d.Varies || p.Equation != Diffusion && which < value {
			s.fields[which] = s.newField(d.count)
		}
	}
	s.matrixVaries = p.Coefficient.Varies || p.Velocity[0].Varies || p.Velocity[1].Varies
	switch p.Equation {
	case Convection:
		s.prepareSUPG()
	case Quasilinear:
		s.newton.conductivity = s.newField(len(p.Mesh.Triangles))
	}

	symmetric := p.Equation == Diffusion
	pattern, weights := s.weighBlock(func(row, col int32) bool {
		return int(col) < s.free && (col <= row || !symmetric)
	})
	s.matrix = weights
	s.weighLoad()
	var err error
	s.plan, err = sparse.Analyze(pattern, symmetric, coords)
	if err != nil {
		return nil, err
	}
	if p.Equation == Quasilinear {
		s.prepareQuasilinear(pattern)
		return s, s.learnStart()
	}
	s.weighLifting()
	return s, nil
}

// Mesh is the mesh at whose vertices Solve gives the solutions.
func (s *Solver) Mesh() *mesh.Mesh { return s.problem.Mesh }

// Solve sets each row of u to the solution, at every vertex, for the same row of y.
// Both are row-major. It lists the samples that failed, in order, and sets their
// rows to NaN. An error means that the context ended or the sizes do not agree.
func (s *Solver) Solve(ctx context.Context, y, u []float64) ([]Failure, error) {
	size, parameters := len(s.unknown), s.problem.Parameters
	rows := len(u) / size
	if len(u) != rows*size || len(y) != rows*parameters {
		return nil, fmt.Errorf(
			"%d parameter values and %d solution values are not the same number of rows of %d and %d",
			len(y), len(u), parameters, size)
	}
	w := s.acquire()
	defer s.release(w)
	var failures []Failure
	for first := 0; first < rows; first += lanes.Width {
		count := min(lanes.Width, rows-first)
		for m := range w.y {
			for l := range lanes.Width { // spare lanes repeat the last sample
				w.y[m][l] = y[(first+min(l, count-1))*parameters+m]
			}
		}
		if err := w.solveBatch(ctx, count); err != nil {
			return nil, err
		}
		w.store(u[first*size : (first+count)*size])
		for l, cause := range w.causes[:count] {
			if cause != "" {
				failures = append(failures, Failure{first + l, cause})
				copy(u[(first+l)*size:], slices.Repeat([]float64{math.NaN()}, size))
			}
		}
	}
	return failures, nil
}

func (s *Solver) acquire() *worker {
	s.mutex.Lock()
	last := len(s.idle) - 1
	if last < 0 {
		s.mutex.Unlock()
		return s.newWorker()
	}
	defer s.mutex.Unlock()
	w := s.idle[last]
	s.idle = s.idle[:last]
	return w
}

func (s *Solver) release(w *worker) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.idle = append(s.idle, w)
}
