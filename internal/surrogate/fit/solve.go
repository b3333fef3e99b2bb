package fit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/fit/greedy"
	"vmcpipe/internal/surrogate/tt"
)

// maxSeparate is the most unrelated outputs that are fitted one by one. A joint
// fit shares its terms, so one noisy output would cost the others their accuracy.
const maxSeparate = 16

// truncation is the part of a fit's error that making a train of it may add. The two add in squares.
const truncation = 0.15

// capCost is the factor by which a cap must raise the error to be blamed for it.
const capCost = 1.2

const (
	// exactError is a relative error that rounding alone explains.
	exactError = 10 * roundoff
	// A fold's search has gone astray if its error is this many times the median fold's.
	astray = 100
)

// model is a function of the coordinates, with the evidence for it.
type model struct {
	train      *tt.Train          // nil if it is no train
	mixture    *surrogate.Mixture // nil if it is just that train
	class      string             // among Best's candidates, if that is not its method
	candidates []Candidate        // that it was chosen from
	method     string
	terms      int
	variances  []float64    // per coordinate
	predicted  dense.Matrix // at the held-out points, by fits that had not seen them
	miss       float64      // mean distance of those from the truth
	limits     limits
	expansion  greedy.Expansion // that the train stands for, if any
	tails      surrogate.Tails  // zero if they are not known
	// outputTails replace them where the outputs were fitted one by one.
	outputTails []surrogate.Tails
	outlook     outlook // of a Gaussian process
	virtual     virtualMisses
}

func (m *model) function() *surrogate.Mixture {
	if m.mixture != nil {
		return m.mixture
	}
	return surrogate.Of(surrogate.TrainPart{Train: m.train})
}

func (m *model) name() string { return cmp.Or(m.class, m.method) }

// at gives a row of values for each row of x.
func (m *model) at(x dense.Matrix) dense.Matrix {
	f := m.function()
	values := dense.New(x.Rows, f.Outputs())
	f.Evaluate(x.Data, values.Data)
	return values
}

// limits says what, other than the samples, held a fit back.
type limits struct{ aim, degree, rank, terms bool }

func (a limits) or(b limits) limits {
	return limits{a.aim || b.aim, a.degree || b.degree, a.rank || b.rank, a.terms || b.terms}
}

// target is the coordinates that one model is fitted to.
type target struct {
	*job
	values dense.Matrix
	norms  []float64
	aim    float64 // the mean relative error at which to stop
}

func (j *job) fitsSeparately() bool {
	return j.Balance && j.Outputs > 1 && j.Outputs <= maxSeparate && j.MaxRank == 0
}

func (j *job) solve(ctx context.Context, sp *space, aim float64, progress meter) (*model, error) {
	whole := target{j, sp.coordinates, sp.norms, aim}
	switch {
	case len(j.points.folds) == 0:
		return &model{train: tt.Constant(sp.coordinates.Data, j.bases), method: Sparse, terms: 1}, nil
	case j.Method == BlockASD || !j.fitsSeparately():
		return whole.fit(ctx, progress)
	}
	joint := &model{predicted: dense.New(len(j.points.held), j.Outputs)}
	for k := range j.Outputs {
		column := dense.Clone(dense.Slice(sp.coordinates, 0, sp.coordinates.Rows, k, k+1))
		m, err := target{j, column, guardedNorms(column), aim}.fit(ctx, progress.step(k, j.Outputs))
		if err != nil {
			return nil, err
		}
		joint.include(k, m)
	}
	return joint, nil
}

// include adds the model of output k.
func (m *model) include(k int, part *model) {
	outputs := m.predicted.Cols
	m.mixture = m.mixture.Plus(part.function().Placed([]int{k}, outputs))
	m.method = jointMethod(cmp.Or(m.method, part.method), part.method, m.mixture)
	m.candidates = mergeCandidates(m.candidates, part.candidates, outputs)
	dense.Copy(dense.Slice(m.predicted, 0, m.predicted.Rows, k, k+1), part.predicted)
	m.variances = append(m.variances, part.variances...)
	m.outputTails = append(m.outputTails, part.tails)
	m.terms += part.terms
	m.miss = math.Hypot(m.miss, part.miss)
	m.limits = m.limits.or(part.limits)
	m.virtual = m.virtual.with(part.virtual)
}

// jointMethod names a function whose outputs were fitted by these two methods.
func jointMethod(first, second string, joint *surrogate.Mixture) string {
	switch {
	case first == second:
		return first
	case joint.Train() != nil:
		return Auto
	}
	return Mixture
}

// trains runs the sparse method, and for Auto tries to beat it.
func (t target) trains(ctx context.Context, progress meter) (*model, error) {
	if t.exhaustive() {
		return t.interpolate(ctx)
	}
	sparse, starts, err := t.sparse(ctx, progress.part(0, 0.75))
	if err != nil {
		return nil, err
	}
	t.judgeExtrapolation(sparse)
	if t.Method == Sparse {
		return sparse, nil
	}
	smoothed, err := t.smoothed(ctx, sparse, progress.part(0.75, 0.85))
	if err != nil {
		return nil, err
	}
	lowRank, err := t.lowRank(ctx, sparse, starts, progress.part(0.85, 1))
	if err != nil {
		return nil, err
	}
	best := lowRank
	if smoothed != nil {
		best, err = t.choose(ctx, smoothed, sparse, lowRank)
		if err != nil {
			return nil, err
		}
	}
	return t.steadiest(ctx, best, smoothed, sparse, lowRank)
}

func (t target) problem() *greedy.Problem {
	return &greedy.Problem{Bases: t.bases, Y: t.points.y, Values: t.values, Weights: t.points.weights,
		Norms: t.norms, Degree: t.Degree, Aim: t.aim, Seed: t.Seed, Groups: t.points.groups, Unbounded: t.unbounded()}
}

// sparse averages the folds' expansions, which can only lower their mean error,
// and makes a train of that. It also returns each fold's fit without its held-out points.
func (t target) sparse(ctx context.Context, progress meter) (*model, []greedy.Expansion, error) {
	p := t.problem()
	m := &model{method: Sparse, predicted: dense.New(len(t.points.held), t.values.Cols)}
	var fits, blind []greedy.Expansion
	var misses []float64
	done, degreeVotes := 0, 0
	for i, f := range t.points.folds {
		part := progress.part(0, 0.7).step(i, len(t.points.folds))
		p.Progress = func(fraction float64, terms int) { part.report(fraction, wording.Counted(terms, "term")) }
		r, err := greedy.Fit(ctx, p, f.train, f.held)
		if err != nil {
			return nil, nil, err
		}
		if t.exact(r.Predicted, f.held) {
			if all := r.Evaluate(p, t.points.held); t.exact(all, t.points.held) {
				m.predicted = all
				m.limits = limits{}
				blind = slices.Repeat([]greedy.Expansion{r.Blind}, len(t.points.folds))
				return m, blind, t.compress(ctx, m, p, r.Expansion, t.miss(r.Predicted, f.held))
			}
		}
		dense.Copy(rowRange(m.predicted, done, done+len(f.held)), r.Predicted)
		done += len(f.held)
		fits = append(fits, r.Expansion)
		blind = append(blind, r.Blind)
		misses = append(misses, t.miss(r.Predicted, f.held))
		m.limits = m.limits.or(limits{aim: r.Limits.Aim, terms: r.Limits.Terms})
		if r.Limits.Degree {
			degreeVotes++
		}
	}
	m.limits.degree = 2*degreeVotes > len(fits)

	// A fold whose search went astray is left out of the average, but not out of the estimate.
	typical := slices.Sorted(slices.Values(misses))[(len(misses)-1)/2]
	var kept []greedy.Expansion
	for i, e := range fits {
		if misses[i] <= astray*typical {
			kept = append(kept, e)
		}
	}
	miss := min(typical, t.miss(m.predicted, t.points.held))
	progress.report(0.7, "building the tensor train")
	return m, blind, t.compress(ctx, m, p, greedy.Average(kept), miss)
}

// compress sets m's train from an expansion whose error is about miss, and adds
// what the truncation changes to the held-out predictions.
func (t target) compress(ctx context.Context, m *model, p *greedy.Problem, e greedy.Expansion, miss float64) error {
	held := t.points.held
	// Where the norms vary widely, the small samples set the accuracy to keep.
	tolerance := truncation * min(miss, t.relativeMiss(m.predicted, held)*t.harmonicNorm())
	trainOf := tt.Compress
	if t.Method == Best || t.Transform == Log || t.OwnScales { // it may become part of a sum, which keeps no terms
		trainOf = tt.FromTerms
	}
	train, discarded, err := trainOf(ctx, e.Indices, e.Coefficients.Data, t.bases, tolerance, t.MaxRank)
	if err != nil {
		return err
	}
	before := t.miss(m.predicted, held)
	dense.Axpy(1, t.evaluate(train, held).Data, m.predicted.Data)
	dense.Axpy(-1, e.Evaluate(p, held).Data, m.predicted.Data)
	m.train = train
	m.terms = len(e.Indices)
	m.miss = t.miss(m.predicted, held)
	m.variances = e.Variances()
	m.expansion = e
	atCap := t.MaxRank > 0 && slices.Max(train.Ranks()) >= t.MaxRank
	m.limits.rank = atCap && discarded > 2*tolerance && m.miss > capCost*before
	return nil
}
