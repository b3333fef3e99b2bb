package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/surrogate/fit/greedy"
	"vmcpipe/internal/surrogate/kernel"
)

// Bounds on the work of the smoothed fit, which is cubic in its points.
const (
	maxSmoothedParameters = 64  // with more, no term of high degree is within reach, and so none swings
	maxLearningRows       = 300 // a length per parameter needs no more
	maxSmoothedRows       = 1200
	smoothingSearch       = 30 // evaluations; the likelihood is flat near its peak
	maxSmoothedTerms      = 3000
	maxLearningColumns    = 32 // the leading ones hold most of a field
	remotenessPoints      = 8192
)

const (
	// explainedDistance is how many times its held-out error a tame model may lie from a right one.
	explainedDistance = 1.25
	// Within harmlessDistance of the spread, a swing changes no statistic. A fit by least squares is then preferred
	// up to followsGrowth times the error, since it follows real growth in the tails, where the process levels off.
	harmlessDistance, followsGrowth = 0.03, 2.5
	// sameValue is the share of the spread within which two related samples say the same.
	sameValue = 1e-3
	// maxRemoteness bounds a correction that rests on the process's own doubts.
	maxRemoteness = 100
	// hopeless is how many times the sparse model's error rules the smoothed one out, as a surrogate and as a judge.
	hopeless = 1000
)

// unbounded tells whether a distribution has tails beyond any samples.
func (j *job) unbounded() bool { return slices.ContainsFunc(j.Parameters, param.Parameter.Unbounded) }

// hasGaps tells whether much of the distribution may lie far from all samples.
func (j *job) hasGaps() bool { return j.unbounded() || j.points.groups != nil }

// smoothed fits a Gaussian process and expands it in polynomials. That model stays tame beyond the samples, and
// between clusters of them. So it both competes with the others and shows where they swing.
// It is nil where the sparse model needs no such check.
func (t target) smoothed(ctx context.Context, sparse *model, progress meter) (*model, error) {
	if len(t.Parameters) > maxSmoothedParameters {
		return nil, nil
	}
	steady := t.isSteady(sparse)
	mayStray := t.hasGaps() && !t.atRoundoff(sparse)
	if steady && !mayStray {
		return nil, nil
	}
	z := kernel.Standardize(t.bases, t.points.y)
	m := &model{method: Smoothed, predicted: dense.New(len(t.points.held), t.values.Cols)}
	var covariances []kernel.Covariance
	var doubts []float64
	for i, f := range t.points.folds {
		progress.step(i, len(t.points.folds)).report(0, "smoothing")
		learning := t.learningSamples(z, f.train, maxLearningRows)
		covariance, _, err := kernel.Learn(ctx, learning, kernel.Start(kernel.Product, z.Cols), smoothingSearch)
		if err != nil {
			return nil, err
		}
		predicted, foldDoubts, err := t.predictHeld(covariance, z, f, maxSmoothedRows)
		if err != nil {
			return nil, ctx.Err() // a singular covariance leaves the other models standing
		}
		dense.Copy(rowRange(m.predicted, len(doubts), len(doubts)+len(f.held)), predicted)
		doubts = append(doubts, foldDoubts...)
		covariances = append(covariances, covariance)
	}
	m.miss = t.miss(m.predicted, t.points.held)
	if steady && m.miss > hopeless*sparse.miss {
		return nil, nil
	}
	rows := t.points.order[:min(len(t.points.order), maxSmoothedRows)]
	process, err := kernel.Typical(covariances).Condition(t.kernelSamples(z, rows))
	if err != nil {
		return nil, ctx.Err()
	}
	m.outlook = t.outlook(process, doubts)
	t.expand(m, process, dense.Gather(z, t.points.held))
	return m, ctx.Err()
}

// expand sets m's expansion from the process, and adds what that changes to the held-out predictions.
func (t target) expand(m *model, process *kernel.Process, held dense.Matrix) {
	degree := math.MaxUint8
	if t.Degree > 0 {
		degree = t.Degree
	}
	var e greedy.Expansion
	e.Indices, e.Coefficients = process.Expand(t.bases, degree, maxSmoothedTerms)
	p := t.problem()
	dense.Axpy(1, e.Evaluate(p, t.points.held).Data, m.predicted.Data)
	dense.Axpy(-1, process.Predict(held).Data, m.predicted.Data)
	m.limits.degree = t.Degree > 0 && t.miss(m.predicted, t.points.held) > capCost*m.miss
	m.expansion = e
	m.miss = t.miss(m.predicted, t.points.held)
}

// informative picks the points to learn a covariance from. It passes over those that all but repeat the value of a
// relative: the likelihood would take each for proof that the function is predictable.
func (t target) informative(rows []int, limit int) (picked []int) {
	least := sameValue * t.spread()
	groupStart := 0
	for _, row := range rows {
		if len(picked) > 0 && t.points.groupOf(row) != t.points.groupOf(picked[len(picked)-1]) {
			groupStart = len(picked)
		}
		repeats := func(other int) bool {
			return floats.Distance(dense.Row(t.values, row), dense.Row(t.values, other), 2) < least
		}
		if len(picked) < limit && !slices.ContainsFunc(picked[groupStart:], repeats) {
			picked = append(picked, row)
		}
	}
	return picked
}

func (t target) kernelSamples(z dense.Matrix, rows []int) kernel.Samples {
	s := t.samples(rows)
	return kernel.Samples{Z: dense.Gather(z, rows), Values: s.V, Weights: s.Weights}
}

// leadingDirections projects rows onto at most count directions that hold most of their variation.
func leadingDirections(values dense.Matrix, count int) dense.Matrix {
	if values.Cols <= count {
		return values
	}
	return dense.MulNT(values, dense.SVD(values, 0, count).Vt)
}

// predictHeld predicts each held-out point from the points that are not related to it, up to limit.
func (t target) predictHeld(c kernel.Covariance, z dense.Matrix, f fold,
	limit int) (dense.Matrix, []float64, error) {
	rows := f.train[:min(len(f.train), limit)]
	oneByOne := t.points.groups == nil && len(rows)+len(f.held) <= limit
	if oneByOne {
		rows = slices.Concat(rows, f.held)
	}
	process, err := c.Condition(t.kernelSamples(z, rows))
	if err != nil {
		return dense.Matrix{}, nil, err
	}
	if oneByOne {
		predicted, doubts := process.LeaveOut(len(rows) - len(f.held))
		return predicted, doubts, nil
	}
	held := dense.Gather(z, f.held)
	return process.Predict(held), process.Doubts(held), nil
}

// outlook is what a process expects of its error over the whole distribution. Held-out points miss the tails, where
// much of that lies.
type outlook struct {
	meanRelative float64
	// How many times larger the mean relative error is than at the held-out points, and the root mean square.
	meanRatio, rmsRatio float64
}

func (t target) outlook(process *kernel.Process, heldDoubts []float64) outlook {
	var heldRelative, heldSquares, weights float64
	for i, row := range t.points.held {
		weight := t.points.weights[row]
		heldRelative += weight * heldDoubts[i] / t.norms[row]
		heldSquares += weight * heldDoubts[i] * heldDoubts[i]
		weights += weight
	}
	// With many samples the tails matter less, and each point costs more.
	count := remotenessPoints * maxLearningRows / min(max(len(t.points.order), maxLearningRows), maxSmoothedRows)
	z := kernel.Standardize(t.bases, scrutiny.Fresh(t.Parameters, count))
	doubts := process.Doubts(z)
	rmsRatio := math.Sqrt(squaredNorm(doubts) / float64(count) / (heldSquares / weights))
	floats.Div(doubts, guardedNorms(process.Predict(z)))
	relative := floats.Sum(doubts) / float64(count)
	return outlook{
		meanRelative: process.Scale() * relative,
		meanRatio:    boundedRatio(relative / (heldRelative / weights)),
		rmsRatio:     boundedRatio(rmsRatio),
	}
}

// expectedRemoteness is that of a process's own model, whose error it also expects outright.
func (t target) expectedRemoteness(m *model) float64 {
	outright := m.outlook.meanRelative / t.relativeMiss(m.predicted, t.points.held)
	return max(m.outlook.meanRatio, boundedRatio(outright))
}

// boundedRatio never lowers an error, and keeps a correction within what the process's doubts can support.
func boundedRatio(ratio float64) float64 {
	if !(ratio > 1) {
		return 1
	}
	return min(ratio, maxRemoteness)
}

// atRoundoff tells whether a model is right to rounding.
func (t target) atRoundoff(m *model) bool { return m.miss <= 100*roundoff*t.harmonicNorm() }

// choose picks the best of the smoothed model and those from least squares, which may swing in the tails. Where one
// of those lies further from the smoothed model over the whole distribution than that model's error explains, the
// difference is beyond the samples, and counts against it.
func (t target) choose(ctx context.Context, smoothed *model, others ...*model) (*model, error) {
	if t.MaxRank > 0 { // the cap's cost counts
		if err := t.ensureTrain(ctx, smoothed); err != nil {
			return nil, err
		}
	}
	smoothed.tails.Remoteness = t.expectedRemoteness(smoothed)
	best, lowest := smoothed, smoothed.miss
	explained := explainedDistance * smoothed.outlook.rmsRatio * t.rmsMiss(smoothed)
	spread := math.Sqrt(floats.Sum(smoothed.expansion.Variances()))
	for _, m := range others {
		distance := m.distanceFrom(smoothed.expansion)
		swing := max(1, distance/explained)
		score := m.miss * swing / clearWin
		if distance < harmlessDistance*spread {
			score = m.miss * swing / followsGrowth
		}
		m.tails.Remoteness = max(m.tails.Remoteness, smoothed.outlook.meanRatio)
		if score < lowest {
			best, lowest = m, score
			best.tails.Remoteness *= swing
		}
	}
	return best, t.ensureTrain(ctx, best)
}

// ensureTrain compresses the expansion of a model that has no train yet.
func (t target) ensureTrain(ctx context.Context, m *model) error {
	if m.train != nil {
		return nil
	}
	return t.compress(ctx, m, t.problem(), m.expansion, m.miss)
}

// distanceFrom is the exact root mean square distance from an expansion.
func (m *model) distanceFrom(e greedy.Expansion) float64 {
	if m.expansion.Indices != nil {
		return m.expansion.Distance(e)
	}
	// The polynomials are orthonormal: the square is that in e's terms, plus the train's in all others.
	shared := m.train.Coefficients(e.Indices)
	outside := math.Pow(m.train.Norm(), 2) - squaredNorm(shared.Data)
	return math.Hypot(floats.Distance(shared.Data, e.Coefficients.Data, 2), math.Sqrt(max(outside, 0)))
}

// rmsMiss is the root mean square of a model's held-out errors.
func (t target) rmsMiss(m *model) float64 {
	var sum, weights float64
	for i, row := range t.points.held {
		distance := floats.Distance(dense.Row(t.values, row), dense.Row(m.predicted, i), 2)
		sum += t.points.weights[row] * distance * distance
		weights += t.points.weights[row]
	}
	return math.Sqrt(sum / weights)
}

// smoothedWords estimates the numbers that the smoothed fit holds at its peak.
func smoothedWords(samples, outputs int) int64 {
	n := int64(min(samples, maxSmoothedRows))
	return n*(3*n+maxSmoothedTerms) + 2*remotenessPoints*maxLearningRows +
		(3*maxSmoothedTerms+remotenessPoints)*int64(outputs)
}
