package sparse

import (
	"math"

	"vmcpipe/internal/linalg/lanes"
)

const (
	// maxCancellation is how much smaller than its diagonal entry a pivot may be.
	// Past it, no more than three digits of the solution are right.
	maxCancellation = 1e13
	// maxResidual bounds |b − Ax| / (|A||x| + |b|), each by its largest entry.
	maxResidual = 1e-13
)

// Mask marks some lanes.
type Mask = [lanes.Width]bool

// AllLanes marks every lane.
var AllLanes = Mask{true, true, true, true, true, true, true, true}

// Batch factors and solves one system in each lane. It is for one goroutine at a
// time, and allocates only when a lane needs pivoting.
type Batch struct {
	// Values are the matrices' entries, in the order of the Plan's pattern.
	// The caller sets them before Factor and leaves them until the last Solve.
	Values []lanes.Vec

	plan       *Plan
	padded     []lanes.Vec // Values and a zero
	factors    []lanes.Vec
	work, more []lanes.Vec
	cancelled  Mask // lanes with a pivot that is mostly rounding error
	// These are here because passing them to a kernel would move them to the heap.
	lo, hi lanes.Vec
}

// NewBatch allocates room for the factors.
func (p *Plan) NewBatch() *Batch {
	entries := len(p.pattern.Index)
	padded := make([]lanes.Vec, entries+1)
	return &Batch{
		Values: padded[:entries:entries], plan: p, padded: padded,
		factors: make([]lanes.Vec, p.spare+lanes.TileSize*lanes.TileSize),
		work:    make([]lanes.Vec, p.pattern.N), more: make([]lanes.Vec, p.pattern.N),
	}
}

// Factor factors Values, by Cholesky or by LU without pivoting.
func (b *Batch) Factor() {
	p, w := b.plan, b.factors
	for i := range p.steps {
		st := &p.steps[i]
		for _, r := range st.loads {
			lanes.Gather(w[r[0]:r[1]], b.padded, p.source[r[0]:])
			if !p.symmetric {
				lanes.Gather(w[p.upper+r[0]:p.upper+r[1]], b.padded, p.source[p.upper+r[0]:])
			}
		}
		if p.symmetric {
			b.finishCholesky(st.from, st.to)
		} else {
			b.finishLU(st.from, st.to)
		}
		lanes.Update(w, st.tiles, int(st.to-st.first), int(p.start[st.first+1]-p.start[st.first]-1))
	}
	b.checkPivots()
}

func (b *Batch) finishCholesky(from, to int32) {
	l, start := b.factors, b.plan.start
	for j := from; j < to; j++ {
		column := l[start[j]:start[j+1]]
		b.more[j] = column[0]
		lanes.PivotCholesky(column)
		for k := j + 1; k < to; k++ {
			lanes.SubScaled(l[start[k]:start[k+1]], column[k-j:], &column[k-j])
		}
	}
}

func (b *Batch) finishLU(from, to int32) {
	l, u, start := b.factors, b.factors[b.plan.upper:], b.plan.start
	for j := from; j < to; j++ {
		column, row := l[start[j]:start[j+1]], u[start[j]:start[j+1]]
		b.more[j] = column[0]
		lanes.PivotLU(column, row)
		for k := j + 1; k < to; k++ {
			lanes.SubScaled(l[start[k]:start[k+1]], column[k-j:], &row[k-j])
			lanes.SubScaled(u[start[k]:start[k+1]], row[k-j:], &column[k-j])
		}
	}
}

// checkPivots compares the diagonal of the matrix with the pivots, which Factor has left in b.more.
func (b *Batch) checkPivots() {
	ratio := b.work
	lanes.Gather(ratio, b.padded, b.plan.diagonal)
	lanes.Div(ratio, ratio, b.more)
	for l, worst := range b.largest(ratio) {
		b.cancelled[l] = !(worst <= maxCancellation)
	}
}

// Solve sets x = A⁻¹·rhs, and marks the lanes whose matrix is singular to working
// precision or whose solution is not finite. x and rhs must not overlap.
//
// Elimination without pivoting is stable only for symmetric matrices. For the
// others Solve checks each lane's residual, and solves a lane that fails again
// with pivoting. It spends no such effort on the lanes in skip, nor marks them.
func (b *Batch) Solve(x, rhs []lanes.Vec, skip Mask) (failed Mask) {
	p := b.plan
	lanes.Gather(b.work, rhs, p.order)
	lanes.Forward(b.work, b.factors, p.start, p.index)
	lanes.Backward(b.work, b.factors[p.upper:], p.start, p.index)
	lanes.Gather(x, b.work, p.position)

	if p.symmetric {
		for l, size := range b.largest(x) {
			failed[l] = !skip[l] && (b.cancelled[l] || math.IsNaN(size))
		}
		return failed
	}
	if skip == AllLanes {
		return failed
	}
	var pivoted Mask
	for l, accurate := range b.checkResidual(x, rhs) {
		if !skip[l] && (b.cancelled[l] || !accurate) {
			pivoted[l] = true
			failed[l] = !b.solvePivoting(x, rhs, l)
		}
	}
	if pivoted != (Mask{}) {
		for l, accurate := range b.checkResidual(x, rhs) {
			failed[l] = failed[l] || pivoted[l] && !accurate
		}
	}
	return failed
}

func (b *Batch) checkResidual(x, rhs []lanes.Vec) (accurate Mask) {
	residual := b.largest(b.residual(x, rhs))
	matrix := b.largest(b.Values)
	solution := b.largest(x)
	load := b.largest(rhs)
	for l := range accurate {
		accurate[l] = residual[l] <= maxResidual*(matrix[l]*solution[l]+load[l])
	}
	return accurate
}

// residual is rhs − A·x, valid until the next use of b.
func (b *Batch) residual(x, rhs []lanes.Vec) []lanes.Vec {
	copy(b.more, rhs)
	b.plan.product.SubFrom(b.more, b.Values, x)
	return b.more
}

// largest is each lane's greatest magnitude, or NaN if the lane is not finite.
func (b *Batch) largest(a []lanes.Vec) (size lanes.Vec) {
	lanes.Range(&b.lo, &b.hi, a)
	for l := range size {
		size[l] = max(0, -b.lo[l], b.hi[l])
	}
	return size
}
