package fit

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/base/guard"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
)

// freshPoints is how many points over the whole distribution show a model's spread, and its swings.
const freshPoints = 2048

// entry fits one or more candidates.
type entry func(context.Context) ([]*model, error)

// byMethod fits the target with the job's method.
func (t target) byMethod(ctx context.Context, progress meter) (*model, error) {
	switch {
	case t.Method == BlockASD:
		return t.blockASD(ctx, progress)
	case t.Method == Best:
		return t.contest(ctx, progress)
	case t.Method == Kernel && t.varies() && !t.exhaustive():
		progress.report(0, "learning a kernel")
		kernels, err := t.kernels(ctx)
		if err != nil {
			return nil, err
		}
		return t.blend(kernels), nil
	}
	return t.trains(ctx, progress)
}

// varies is false if the values are the same at all points, up to rounding.
func (t target) varies() bool { return t.spread() > stats.RoundingLevel*t.harmonicNorm() }

func (t target) spread() float64 {
	return math.Sqrt(floats.Sum(columnVariances(t.values, t.points.weights)))
}

// contest lets every class of model compete on the same held-out points, unless the train leaves nothing to gain.
func (t target) contest(ctx context.Context, progress meter) (*model, error) {
	train, err := t.trains(ctx, progress.part(0, 0.4))
	if err != nil {
		return nil, err
	}
	train.class = TrainClass
	if t.atRoundoff(train) || train.limits.aim || !t.varies() || t.exhaustive() {
		return t.blend([]*model{train}), nil
	}
	progress.report(0.4, "trying other models")
	var entries []entry
	if t.kernelMayWin(ctx, train.miss) {
		entries = append(entries, t.kernels)
	}
	if logarithm, ok := t.logarithm(); ok {
		entries = append(entries, logarithm.undone(logarithm.kernels), logarithm.undone(logarithm.trainEntry))
	}
	if t.mayGainByMapping(train) {
		entries = append(entries, t.mappedTrain)
	}
	others, err := runEntries(ctx, entries)
	if err != nil {
		return nil, err
	}
	return t.blend(t.withoutSwings(append([]*model{train}, others...))), nil
}

// runEntries fits side by side, and gives the candidates in the entries' order.
func runEntries(ctx context.Context, entries []entry) ([]*model, error) {
	results := make([][]*model, len(entries))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, e := range entries {
		group.Go(func() error {
			return guard.Run(func() (err error) {
				results[i], err = e(ctx)
				return err
			})
		})
	}
	err := group.Wait()
	return slices.Concat(results...), err
}

func (t target) trainEntry(ctx context.Context) ([]*model, error) {
	m, err := t.trains(ctx, newMeter(nil))
	if err != nil {
		return nil, err
	}
	m.class = TrainClass
	return []*model{m}, nil
}

// mappingFloor is the error, over the spread, below which a train leaves mapped variables no chance: they make a
// smooth function singular at the ends of its range.
const mappingFloor = 3e-3

// mayGainByMapping needs a variable that is not uniform already, none that is discrete, and an error worth it.
func (t target) mayGainByMapping(train *model) bool {
	if poly.AllUniform(t.bases...) || slices.ContainsFunc(t.Parameters, isDiscrete) {
		return false
	}
	miss := max(train.wholeMiss(), train.tails.Remoteness*train.miss) // mapping gains most in the tails
	return miss > mappingFloor*t.spread()
}

func isDiscrete(p param.Parameter) bool { return distribution.IsDiscrete(p.Law()) }

// mappedTrain fits Legendre polynomials in each variable's distribution function. They stay bounded in the tails.
func (t target) mappedTrain(ctx context.Context) ([]*model, error) {
	var laws []distribution.Distribution
	for _, p := range t.Parameters {
		laws = append(laws, p.Law())
	}
	uniform := param.Parameter{Distribution: distribution.Uniform, Min: -1, Max: 1}
	mapped := *t.job
	mapped.Parameters = slices.Repeat([]param.Parameter{uniform}, len(laws))
	mapped.bases = slices.Repeat([]poly.Basis{uniform.Basis()}, len(laws))
	mapped.points.y = dense.View(t.points.y.Rows, len(laws), surrogate.ToUniform(laws, t.points.y.Data))
	t.job = &mapped
	m, err := t.trains(ctx, newMeter(nil))
	if err != nil {
		return nil, err
	}
	m.class = MappedTrainClass
	m.method = MappedTrainClass
	m.mixture = surrogate.Of(surrogate.TrainPart{Train: m.train, Laws: laws})
	return []*model{m}, nil
}

// withoutSwings drops the exponential of a train if it strays from the best kernel, beyond the samples, by more than
// its lead on them. It also passes that kernel's allowance for the tails on to the trains that have none.
func (t target) withoutSwings(candidates []*model) []*model {
	var tame *model
	for _, m := range candidates {
		if strings.HasSuffix(m.name(), Kernel) && (tame == nil || m.miss < tame.miss) {
			tame = m
		}
	}
	if tame == nil || !t.hasGaps() {
		return candidates
	}
	fresh := scrutiny.Fresh(t.Parameters, freshPoints)
	explained := explainedDistance * tame.outlook.rmsRatio * t.rmsMiss(tame)
	return slices.DeleteFunc(candidates, func(m *model) bool {
		if m.class == MappedTrainClass {
			m.tails.Remoteness = max(m.tails.Remoteness, tame.outlook.meanRatio)
		}
		if m.class != logPrefix+TrainClass {
			return false
		}
		own, other := m.at(fresh), tame.at(fresh)
		distance := floats.Distance(own.Data, other.Data, 2) / math.Sqrt(freshPoints)
		return distance > max(explained, harmlessDistance*t.spread()) && m.miss*distance/explained > tame.miss
	})
}
