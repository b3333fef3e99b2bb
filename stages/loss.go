package stages

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model/builtin"
	"vmcpipe/internal/pde/reduced"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
	"vmcpipe/internal/surrogate/fit"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

// The losses, by the names that users write.
const (
	solutionsLoss = "solutions"
	energyLoss    = "energy"
	residualLoss  = "residual"
)

type lossSetting struct {
	Loss string `json:"loss" default:"solutions" enum:"solutions,energy,residual" doc:"What is minimised: the distance from the solutions or, for a built-in linear equation and from far fewer solves, its energy or its residual."`
}

func (s lossSetting) checkLoss(c *task.Checker, settings fitSettings) error {
	if s.Loss == solutionsLoss {
		return nil
	}
	node := c.Node.At("loss")
	solver, isBuiltIn := modelOf(c).Solver.(*builtin.Solver)
	const otherwise = "use `loss: solutions`, and to save solves a `coarse` model"
	switch {
	case !isBuiltIn:
		return node.Errorf("the %s is known only of a preset or a built-in equation; %s", s.Loss, otherwise)
	case solver.Form() == builtin.Nonlinear:
		return node.Errorf("the %s needs a linear equation; %s", s.Loss, otherwise)
	case solver.Form() != builtin.Definite && s.Loss == energyLoss:
		return node.Errorf("with convection or a negative reaction, the solutions minimise no energy; " +
			"use `loss: residual`")
	case c.Node.Has("coarse"):
		return node.Errorf("this and `coarse` are two sources of virtual samples; remove one of them")
	case settings.takesLogarithms():
		return node.Errorf("the %s is that of the solutions, not of their logarithms; "+
			"remove `transform`, or use `loss: solutions`", s.Loss)
	}
	return nil
}

const (
	virtualShard = 1024
	// The first fit has at least firstVirtual virtual samples, and virtualPerSolve for each true one.
	firstVirtual, virtualPerSolve = 2 * virtualShard, 4
	// maxVirtual is about as many as the search can use.
	maxVirtual = 19 * virtualShard
	// More virtual samples follow while the fit's error is enoughHeadroom times theirs. They aim at a fit that adds
	// aimedShare of their error, if its own falls as the power −usualRate of their number.
	enoughHeadroom, aimedShare, usualRate = 1.5, 0.7, 1.4
	// A round that lowers the error to no less than leastProgress is the last.
	leastProgress = 0.8
	// virtualSeed lies past every seed that a user can give, and past the baselines'.
	virtualSeed = 4e15
)

// fitByLoss fits reduced solutions within the span of the first n samples, as many as pay.
func (f fitter) fitByLoss(p task.Planner, n int) (*fittedSurrogate, error) {
	if n > maxVirtual/2 { // the virtual samples would be hardly more
		f.loss = solutionsLoss
		fitted, err := f.fitFirst(p, []int{n})
		if err != nil {
			return nil, err
		}
		fitted[0].fit.virtualSummary = virtualSummary{VirtualSamples: new(0), Loss: solutionsLoss}
		return fitted[0], nil
	}
	model, err := f.reduce(p, n)
	if err != nil {
		return nil, err
	}
	var best *fittedSurrogate
	for count := roundVirtual(max(firstVirtual, virtualPerSolve*float64(n))); ; {
		virtual, dropped, err := model.virtualSamples(p, count)
		if err != nil {
			return nil, err
		}
		fitted, err := f.do(p, f.task(modelOf(p), n, virtual))
		if err != nil {
			return nil, err
		}
		last := fitted[0]
		last.fit.noteLoss(f.loss, dropped, count)
		stalled := best != nil && last.fit.Error > leastProgress*best.fit.Error
		if best == nil || last.fit.Error < best.fit.Error || p.Pending() {
			best = last
		}
		met := last.fit.Interval[1] < max(f.tolerance, f.goal)
		if stalled || met || last.fit.Headroom < enoughHeadroom || count == maxVirtual || p.Pending() {
			return best, nil
		}
		share := math.Sqrt(last.fit.Headroom*last.fit.Headroom - 1)
		excess := share / aimedShare
		if wanted := max(f.tolerance, f.goal); wanted > 0 {
			excess = min(excess, last.fit.Interval[1]/(aimedShare*wanted))
		}
		count = roundVirtual(float64(count) * math.Pow(excess, 1/usualRate))
	}
}

// roundVirtual rounds up to a few fixed counts, which other runs then find in the cache.
func roundVirtual(count float64) int {
	if power := 1 << bits.Len(uint(math.Ceil(min(count, maxVirtual)))-1); power < maxVirtual/2 {
		return power
	}
	return maxVirtual
}

func (s *fitSummary) noteLoss(loss string, dropped, count int) {
	s.Loss = loss
	if dropped > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s of %s virtual samples have no solution and were left out, "+
			"so true solves may fail there too. Check that the equation's data are allowed for all values of the "+
			"parameters.", wording.Count(dropped), wording.Count(count)))
	}
}

// reducedModel is the objects of a task that has reduced the problem.
type reducedModel struct {
	objects []store.Object
	solves  int
	design  design // of the virtual samples
}

func (f fitter) reduce(p task.Planner, n int) (*reducedModel, error) {
	m, from := modelOf(p), f.from.solutions()
	method := sampling.Sobol
	if sampling.Check(method, param.NewMeasure(m.Parameters).Dimension(), maxVirtual) != nil {
		method = sampling.Random
	}
	points := newDesign(m, method, virtualSeed+f.settings.Seed, maxVirtual)
	key := reduceKey{Problem: m.Solver.Traits().Key, Residual: f.loss == residualLoss, Count: n, Drawn: from.drawn,
		Pivots: points.slice(0, reduced.Points)}
	// The solutions, and as many numbers again for each of their remainders, basis, tests and images.
	const copies = 6
	words := copies*int64(spanned(n, m.Space.Size()))*int64(m.Space.Size()) + shardCopies*reduced.MaxWords
	records, err := p.Do(task.Task{Op: reduceOp, Settings: key, Inputs: from.head(n), Units: n,
		Memory: m.Solver.Traits().Memory + bytesPerValue*words + from.readingBytes(n)})
	if err != nil {
		return nil, err
	}
	return &reducedModel{objects: records[0].Outputs, solves: n, design: points}, nil
}

// virtualSamples are at the true points and at so many others, less those that are dropped.
func (r *reducedModel) virtualSamples(p task.Planner, count int) (virtual virtualInputs, dropped int, err error) {
	var tasks []task.Task
	for first := 0; first < count; first += virtualShard {
		key := virtualSolveKey{modelOf(p).Solver.Traits().Key, r.design.slice(first, virtualShard)}
		tasks = append(tasks, task.Task{Op: virtualOp, Settings: key, Units: virtualShard,
			Inputs: task.WithRole(r.objects, schemas.RoleReducedSpan, schemas.RoleReducedSystems),
			Memory: modelOf(p).Solver.Traits().Memory + shardCopies*bytesPerValue*reduced.MaxWords})
	}
	records, err := p.Do(tasks...)
	if err != nil {
		return virtual, 0, err
	}
	objects := task.WithRole(r.objects, schemas.RoleReducedSpan, schemas.RoleLeftOut, schemas.RoleCombinations)
	for _, record := range records {
		summary, err := task.SummaryOf[solvedShard](record)
		if err != nil {
			return virtual, 0, err
		}
		dropped += summary.Failed
		objects = append(objects, record.Outputs...)
	}
	total := r.solves + count - dropped
	return virtualInputs{objects: objects, key: virtualKey{Objects: len(objects), Count: total, Drawn: true},
		bytes: shardCopies * bytesPerValue * int64(total) * int64(min(r.solves, reduced.MaxRank))}, dropped, nil
}

// readCombinations takes the virtual samples of a loss, of which the first are at the true points.
func readCombinations(w *task.Work, objects []store.Object, key fitKey) (*fit.Virtual, error) {
	source := &fit.Combinations{}
	var y, weights []float64
	err := cmp.Or(
		each(w, task.WithRole(objects, schemas.RoleReducedSpan), func(span *schemas.ReducedSpan) error {
			source.Samples = positionsOf(span)
			return nil
		}),
		each(w, task.WithRole(objects, schemas.RoleLeftOut), func(c *schemas.Combinations) error {
			source.LeftOut = matrixOf(c.Combination)
			return nil
		}),
		each(w, task.WithRole(objects, schemas.RoleCombinations), func(c *schemas.Combinations) error {
			y = append(y, c.Parameters.Values...)
			weights = append(weights, c.Combination.Values...)
			return nil
		}))
	if err != nil {
		return nil, err
	}
	if len(weights) != key.Virtual.Count*len(source.Samples) {
		return nil, errors.New("internal error: the virtual samples are not those of the task's key")
	}
	source.Weights = matrixOf(schemas.Matrix(weights, key.Virtual.Count, len(source.Samples)))
	twins := make([]int, key.Count)
	for i := range twins {
		twins[i] = i
	}
	return &fit.Virtual{Y: param.NewMeasure(key.Parameters).ToVariables(y), Drawn: true, Twins: twins,
		Source: source}, nil
}
