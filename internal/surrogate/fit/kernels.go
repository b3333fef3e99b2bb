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
)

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
		l, err := kernel.LearnRadial(ctx, s, kernel.RadialShapes)
		plain = append(plain, l.Covariance)
		if err == nil && (i == 0 || rotated[0].Directions.Rows > 0) {
			l, err = l.WithDirections(ctx, s)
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

// kernelModel judges each fold's covariance on its held-out points, and refines the first on all points.
func (t target) kernelModel(ctx context.Context, method string, z dense.Matrix, byFold []kernel.Covariance) *model {
	m := &model{method: method, predicted: dense.New(len(t.points.held), t.values.Cols)}
	var doubts []float64
	for i, f := range t.points.folds {
		byFold[i].WithEnoughNoise(func(c kernel.Covariance) error {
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
	start := byFold[0].Reshaped(byFold[0].Shape)
	final, _, _ := kernel.Learn(ctx, all, start, kernel.LaterSearch) // the caller asks the context
	centres := t.kernelSamples(z, t.points.order[:min(len(t.points.order), maxKernelRows)])
	final.WithEnoughNoise(func(c kernel.Covariance) error {
		process, err := c.Condition(centres)
		if err != nil {
			return err
		}
		m.mixture = surrogate.Of(t.kernelPart(process.Mean(), m.miss))
		if t.hasGaps() {
			m.outlook = t.outlook(process, doubts)
			m.tails.Remoteness = t.expectedRemoteness(m)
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
		if leading := dense.SVD(dense.Gather(t.values, rows), tolerance, 0).Vt; leading.Rows > 0 {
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
	pilot, _, err := kernel.Learn(ctx, s, kernel.Start(kernel.Gaussian, z.Cols), pilotEvaluations)
	if err != nil {
		return false
	}
	predicted, _, err := t.predictHeld(pilot, z, f, maxSmoothedRows)
	return err != nil || t.miss(predicted, f.held) < pilotMargin*miss
}
