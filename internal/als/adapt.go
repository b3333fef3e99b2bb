package als

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"vmcpipe/internal/dense"
	"vmcpipe/internal/tt"
)

const (
	// MaxCoreSize is the most entries that Adapt lets a core grow to.
	MaxCoreSize = 2500

	growth       = 2 // of ranks and degrees per round; one degree would stall on odd or even functions
	maxRounds    = 16
	significance = 4 // the least ratio of a kept part's energy to that of its sampling noise
)

// Limits bound what Adapt may choose.
type Limits struct {
	MaxDegree, MaxRank int
	Negligible         float64 // parts with a smaller root mean square are dropped
}

// Adapt lowers the loss on scalar values from start, and chooses the ranks and degrees.
// In rounds it grows them, sweeps, and drops whatever does not stand out from
// the sampling noise, which it measures by how groups of samples disagree.
// limited says that a rank ended at its limit, or that a core was too large to grow.
func Adapt(ctx context.Context, start *tt.Train, samples Samples, penalty float64, limits Limits) (fitted *tt.Train, limited bool, err error) {
	s, err := newSweeper(start, samples, penalty)
	if err != nil {
		return nil, false, err
	}
	if start.Outputs() > 1 {
		return nil, false, errors.New("ranks and degrees adapt only for scalar values")
	}
	negligible := limits.Negligible / s.stack.loss.Unit
	prune := func(m int, p *localProblem) error { return p.prune(s.train, m, negligible*negligible) }
	explorations := 8
	if penalty > 0 { // the start is then close to the minimum
		explorations = 2
	}
	ranks, degrees := s.train.Ranks(), s.train.Degrees()
	seed := math.Float64bits(start.Norm()) // so that a series of calls tries new directions
	for round := range maxRounds {
		wanted := s.train.Degrees()
		for m := range wanted {
			wanted[m] = min(wanted[m]+growth, limits.MaxDegree)
		}
		grown := Grow(s.train, wanted, growth, limits.MaxRank, seed+uint64(round))
		if limited = slices.ContainsFunc(grown.Cores, func(c tt.Core) bool { return len(c.Data) > MaxCoreSize }); limited {
			break
		}
		s.train = grown
		if err := s.settle(ctx, explorations); err != nil {
			return nil, false, err
		}
		if _, err := s.sweep(ctx, 0, prune); err != nil {
			return nil, false, err
		}
		moreRank, moreDegree := raise(ranks, s.train.Ranks()), raise(degrees, s.train.Degrees())
		if moreRank == 0 && moreDegree == 0 {
			break
		}
	}
	if err := s.settle(ctx, 20); err != nil {
		return nil, false, err
	}
	return s.result(), limited || slices.Contains(s.train.Ranks()[min(1, len(ranks)):], limits.MaxRank), nil
}

// raise lifts the records to the values, and returns the largest rise.
func raise(records, values []int) (rise int) {
	for i, v := range values {
		rise, records[i] = max(rise, v-records[i]), max(records[i], v)
	}
	return rise
}

func (s *sweeper) settle(ctx context.Context, sweeps int) error {
	for range sweeps {
		if stagnant, err := s.sweep(ctx, 1e-3, nil); stagnant || err != nil {
			return err
		}
	}
	return nil
}

// prune cuts the degree and then the right rank of core m, which p has just solved for.
func (p *localProblem) prune(t *tt.Train, m int, negligible float64) error {
	c := p.core
	// With the index under test slowest, the smaller models are leading parts of the larger.
	var order []int
	for k := range c.Size {
		for a := range c.Left {
			for b := range c.Right {
				order = append(order, (a*c.Size+k)*c.Right+b)
			}
		}
	}
	model := nested{p.hessian, deviations(p.shares), c.Data}.reordered(order)
	size, err := model.truncate(c.Size, negligible)
	if err != nil {
		return err
	}
	order = order[:0]
	for a := range c.Left {
		for k := range size {
			for b := range c.Right {
				order = append(order, (k*c.Left+a)*c.Right+b)
			}
		}
	}
	model = model.reordered(order)
	c.Size, c.Data = size, model.x
	t.Cores[m] = c
	if c.Right == 1 {
		return nil
	}

	vt := dense.SVD(c.Tall(), 0, 0).Vt
	if vt.Rows == 0 {
		vt = dense.Identity(1, c.Right)
	}
	model = model.rotated(vt)
	rank, err := model.truncate(vt.Rows, negligible)
	if err != nil {
		return err
	}
	t.Cores[m].Right, t.Cores[m].Data = rank, dense.Transpose(dense.View(rank, c.Left*size, model.x)).Data
	next := &t.Cores[m+1]
	next.Left, next.Data = rank, dense.Mul(dense.Slice(vt, 0, rank, 0, vt.Cols), next.Wide()).Data
	return nil
}

// deviations centres the rows, and scales them so that their squares add up to the variance of their sum.
func deviations(shares dense.Matrix) dense.Matrix {
	groups, sum := float64(shares.Rows), sumRows(shares)
	d, factor := dense.New(shares.Rows, shares.Cols), math.Sqrt(groups/max(groups-1, 1))
	for g := range d.Rows {
		dense.Axpy(factor, dense.Row(shares, g), dense.Row(d, g))
		dense.Axpy(-factor/groups, sum, dense.Row(d, g))
	}
	return d
}

// nested is a solved local problem, with samples of the noise in its right-hand side as rows.
type nested struct {
	hessian, noise dense.Matrix
	x              []float64
}

// mapped applies a change of unknowns, which change makes in each row of a matrix.
func (n nested) mapped(change func(dense.Matrix) dense.Matrix) nested {
	return nested{change(dense.Transpose(change(n.hessian))), change(n.noise), change(dense.View(1, len(n.x), n.x)).Data}
}

// reordered keeps the listed unknowns.
func (n nested) reordered(order []int) nested {
	return n.mapped(func(a dense.Matrix) dense.Matrix {
		b := dense.New(a.Rows, len(order))
		for i := range a.Rows {
			from, to := dense.Row(a, i), dense.Row(b, i)
			for j, at := range order {
				to[j] = from[at]
			}
		}
		return b
	})
}

// rotated expresses the fastest index in the rows of vt, and makes it the slowest.
func (n nested) rotated(vt dense.Matrix) nested {
	return n.mapped(func(a dense.Matrix) dense.Matrix {
		others := a.Cols / vt.Cols
		b := dense.New(a.Rows, vt.Rows*others)
		for i := range a.Rows {
			dense.Gemm(false, true, 1, vt, dense.View(others, vt.Cols, dense.Row(a, i)), 0, dense.View(vt.Rows, others, dense.Row(b, i)))
		}
		return b
	})
}

// truncate reads the unknowns as equal parts and keeps those up to the last significant one,
// at least the first. It solves again for the kept ones, in the start of n.x.
//
// With H = UᵀU, a part's squares in U·x are what the loss gains from it over the parts before,
// and its squares in U⁻ᵀ·noise are what it would gain by chance.
func (n *nested) truncate(parts int, negligible float64) (kept int, err error) {
	u, err := factorize(n.hessian)
	if err != nil {
		return 0, err
	}
	x, noise, length := slices.Clone(n.x), dense.Clone(n.noise), len(n.x)/parts
	blas64.Trmv(blas.NoTrans, u.Triangular, vector(x))
	blas64.Trsm(blas.Right, blas.NoTrans, 1, u.Triangular, noise)
	for kept = parts; kept > 1; kept-- {
		part := x[(kept-1)*length : kept*length]
		chance := dense.Norm(dense.Slice(noise, 0, noise.Rows, (kept-1)*length, kept*length))
		if dense.Dot(part, part) > max(significance*chance*chance, negligible) {
			break
		}
	}
	u.N = kept * length
	blas64.Trsv(blas.NoTrans, u.Triangular, vector(x[:u.N]))
	n.x = x
	return kept, nil
}
