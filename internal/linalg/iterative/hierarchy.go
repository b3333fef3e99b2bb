package iterative

import (
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

// Level is a symmetric positive definite matrix, with what is known of its unknowns.
type Level struct {
	Matrix *sparse.Matrix
	// Coords are the unknowns' positions. Those of one node are consecutive.
	Coords [][3]float64
	// Modes has a column for each vector that the matrix nearly annuls: the constant, or the rigid motions.
	Modes dense.Matrix
	// Coarse, if set, lists some unknowns that make the next level, and Interpolation gives all from those.
	Coarse        []int32
	Interpolation *sparse.Matrix
}

// Hierarchy is a multigrid V-cycle, with a forward sweep of Gauss and Seidel's method before each coarser level and a
// backward one after it. The last level is solved exactly, and may be the only one. Several goroutines may share it.
//
// The cycle works on one array, which has each level's correction x and then its residual b. With the matrix split
// into L + D + Lᵀ and the interpolation P, a level's steps are
//
//	x = D⁻¹(b − Lx),   b′ = −(LP)ᵀx,   the next level's, which give x′,   x = x − D⁻¹(LPx′ + Lᵀx).
type Hierarchy struct {
	diagonal []float64 // of the first matrix
	levels   []sweeps
	exact    *sparse.Panels
	last     span
}

// span is where a level's vectors are in the cycle's array.
type span struct{ first, size int }

func (s span) x(array []lanes.Vec) []lanes.Vec { return array[s.first:][:s.size] }
func (s span) b(array []lanes.Vec) []lanes.Vec { return array[s.first+s.size:][:s.size] }
func (s span) end() int                        { return s.first + 2*s.size }

// sweeps are a level's steps.
type sweeps struct {
	own, next              span
	down, restrict, upward lanes.Linear
	descending             []int32 // the rows of upward
}

// leastFill is about the least size of a factor in three dimensions, relative to its matrix.
const leastFill = 3

// NewHierarchy coarsens until the factor of a level has no more entries than the budget.
func NewHierarchy(level Level, budget int) (*Hierarchy, error) {
	h := &Hierarchy{diagonal: diagonalOf(level.Matrix), last: span{size: level.Matrix.N}}
	if slices.ContainsFunc(h.diagonal, func(d float64) bool { return !(d > 0) }) {
		return nil, sparse.ErrIndefinite
	}
	for {
		if leastFill*len(level.Matrix.Index) <= budget {
			if analysis := sparse.Order(level.Matrix, level.Coords, budget); analysis != nil {
				var err error
				h.exact, err = analysis.Panels(level.Matrix)
				return h, err
			}
		}
		interpolation, next := level.coarsen()
		size := len(next.Coords)
		product := sparse.Product(level.Matrix, interpolation, size)
		next.Matrix = sparse.Product(interpolation.Transpose(size), product, size)
		h.addLevel(level.Matrix, interpolation, size)
		level = next
	}
}

// Levels counts the last one too.
func (h *Hierarchy) Levels() int { return len(h.levels) + 1 }

func diagonalOf(a *sparse.Matrix) []float64 {
	diagonal := make([]float64, a.N)
	for i := range int32(a.N) {
		if k := a.Find(i, i); k >= 0 {
			diagonal[i] = a.Value[k]
		}
	}
	return diagonal
}

// rows collects a Linear.
type rows struct{ lanes.Linear }

func newRows(count, terms int) *rows {
	return &rows{lanes.Linear{Start: make([]int32, 1, count+1), Index: make([]int32, 0, terms),
		Weight: make([]float64, 0, terms)}}
}

func (r *rows) add(index int, weight float64) {
	r.Index = append(r.Index, int32(index))
	r.Weight = append(r.Weight, weight)
}

func (r *rows) end() { r.Start = append(r.Start, int32(len(r.Index))) }

// addLevel puts the unknown that a sweep has just computed last in each sum, so that the processor need not wait.
func (h *Hierarchy) addLevel(a, interpolation *sparse.Matrix, coarseSize int) {
	own := h.last
	next := span{own.end(), coarseSize}
	diagonal := diagonalOf(a)
	half := len(a.Index)/2 + a.N
	down := newRows(a.N, half)
	coupling := sparse.NewBuilder(coarseSize) // −LP
	for i := range a.N {
		down.add(own.first+own.size+i, 1/diagonal[i])
		columns, values := a.Row(i)
		for k := 0; int(columns[k]) < i; k++ {
			down.add(own.first+int(columns[k]), -values[k]/diagonal[i])
			coupling.AddRow(-values[k], interpolation, columns[k])
		}
		down.end()
		coupling.EndRow()
	}
	upward := newRows(a.N, half+len(coupling.Index))
	var descending []int32
	for i := a.N - 1; i >= 0; i-- {
		upward.add(own.first+i, 1)
		columns, values := coupling.Row(i)
		for k, column := range columns {
			upward.add(next.first+int(column), values[k]/diagonal[i])
		}
		columns, values = a.Row(i)
		for k := len(columns) - 1; int(columns[k]) > i; k-- {
			upward.add(own.first+int(columns[k]), -values[k]/diagonal[i])
		}
		upward.end()
		descending = append(descending, int32(own.first+i))
	}
	restriction := coupling.Transpose(coarseSize)
	restrict := lanes.Linear{Start: restriction.Start, Index: restriction.Index, Weight: restriction.Value}
	h.levels = append(h.levels, sweeps{own, next, down.Linear, restrict, upward.Linear, descending})
	h.last = next
}

// cycle is one goroutine's room for a Hierarchy.
type cycle struct {
	*Hierarchy
	array, work []lanes.Vec
}

func (h *Hierarchy) newCycle() *cycle { return &cycle{h, vecs(h.last.end()), vecs(h.exact.Room())} }

// ends are the residual that run reads, and the correction that it writes.
func (c *cycle) ends() (residual, correction []lanes.Vec) {
	first := span{size: len(c.diagonal)}
	return first.b(c.array), first.x(c.array)
}

func (c *cycle) run() {
	for i := range c.levels {
		level := &c.levels[i]
		level.down.Apply(level.own.x(c.array), c.array)
		level.restrict.Apply(level.next.b(c.array), level.own.x(c.array))
	}
	c.exact.Solve(c.last.x(c.array), c.last.b(c.array), c.work)
	for i := len(c.levels) - 1; i >= 0; i-- {
		c.levels[i].upward.ApplyAt(c.array, c.levels[i].descending)
	}
}
