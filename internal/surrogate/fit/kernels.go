package fit

import (
	"context"
	"math"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/kernel"
)

// Bounds on the work of a kernel, which is cubic in its points.
const (
	maxKernelRows         = 2000
	maxKernelLearningRows = 400
	maxDirections         = 2
)

// The evaluations of the likelihood that each search may take.
const (
	firstSearch     = 50
	directionSearch = 80
	laterSearch     = 25 // from a covariance that is nearly right
)

// directionCost is what a direction must gain in −2·ln(likelihood) for each of its entries: Akaike's criterion.
const directionCost = 2

// learned is a covariance with its −2·ln(likelihood).
type learned struct {
	kernel.Covariance
	cost float64
}

func learn(ctx context.Context, s kernel.Samples, from kernel.Covariance, evaluations int) (learned, error) {
	c, cost, err := kernel.Learn(ctx, s, from, evaluations)
	return learned{c, cost}, err
}

// orOtherShape tries the other radial shape, and keeps the likelier.
func (l learned) orOtherShape(ctx context.Context, s kernel.Samples) (learned, error) {
	shape := kernel.Gaussian
	if l.Shape == shape {
		shape = kernel.Matern
	}
	other, err := learn(ctx, s, l.Reshaped(shape), laterSearch)
	if other.cost < l.cost {
		return other, err
	}
	return l, err
}

// rotated adds directions for as long as they pay.
func (l learned) rotated(ctx context.Context, s kernel.Samples) (learned, error) {
	m := len(l.Rates)
	for l.Directions.Rows < min(maxDirections, m-1) {
		process, err := l.Condition(s)
		if err != nil {
			break
		}
		next, err := learn(ctx, s, process.Rotated(), directionSearch)
		if err != nil {
			return l, err
		}
		if !(next.cost < l.cost-directionCost*float64(m)) {
			break
		}
		l = next
	}
	if l.Directions.Rows == 0 {
		return l, nil
	}
	return l.orOtherShape(ctx, s)
}

func (t target) learningSamples(z dense.Matrix, rows []int, limit int) kernel.Samples {
	s := t.kernelSamples(z, t.informative(rows, limit))
	s.Values = leadingDirections(s.Values, maxLearningColumns)
	return s
}

// kernels fits a Gaussian process with a length for each parameter and, if directions pay on the first fold, one
// with those too. Each fold learns its own from scratch, so the held-out points have no say in lengths or directions.
func (t target) kernels(ctx context.Context) ([]*model, error) {
	z := kernel.Standardize(t.bases, t.points.y)
	var plain, rotated []kernel.Covariance
	for i, f := range t.points.folds {
		s := t.learningSamples(z, f.train, maxKernelLearningRows)
		l, err := learn(ctx, s, kernel.Start(kernel.Matern, z.Cols), firstSearch)
		if err == nil {
			l, err = l.orOtherShape(ctx, s)
		}
		plain = append(plain, l.Covariance)
		if err == nil && (i == 0 || rotated[0].Directions.Rows > 0) {
			l, err = l.rotated(ctx, s)
			rotated = append(rotated, l.Covariance)
		}
		if err != nil {
			return nil, err
		}
	}
	models := []*model{t.kernelModel(ctx, Kernel, z, plain)}
	if rotated[0].Directions.Rows > 0 {
		models = append(models, t.kernelModel(ctx, RotatedKernel, z, rotated))
	}
	return models, ctx.Err()
}

// noiseStep raises a noise that leaves the covariance of more samples singular.
const noiseStep = 100

// withEnoughNoise calls use until it finds the covariance definite. Noise makes every covariance so in the end.
func withEnoughNoise(c kernel.Covariance, use func(kernel.Covariance) error) {
	for use(c) != nil && !math.IsInf(c.Noise, 0) {
		c.Noise *= noiseStep
	}
}

// kernelModel judges each fold's covariance on its held-out points, and refines the first on all points.
func (t target) kernelModel(ctx context.Context, method string, z dense.Matrix, byFold []kernel.Covariance) *model {
	m := &model{method: method, predicted: dense.New(len(t.points.held), t.values.Cols)}
	var doubts []float64
	for i, f := range t.points.folds {
		withEnoughNoise(byFold[i], func(c kernel.Covariance) error {
			predicted, foldDoubts, err := t.predictHeld(c, z, f, maxKernelRows)
			if err == nil {
				dense.Copy(rowRange(m.predicted, len(doubts), len(doubts)+len(f.held)), predicted)
				doubts = append(doubts, foldDoubts...)
			}
			return err
		})
	}
	m.miss = t.miss(m.predicted, t.points.held)

	all := t.learningSamples(z, t.points.order, maxKernelLearningRows)
	final, _ := learn(ctx, all, byFold[0].Reshaped(byFold[0].Shape), laterSearch) // the caller asks the context
	centres := t.kernelSamples(z, t.points.order[:min(len(t.points.order), maxKernelRows)])
	withEnoughNoise(final.Covariance, func(c kernel.Covariance) error {
		process, err := c.Condition(centres)
		if err != nil {
			return err
		}
		m.mixture = surrogate.Of(t.kernelPart(process.Mean(), m.miss))
		if t.hasGaps() {
			m.outlook = t.outlook(process, doubts)
			m.remoteness = t.expectedRemoteness(m)
		}
		return nil
	})
	return m
}

// kernelPart keeps only the directions of the outputs that matter beside an error of miss.
func (t target) kernelPart(mean *kernel.Mean, miss float64) surrogate.KernelPart {
	basis := dense.Identity(t.values.Cols, t.values.Cols)
	if t.values.Cols > maxUnprojected {
		rows := t.points.order[:mean.Centres.Rows]
		tolerance := truncation * miss * math.Sqrt(float64(len(rows)))
		if leading := dense.SVD(gather(t.values, rows), tolerance, 0).Vt; leading.Rows > 0 {
			basis = dense.Transpose(leading)
			mean.Coefficients = dense.Mul(mean.Coefficients, basis)
			mean.Constant = dense.Mul(dense.View(1, basis.Rows, mean.Constant), basis).Data
		}
	}
	return surrogate.KernelPart{Mean: mean, Bases: t.bases, Basis: basis}
}

const (
	// pilotFrom is the number of points from which a kernel costs enough to try a cheap one first.
	pilotFrom                   = 500
	pilotRows, pilotEvaluations = 150, 15
	// pilotMargin is how much a full search might gain on the pilot.
	pilotMargin = 1.5
)

// kernelMayWin is false if a quickly learned kernel is far worse than a model with an error of miss.
func (t target) kernelMayWin(ctx context.Context, miss float64) bool {
	if len(t.points.order) < pilotFrom || t.values.Cols == 1 { // a direction can gain a scalar far more
		return true
	}
	z, f := kernel.Standardize(t.bases, t.points.y), t.points.folds[0]
	s := t.learningSamples(z, f.train, pilotRows)
	l, err := learn(ctx, s, kernel.Start(kernel.Gaussian, z.Cols), pilotEvaluations)
	if err != nil {
		return false
	}
	predicted, _, err := t.predictHeld(l.Covariance, z, f, maxSmoothedRows)
	return err != nil || t.miss(predicted, f.held) < pilotMargin*miss
}
