package smc

import (
	"math"
	"math/rand/v2"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/gaussians"
)

const (
	leastStd = 1e-12
	// A chain sticks where the posterior's tail is heavier than the proposal's. So some of the proposal is wider,
	// some wider still, and some is the prior.
	wideFactor, wideShare   = 2, 0.15
	widerFactor, widerShare = 6, 0.05
	priorShare              = 0.02

	jumpShare      = 0.4 // of the moves, which are independent draws
	goodAcceptance = 0.3 // of the others
	leastStep      = 1e-4
)

// proposalFor covers a cloud.
func proposalFor(points dense.Matrix, depth int) gaussians.Mixture {
	fitted := gaussians.FitToDepth(points, keptWorth*float64(points.Rows), leastStd, depth)
	prior := gaussians.Ball(make([]float64, points.Cols), 1)
	wide := fitted.With(fitted.Widened(wideFactor), wideShare).With(fitted.Widened(widerFactor), widerShare)
	return wide.With(prior, priorShare)
}

// walkers move a cloud's points by Metropolis steps that keep prior · likelihood, at its blur.
type walkers struct {
	*Cloud
	proposal gaussians.Mixture
	random   *rand.Rand
	// Each point has the logarithm of its density over the proposal's, and its shares in the proposal's components.
	excess []float64
	shares dense.Matrix
}

func newWalkers(c *Cloud, proposal gaussians.Mixture, random *rand.Rand) *walkers {
	w := &walkers{Cloud: c, proposal: proposal, random: random,
		shares: dense.New(c.Points.Rows, len(proposal))}
	for i := range c.Points.Rows {
		w.excess = append(w.excess, w.excessAt(dense.Row(c.Points, i), dense.Row(c.misfits, i), dense.Row(w.shares, i)))
	}
	return w
}

func (w *walkers) excessAt(point, misfit, shares []float64) float64 {
	return gaussians.LogStandard(point) + w.likelihood.Log(misfit, w.blur) - w.proposal.LogDensity(point, shares)
}

// move offers each point a jump or a local step, and may tune the size of those. Both are reversible for the proposal,
// so one ratio decides. It gives the mean squared size of the moves that were made.
func (w *walkers) move(tune bool) (travel float64) {
	count := w.Points.Rows
	trials := dense.New(count, w.Points.Cols)
	jumps := make([]bool, count)
	weights := w.proposal.Weights()
	for i := range count {
		shares, size := dense.Row(w.shares, i), w.step
		jumps[i] = w.random.Float64() < jumpShare
		if jumps[i] {
			shares, size = weights, 1
		}
		w.proposal.Step(dense.Row(trials, i), dense.Row(w.Points, i), shares, size, w.random)
	}
	shares := make([]float64, len(w.proposal))
	stepped := 0.0
	misfits := w.likelihood.Misfits(trials)
	for i := range count {
		excess := w.excessAt(dense.Row(trials, i), dense.Row(misfits, i), shares)
		if !(excess-w.excess[i] > -w.random.ExpFloat64()) {
			continue
		}
		copy(dense.Row(w.Points, i), dense.Row(trials, i))
		copy(dense.Row(w.shares, i), shares)
		copy(dense.Row(w.misfits, i), dense.Row(misfits, i))
		w.excess[i] = excess
		if jumps[i] {
			travel++
		} else {
			travel += w.step * w.step
			stepped++
		}
	}
	if tune {
		acceptance := stepped / ((1 - jumpShare) * float64(count))
		w.step = min(max(w.step*math.Exp(acceptance-goodAcceptance), leastStep), 1)
	}
	return travel / float64(count)
}
