package als

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/tt"
)

const (
	maxGroups      = 16 // of blocks; each is summed on its own
	parallelBlocks = 64 // fewer are not worth a goroutine
)

// Loss says what a Stack measures, beside the samples.
type Loss struct {
	Unit    float64     // the values are divided by it
	Penalty float64     // on |∇u|²; only for scalar values
	Scales  [][]float64 // if set, polynomial k of parameter m is multiplied by Scales[m][k]
}

// Stack is the loss as a function of one core, the others being fixed.
// It is not safe for concurrent use.
type Stack struct {
	loss    Loss
	bases   []poly.Basis
	outputs int
	samples int
	blocks  []block
	groups  [][]block
	scratch []scratch // one per thread

	position    int
	left, right [][]int // the packed layouts of the current core's ranks
	size        int     // of the polynomials that the blocks hold
}

type block struct {
	points rows
	root   rows // √w
	values rows // √w·v

	p, dp rows // the current core's polynomials and their slopes
	// With L the product of the cores to the left, left.gram is w·(LᵀL + penalty·Σ ∂Lᵀ∂L).
	// left.vector is √w·L for scalar values, else w·Lᵀv. At core 0, gram is the one row w.
	left side
	// With R the product of the cores after m, right[m].vector is R, and gram is penalty·Σ ∂R∂Rᵀ.
	right []side
}

type side struct{ vector, gram rows }

type scratch struct {
	a, b, c, d, e, f rows
}

// NewStack copies the samples, which must pass Check.
func NewStack(samples Samples, bases []poly.Basis, loss Loss) *Stack {
	n := samples.V.Rows
	total := samples.totalWeight()
	s := &Stack{loss: loss, bases: bases, outputs: samples.V.Cols, samples: n, blocks: make([]block, (n+width-1)/width)}
	for j := range s.blocks {
		b := &s.blocks[j]
		b.points.resize(len(bases))
		b.root.resize(1)
		b.values.resize(s.outputs)
		b.right = make([]side, len(bases)+1)
		for l := range width {
			i := min(j*width+l, n-1)
			if i == j*width+l {
				b.root[l] = math.Sqrt(samples.weight(i) / total)
			}
			for m, y := range dense.Row(samples.Y, i) {
				b.points[m*width+l] = y
			}
			for k, v := range dense.Row(samples.V, i) {
				b.values[k*width+l] = b.root[l] * (v / loss.Unit)
			}
		}
	}
	count := min(maxGroups, len(s.blocks))
	threads := 1
	for g := range count {
		s.groups = append(s.groups, s.blocks[g*len(s.blocks)/count:(g+1)*len(s.blocks)/count])
	}
	if len(s.blocks) >= parallelBlocks {
		threads = min(runtime.GOMAXPROCS(0), count)
	}
	s.scratch = make([]scratch, threads)
	return s
}

// eachGroup runs work for every group, and raises any panic in the caller's goroutine.
func (s *Stack) eachGroup(work func(group int, w *scratch)) {
	if len(s.scratch) == 1 {
		for g := range s.groups {
			work(g, &s.scratch[0])
		}
		return
	}
	var next atomic.Int64
	var running sync.WaitGroup
	panics := make([]any, len(s.scratch))
	for thread := range s.scratch {
		running.Go(func() {
			defer func() { panics[thread] = recover() }()
			for g := int(next.Add(1)) - 1; g < len(s.groups); g = int(next.Add(1)) - 1 {
				work(g, &s.scratch[thread])
			}
		})
	}
	running.Wait()
	for _, p := range panics {
		if p != nil {
			panic(p)
		}
	}
}

func (s *Stack) eachBlock(work func(group int, b *block, w *scratch)) {
	s.eachGroup(func(g int, w *scratch) {
		for j := range s.groups[g] {
			work(g, &s.groups[g][j], w)
		}
	})
}

// Rewind moves to core 0 of t, and returns the loss without its penalty.
// The local problems are best conditioned if the other cores are right-orthogonal.
func (s *Stack) Rewind(t *tt.Train) (squaredMisfit float64) {
	last, penalised := len(s.bases), s.loss.Penalty > 0
	passages := make([]passage, last+1)
	for m := 1; m <= last; m++ {
		passages[m] = newPassage(t.Cores[m], penalised)
	}
	sums := make([]float64, len(s.groups))
	s.eachBlock(func(g int, b *block, w *scratch) {
		end := &b.right[last]
		for l := range end.vector.resize(1) {
			end.vector[l] = 1
		}
		clear(end.gram.resize(1))
		for m := last; m > 0; m-- {
			s.evaluate(b, m, t.Cores[m].Size, w)
			s.carry(&b.right[m-1], b.right[m], passages[m], b, w)
		}
		residual := w.b.setKronecker(b.root, w.a.setProduct(t.Cores[0].Tall(), b.right[0].vector))
		dense.Axpy(-1, b.values, residual)
		sums[g] += dense.Dot(residual, residual)

		b.left.gram.setSquare(b.root)
		if s.outputs == 1 {
			copy(b.left.vector.resize(1), b.root)
		} else {
			b.left.vector.setKronecker(b.root, b.values)
		}
	})
	s.position, s.size = 0, 0
	return floats.Sum(sums)
}

// Advance fixes the current core as c, whose Tall columns must be orthonormal, and moves to the next.
// c may have another size and right rank than when the stack was rewound.
func (s *Stack) Advance(c tt.Core) {
	c = s.local(c)
	s.prepare(c)
	vectorStart := s.position == 0 && s.outputs > 1
	through := newPassage(reversed(c), !vectorStart && (s.outputs > 1 || s.loss.Penalty > 0))
	s.eachBlock(func(_ int, b *block, w *scratch) {
		next := side{w.e, w.f}
		s.carry(&next, b.left, through, b, w)
		if vectorStart {
			clear(next.gram.resize(triangle(c.Right)))
			for i := range c.Right {
				copy(next.gram.at(packed(i, i)), b.left.gram)
			}
		} else if through.layout == nil {
			next.gram.setSquare(next.vector)
		}
		w.e, w.f = b.left.vector, b.left.gram // the old side becomes scratch
		b.left = next
	})
	s.position++
	s.size = 0
}

// local reads core 0 as a core of degree 0 whose left rank runs over the outputs.
func (s *Stack) local(c tt.Core) tt.Core {
	if s.position == 0 {
		c.Left, c.Size = s.outputs, 1
	}
	return c
}

// prepare makes the polynomials and the layouts fit the local core c.
func (s *Stack) prepare(c tt.Core) {
	if s.size != c.Size {
		s.size = c.Size
		s.eachBlock(func(_ int, b *block, w *scratch) { s.evaluate(b, s.position, c.Size, w) })
	}
	if s.position > 0 && len(s.left) != c.Left {
		s.left = packedLayout(c.Left)
	}
	if len(s.right) != c.Right {
		s.right = packedLayout(c.Right)
	}
}

// evaluate sets b.p, and with a penalty b.dp = √penalty·p′, for core m.
func (s *Stack) evaluate(b *block, m, size int, w *scratch) {
	z := w.a.resize(1)
	var basis poly.Basis
	if m > 0 {
		basis = s.bases[m-1]
		copy(z, b.points.at(m-1))
	}
	basis.EvalMany(z, b.p.resize(size))
	if s.loss.Penalty > 0 {
		clear(b.dp.resize(size).at(0))
		dz := math.Sqrt(s.loss.Penalty) / basis.Scale
		for k := 1; k < size; k++ {
			p := b.p.at(k - 1)
			slope := b.dp.at(k - 1)
			before := b.dp.at(max(k-2, 0))
			next := b.dp.at(k)
			shift, back, scale := basis.A[k-1], basis.B[k-1], 1/basis.B[k]
			for l := range width {
				next[l] = (dz*p[l] + (z[l]-shift)*slope[l] - back*before[l]) * scale
			}
		}
	}
	if s.loss.Scales != nil && m > 0 {
		for k := range size {
			floats.Scale(s.loss.Scales[m-1][k], b.p.at(k))
		}
	}
}

// passage is a core laid out to carry a side from its right rank to its left rank.
type passage struct {
	core   tt.Core
	slices dense.Matrix // (Left·Right) × Size
	layout [][]int      // of the incoming Gram matrices; nil if none are carried
	inner  []int
}

func newPassage(c tt.Core, withGram bool) passage {
	p := passage{core: c}
	if withGram {
		p.slices = dense.New(c.Left*c.Right, c.Size)
		p.layout = packedLayout(c.Right)
		p.inner = firstRows(c.Right)
		for a := range c.Left {
			for k := range c.Size {
				for b, v := range dense.Row(c.Tall(), a*c.Size+k) {
					p.slices.Data[(a*c.Right+b)*c.Size+k] = v
				}
			}
		}
	}
	return p
}

// reversed swaps the left and right index of a core.
func reversed(c tt.Core) tt.Core {
	r := tt.NewCore(c.Right, c.Size, c.Left)
	for a := range c.Left {
		for k := range c.Size {
			for b, v := range dense.Row(c.Tall(), a*c.Size+k) {
				r.Data[(b*c.Size+k)*c.Left+a] = v
			}
		}
	}
	return r
}

// carry sets out.vector = A·vector and out.gram = A·gram·Aᵀ + (A′·vector)(A′·vector)ᵀ, where
// A and A′ are the core contracted with a sample's b.p and b.dp.
func (s *Stack) carry(out *side, in side, through passage, b *block, w *scratch) {
	c := through.core
	if through.layout == nil {
		out.vector.setProduct(c.Wide(), w.a.setKronecker(b.p, in.vector))
		return
	}
	a := w.a.setProduct(through.slices, b.p)
	out.vector.resize(c.Left)
	out.gram.resize(triangle(c.Left))
	for i := range c.Left {
		row := a.from(i * c.Right)
		sumProducts(out.vector.at(i), row, through.inner, in.vector, 1)
		image := w.b.setSymmetricProduct(in.gram, through.layout, row, 1)
		for j := range i + 1 {
			sumProducts(out.gram.at(packed(i, j)), image, through.inner, a.from(j*c.Right), 1)
		}
	}
	if s.loss.Penalty > 0 {
		slope := w.b.setProduct(c.Wide(), w.a.setKronecker(b.dp, in.vector))
		dense.Axpy(1, w.a.setSquare(slope), out.gram)
	}
}
