package als

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/tt"
)

const (
	defaultMaxSweeps  = 100  // a bound on the work; stagnation usually comes long before
	defaultStagnation = 1e-3 // a sweep that gains less of the squared misfit is not worth the next
	defaultPatience   = 4    // sweeps, since the validation misfit does not fall steadily
)

// roundoff is the gain, relative to the squared values, that rounding errors alone can give.
const roundoff = 1e-28

// Options steer Refine. The zero value is a good choice for least squares.
type Options struct {
	Penalty    float64  // weight of |∇u|² in the loss; only for scalar values
	MaxSweeps  int      // default 100
	Stagnation float64  // stop when a sweep gains less than this part of the squared misfit; default 1e-3
	Validation *Samples // if set, the iterate that fits these best is returned, the start included
	Patience   int      // sweeps without a better validation misfit before stopping; default 4
}

// Result is a fitted train. Its misfits are absolute, as in [Samples.Misfit].
type Result struct {
	Train            *tt.Train
	Misfit           float64
	ValidationMisfit float64 // 0 without validation samples
	Sweeps           int
}

// Refine lowers the loss from start, which it leaves alone, keeping its degrees and ranks.
// Without a penalty, a ridge that vanishes with the misfit holds back the high degrees.
func Refine(ctx context.Context, start *tt.Train, samples Samples, options Options) (Result, error) {
	s, err := newSweeper(start, samples, options.Penalty)
	if err != nil {
		return Result{}, err
	}
	s.use(samples)
	var best Result
	if v := options.Validation; v != nil {
		if err := checkShapes(start, *v); err != nil {
			return Result{}, fmt.Errorf("validation samples: %w", err)
		}
		best = Result{Train: start.Clone(), ValidationMisfit: v.Misfit(start)}
	}
	maxSweeps := cmp.Or(options.MaxSweeps, defaultMaxSweeps)
	patience := cmp.Or(options.Patience, defaultPatience)
	for stale := 0; best.Sweeps < maxSweeps && stale < patience; {
		stagnant, err := s.sweep(ctx, cmp.Or(options.Stagnation, defaultStagnation), nil)
		if err != nil {
			return Result{}, err
		}
		best.Sweeps++
		if options.Validation != nil {
			stale++
			t := s.result()
			if misfit := options.Validation.Misfit(t); misfit < best.ValidationMisfit {
				best.Train, best.ValidationMisfit = t, misfit
				stale = 0
			}
		}
		if stagnant {
			break
		}
	}
	if best.Train == nil {
		best.Train = s.result()
	}
	best.Misfit = samples.Misfit(best.Train)
	return best, nil
}

// sweeper holds an iterate, divided by the loss's unit.
type sweeper struct {
	loss  Loss
	stack *Stack
	train *tt.Train
}

func checkShapes(t *tt.Train, samples Samples) error {
	if err := samples.Check(len(t.Bases)); err != nil {
		return err
	}
	if samples.V.Cols != t.Outputs() {
		return fmt.Errorf("the samples have %d outputs and the tensor train has %d", samples.V.Cols, t.Outputs())
	}
	return nil
}

func newSweeper(start *tt.Train, samples Samples, penalty float64) (*sweeper, error) {
	if err := start.Validate(); err != nil {
		return nil, err
	}
	if err := checkShapes(start, samples); err != nil {
		return nil, err
	}
	if penalty < 0 || !dense.Finite(penalty) {
		return nil, fmt.Errorf("the gradient penalty is %g; it must be finite and not negative", penalty)
	}
	logarithmic := slices.ContainsFunc(start.Bases, func(b poly.Basis) bool { return b.IsMapped() })
	if penalty > 0 && (start.Outputs() > 1 || logarithmic) {
		return nil, errors.New("a gradient penalty needs scalar values, " +
			"and polynomials in the parameters rather than their logarithms")
	}
	s := &sweeper{loss: Loss{Unit: samples.Unit(), Penalty: penalty}, train: start.Clone()}
	floats.Scale(1/s.loss.Unit, s.train.Cores[0].Data)
	for m := range start.Bases { // ranks above what the cores to the left can span would leave H singular
		s.train.OrthogonalizeLeft(m)
	}
	return s, nil
}

func (s *sweeper) use(samples Samples) { s.stack = NewStack(samples, s.train.Bases, s.loss) }

func (s *sweeper) result() *tt.Train {
	t := s.train.Clone()
	floats.Scale(s.loss.Unit, t.Cores[0].Data)
	return t
}

// sweep solves for each core in turn. If judge is set, it prunes each core after its solve.
func (s *sweeper) sweep(ctx context.Context, stagnation float64, judge *pruner) (stagnant bool, err error) {
	t, last := s.train, len(s.train.Bases)
	t.OrthogonalizeAllRight()
	misfit := s.stack.Rewind(t)
	gain, ridge := 0.0, 0.0
	if s.loss.Penalty == 0 {
		ridge = min(misfit, 1) / float64(s.stack.samples)
	}
	if judge != nil {
		judge.witness.Rewind(t)
	}
	for m := range t.Cores {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		if m > 0 || m == last || t.Outputs() > 1 { // a scalar's core 0 is only a factor of the next
			p := newLocalProblem(s.stack, t.Cores[m], ridge)
			fall, err := p.solve(ctx, judge != nil)
			if err == nil && judge != nil && m > 0 {
				err = judge.prune(t, m, p.hessian)
			}
			if err != nil {
				return false, err
			}
			gain += fall
		}
		if m < last {
			t.OrthogonalizeLeft(m)
			s.stack.Advance(t.Cores[m])
			if judge != nil {
				judge.witness.Advance(t.Cores[m])
			}
		}
	}
	if math.IsNaN(dense.Norm(t.Cores[last].Tall())) {
		return false, errOverflow
	}
	return gain <= stagnation*misfit+roundoff, nil
}
