package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
)

// Virtual are cheap stand-ins for samples, at more points than the true ones. The true samples span a space that
// holds the others far better than a polynomial can find them, and a Source finds them there.
//
// A model is fitted to the virtual samples, and replaces that of the true ones if it is clearly better. Its error at
// a held-out true sample has two parts: what the source misses without that sample, and what the model misses of
// the source without that point.
type Virtual struct {
	Y       []float64 // n × M
	Weights []float64 // n, or nil
	Drawn   bool
	Twins   []int // for each true sample, the virtual one at the same point
	Source  Source
}

// Source makes virtual samples: it is a *Coarse or a *Combinations.
type Source interface {
	// samples gives nil if the source does not apply to the target.
	samples(context.Context, target) (*virtualSamples, error)
}

// virtualSamples are in the coordinates of a target.
type virtualSamples struct {
	values    dense.Matrix // a row for each virtual point
	predicted dense.Matrix // at the held-out true points, by sources that had not seen them
}

// VirtualUse says what a fit has made of its virtual samples.
type VirtualUse struct {
	// Samples is how many of them the surrogate is fitted to; 0 if the true ones alone do as well.
	Samples int
	// Gain is the held-out error of the fit to the true samples alone, over the surrogate's.
	Gain float64
	// Headroom is the held-out error of the fit to the virtual samples, over their own. Near 1, more gain nothing.
	Headroom float64
}

// virtualMisses are the mean held-out distances behind a VirtualUse.
type virtualMisses struct {
	used                  bool
	plain, fitted, source float64
}

// with adds those of another output.
func (a virtualMisses) with(b virtualMisses) virtualMisses {
	return virtualMisses{a.used || b.used,
		math.Hypot(a.plain, b.plain), math.Hypot(a.fitted, b.fitted), math.Hypot(a.source, b.source)}
}

// sourceShare is the part of the source's own error at which a search ends. The two add in squares.
const sourceShare = 0.25

// virtualJob holds the virtual points.
type virtualJob struct {
	*job
	twins []int // for each true point, the virtual one
}

// prepareVirtual arranges the virtual points so that the twins of the held-out true ones are held out too.
func (j *job) prepareVirtual() error {
	if j.Virtual == nil {
		return nil
	}
	inner := &job{Options: j.Options, Data: Data{Parameters: j.Parameters, Y: j.Virtual.Y, Weights: j.Virtual.Weights,
		Drawn: j.Virtual.Drawn, Outputs: j.Outputs, Scan: j.Scan}}
	if err := inner.check(); err != nil {
		return err
	}
	outside := func(twin int) bool { return twin < 0 || twin >= inner.n }
	if len(j.Virtual.Twins) != j.n || slices.ContainsFunc(j.Virtual.Twins, outside) {
		return errors.New("not every true sample has a virtual one at its point")
	}
	sampleOf := j.points.samples()
	for _, point := range j.points.held {
		inner.heldFirst = append(inner.heldFirst, j.Virtual.Twins[sampleOf[point]])
	}
	inner.points = groupPoints(inner)
	j.virtual = &virtualJob{job: inner}
	for _, sample := range sampleOf {
		j.virtual.twins = append(j.virtual.twins, inner.points.of[j.Virtual.Twins[sample]])
	}
	return nil
}

// fit fits the target's own samples and, if there are any, the virtual ones.
func (t target) fit(ctx context.Context, progress meter) (*model, error) {
	if t.virtual == nil {
		return t.byMethod(ctx, progress)
	}
	alone := *t.job
	alone.Resume, alone.Checkpoint = nil, nil // a checkpoint serves one descent
	plain, err := target{&alone, t.values, t.norms, t.aim}.byMethod(ctx, progress.part(0, 0.15))
	if err != nil {
		return nil, err
	}
	plain.virtual = virtualMisses{plain: plain.miss, fitted: plain.miss, source: plain.miss}
	if t.atRoundoff(plain) || plain.limits.aim || t.exhaustive() {
		return plain, nil
	}
	progress.report(0.15, "making virtual samples")
	samples, err := t.Virtual.Source.samples(ctx, t)
	if err != nil || samples == nil {
		return plain, err
	}
	sourceMiss := t.miss(samples.predicted, t.points.held)
	if !(sourceMiss < clearWin*plain.miss) {
		return plain, nil
	}
	m, err := t.fitVirtual(ctx, samples, progress.part(0.2, 1))
	if err != nil {
		return nil, err
	}
	misses := virtualMisses{used: m.miss < clearWin*plain.miss, plain: plain.miss, fitted: m.miss, source: sourceMiss}
	if !misses.used {
		m = plain
	}
	m.virtual = misses
	return m, nil
}

// fitVirtual fits the virtual samples, and gives the model its predictions at the held-out true points.
func (t target) fitVirtual(ctx context.Context, samples *virtualSamples, progress meter) (*model, error) {
	inner := *t.job
	inner.Y, inner.Weights, inner.Drawn = t.virtual.Y, t.virtual.Weights, t.virtual.Drawn
	inner.n, inner.points = t.virtual.n, t.virtual.points
	enough := sourceShare * t.relativeMiss(samples.predicted, t.points.held)
	m, err := target{&inner, samples.values, guardedNorms(samples.values), max(t.aim, enough)}.byMethod(ctx, progress)
	if err != nil {
		return nil, err
	}
	m.limits.aim = m.limits.aim && t.aim > enough
	m.limits.terms = false // the headroom tells
	m.shareTails(t.miss(samples.predicted, t.points.held))

	positions := map[int]int{}
	for position, point := range inner.points.held {
		positions[point] = position
	}
	predicted := dense.Clone(samples.predicted)
	for i, point := range t.points.held {
		twin, row := t.virtual.twins[point], dense.Row(predicted, i)
		if position, isHeld := positions[twin]; isHeld {
			dense.Axpy(1, dense.Row(m.predicted, position), row)
		} else { // it has too many relatives to be held out
			dense.Axpy(1, m.at(rowRange(inner.points.y, twin, twin+1)).Data, row)
		}
		dense.Axpy(-1, dense.Row(samples.values, twin), row)
	}
	m.predicted = predicted
	m.miss = t.miss(predicted, t.points.held)
	return m, nil
}

// shareTails refers the tails to the whole held-out error, of which only the model's own part grows there.
func (m *model) shareTails(sourceMiss float64) {
	whole := math.Hypot(sourceMiss, m.miss)
	if whole == 0 {
		return
	}
	m.tails.Remoteness = boundedRatio(math.Hypot(sourceMiss, m.tails.Remoteness*m.miss) / whole)
	m.tails.Mean *= m.miss / whole
	m.tails.Std *= m.miss / whole
}

// virtualUse is nil without virtual samples.
func (j *job) virtualUse(m *model) *VirtualUse {
	if j.virtual == nil {
		return nil
	}
	use := &VirtualUse{Gain: 1, Headroom: 1}
	if m.virtual.used {
		use.Samples = j.virtual.n
		use.Gain = m.virtual.plain / max(m.miss, roundoff*m.virtual.plain)
	}
	if m.virtual.fitted > 0 {
		use.Headroom = m.virtual.fitted / max(m.virtual.source, roundoff*m.virtual.fitted)
	}
	return use
}
