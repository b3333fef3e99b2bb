package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/fit/greedy"
	"vmcpipe/internal/surrogate/tt"
)

// ladderBudget bounds a ladder's arithmetic: the sum over its sweeps of samples × unknowns² per core.
const ladderBudget = 2e10

// ladder raises a train's ranks and degrees for as long as that pays. It judges
// by the misfit and the count of unknowns, and so needs no held-out points.
type ladder struct {
	target
	data   als.Samples
	caps   []int   // on the degrees
	spread float64 // RMS distance of the values from their mean
	goal   float64
	budget float64

	best   *tt.Train
	score  float64
	limits limits
}

// rung is a fitted train with its misfit on the samples, and the one to expect on others.
type rung struct {
	train         *tt.Train
	misfit, score float64
}

func (t target) newLadder(rows []int) *ladder {
	l := &ladder{target: t, data: t.samples(rows), score: math.Inf(1)}
	l.spread = math.Sqrt(floats.Sum(columnVariances(t.values, t.points.weights)))
	l.goal = max(t.aim*t.harmonicNorm(), 10*roundoff*l.data.Unit())
	for _, basis := range t.bases {
		limit := basis.Size() - 1
		if t.Degree > 0 {
			limit = min(limit, t.Degree)
		}
		l.caps = append(l.caps, limit)
	}
	return l
}

// allow sets the budget to this fold's share of total.
func (l *ladder) allow(total float64) { l.budget = total / float64(len(l.points.folds)) }

// climb fits rank after rank, each from the one before or from the rounded
// expansion. It gives up after two ranks in a row that gain little.
func (l *ladder) climb(ctx context.Context, start greedy.Expansion) error {
	l.allow(ladderBudget)
	var last rung
	for rank, idle := 1, 0; idle < 2 && l.score > l.goal && l.budget > 0; rank += 1 + rank/4 {
		rank = min(rank, l.rankLimit())
		rounded, _, err := tt.FromTerms(ctx, start.Indices, start.Coefficients.Data, l.bases, 0, rank+2)
		if err != nil {
			return err
		}
		rounded, _ = rounded.Round(0, rank)
		from := als.Grow(rounded, l.raised(rounded.Degrees(), nil), rank, rank, l.Seed)
		if last.train != nil && last.misfit < l.data.Misfit(from) {
			from = als.Grow(last.train, l.raised(last.train.Degrees(), nil), rank, rank, l.Seed+uint64(rank))
		}
		r, err := l.fitDegrees(ctx, from)
		if err != nil || r.train == nil {
			return err
		}
		if idle++; r.score < 0.9*l.score {
			idle = 0
		}
		last = r
		l.offer(r)
		if rank == l.rankLimit() {
			break
		}
	}
	return nil
}

// simplify cuts the best train down hard and fits it again. Sweeps crawl towards
// an exact train while they carry ranks and degrees that it does not have.
func (l *ladder) simplify(ctx context.Context) error {
	l.allow(ladderBudget)
	for l.best != nil && l.score > l.goal && l.budget > 0 {
		smaller := prune(l.best, 2*l.score)
		if unknowns(smaller) >= unknowns(l.best) {
			break
		}
		r, err := l.refine(ctx, smaller, l.data)
		if err != nil || r.score >= l.score {
			return err
		}
		l.offer(r)
	}
	return nil
}

// offer keeps r if it is the best so far.
func (l *ladder) offer(r rung) {
	if r.score < l.score {
		l.best, l.score = r.train, r.score
		l.limits = limits{aim: l.aim > 0 && r.score <= l.goal, rank: slices.Max(r.train.Ranks()) == l.MaxRank, degree: l.degreeLimits(r)}
	}
}

// fitDegrees refines a train, drops the degrees that it does not need, and adds
// two where it needs its highest, until that gains little.
func (l *ladder) fitDegrees(ctx context.Context, train *tt.Train) (best rung, err error) {
	best.score = math.Inf(1)
	for l.budget > 0 {
		for l.load(train) > 0.7 && slices.Max(train.Degrees()) > 1 {
			train = withDegrees(train, lowered(train.Degrees()))
		}
		if l.load(train) > 0.7 {
			break
		}
		r, err := l.refine(ctx, train, l.data)
		if err != nil {
			return best, err
		}
		tried := r.train.Degrees()
		if pruned := prune(r.train, l.chance(r)); unknowns(pruned) < unknowns(r.train) {
			smaller, err := l.refine(ctx, pruned, l.data)
			if err != nil {
				return best, err
			}
			if smaller.score < r.score || smaller.score <= l.goal {
				r = smaller
			}
		}
		gained := r.score < 0.8*best.score
		if r.score < best.score {
			best = r
		}
		degrees := l.raised(r.train.Degrees(), tried)
		if !gained || best.score <= l.goal || slices.Equal(degrees, r.train.Degrees()) {
			break
		}
		train = als.Grow(r.train, degrees, 0, 0, 0)
	}
	return best, nil
}

// raised adds two to each degree, so that a missing odd or even one does not end
// the growth. Degrees that were tried that high and dropped again get one.
func (l *ladder) raised(degrees, tried []int) []int {
	for m, degree := range degrees {
		step := 2
		if tried != nil && tried[m] >= degree+2 {
			step = 1
		}
		degrees[m] = min(degree+step, l.caps[m])
	}
	return degrees
}

// lowered takes one off the highest degrees.
func lowered(degrees []int) []int {
	top := slices.Max(degrees) - 1
	for m := range degrees {
		degrees[m] = min(degrees[m], top)
	}
	return degrees
}

func (l *ladder) refine(ctx context.Context, train *tt.Train, data als.Samples) (rung, error) {
	var sweep float64
	for _, c := range train.Cores[1:] {
		sweep += float64(data.Y.Rows) * float64(len(c.Data)) * float64(min(len(c.Data), 256)+16)
	}
	sweeps := max(2, int(min(150, l.budget/sweep)))
	r, err := als.Refine(ctx, train, data, als.Options{MaxSweeps: sweeps, Stagnation: 0.01})
	if err != nil {
		return rung{}, err
	}
	l.budget -= float64(r.Sweeps) * sweep
	// Generalised cross-validation, squared: the sweeps also choose, and so overfit more than a linear fit.
	return rung{r.Train, r.Misfit, r.Misfit / math.Pow(1-l.load(train), 2)}, nil
}

// load is the number of unknowns per datum.
func (l *ladder) load(train *tt.Train) float64 {
	first := train.Cores[0]
	own := unknowns(train) - len(first.Data) + first.Right*first.Right
	perOutput := float64(first.Right) * float64(first.Size-first.Right) / float64(first.Size)
	return (float64(own)/float64(first.Right) + perOutput) / float64(l.data.Y.Rows)
}

// unknowns is the dimension of the manifold of trains of that shape.
func unknowns(train *tt.Train) int {
	count := 1
	for _, c := range train.Cores {
		count += len(c.Data) - c.Right*c.Right
	}
	return count
}

// chance is the size that the misfit alone would give a coefficient.
func (l *ladder) chance(r rung) float64 {
	return max(r.misfit/math.Sqrt(float64(l.data.Y.Rows)*(1-l.load(r.train))), roundoff*l.data.Unit())
}

// prune drops the ranks and top degrees whose coefficients are not clearly above chance.
func prune(train *tt.Train, chance float64) *tt.Train {
	train, _ = train.Round(3*chance, 0)
	degrees := train.Degrees()
	for m, sizes := range degreeSizes(train) {
		c := train.Cores[m+1]
		for degrees[m] > 0 && sizes[degrees[m]] < chance*(1+math.Sqrt(2*float64(c.Left*c.Right))) {
			degrees[m]--
		}
	}
	train, _ = withDegrees(train, degrees).Round(0, 0)
	return train
}

// degreeLimits tells whether a degree at its cap carries much more than the error.
func (l *ladder) degreeLimits(r rung) bool {
	for m, size := range topDegreeSizes(r.train) {
		if r.train.Cores[m+1].Size > l.caps[m] && size > r.score {
			return true
		}
	}
	return false
}

// withDegrees cuts a train's polynomials off at the given degrees.
func withDegrees(train *tt.Train, degrees []int) *tt.Train {
	cut := &tt.Train{Cores: slices.Clone(train.Cores), Bases: train.Bases}
	for m, degree := range degrees {
		c := train.Cores[m+1]
		kept := dense.Clone(dense.Slice(c.Wide(), 0, c.Left, 0, (degree+1)*c.Right))
		cut.Cores[m+1] = tt.Core{Left: c.Left, Size: degree + 1, Right: c.Right, Data: kept.Data}
	}
	return cut
}

// degreeSizes[m][k] is the norm of the train's part of degree k in parameter m.
func degreeSizes(train *tt.Train) [][]float64 {
	train = train.Clone()
	for m := len(train.Bases); m > 0; m-- {
		train.OrthogonalizeRight(m)
	}
	sizes := make([][]float64, len(train.Bases))
	for m := range sizes {
		train.OrthogonalizeLeft(m)
		for k := range train.Cores[m+1].Size {
			sizes[m] = append(sizes[m], dense.Norm(train.Cores[m+1].Slice(k)))
		}
	}
	return sizes
}
