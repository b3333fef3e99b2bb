package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/scrutiny"
)

const (
	// blendSteps is the number of equal shares that the candidates compete for.
	blendSteps = 10
	// blendGain is the part of the loss that a further share must leave, since each costs time at every evaluation.
	blendGain = 0.98
	// trainBonus favours a plain train, whose statistics are exact, over a model that is only a little better.
	trainBonus = 0.9
	// choiceFolds is how many parts of the held-out points are each judged by a choice made on the others.
	choiceFolds = 5
)

// Candidate is a model that competed for the fit.
type Candidate struct {
	Name  string
	Error float64 // as Result.Error, on the held-out points alone
	// Weight is its share in the surrogate. With outputs that were fitted one by one, it is the mean of their
	// shares, and Error is the largest of their errors.
	Weight float64
}

// blend is the weighted mean of the candidates that does best on the held-out points. Since that choice flatters
// those points, each is predicted by the choice that the others would have made.
func (t target) blend(candidates []*model) *model {
	held := t.points.held
	var misses []dense.Matrix
	for _, c := range candidates {
		miss := dense.Clone(c.predicted)
		floats.Sub(miss.Data, dense.Gather(t.values, held).Data)
		misses = append(misses, miss)
	}
	m := &model{method: Mixture, predicted: dense.New(len(held), t.values.Cols)}
	for part := range choiceFolds {
		from, to := part*len(held)/choiceFolds, (part+1)*len(held)/choiceFolds
		for i, weight := range t.shares(candidates, misses, from, to) {
			for row := from; row < to; row++ {
				dense.Axpy(weight, dense.Row(candidates[i].predicted, row), dense.Row(m.predicted, row))
			}
		}
	}
	m.miss = t.miss(m.predicted, held)

	for i, weight := range t.shares(candidates, misses, 0, 0) {
		c := candidates[i]
		m.candidates = append(m.candidates, Candidate{c.name(), t.relativeMiss(c.predicted, held), weight})
		if weight == 0 {
			continue
		}
		if weight == 1 {
			m.method = c.method
		}
		m.mixture = m.mixture.Plus(c.function().Scaled(slices.Repeat([]float64{weight}, t.values.Cols)))
		m.tails.Remoteness += weight * max(c.tails.Remoteness, 1)
		if m.miss > 0 { // the tails are multiples of each model's own error
			m.tails.Mean += weight * c.tails.Mean * c.miss / m.miss
			m.tails.Std += weight * c.tails.Std * c.miss / m.miss
		}
		m.terms += c.terms
		m.limits = m.limits.or(c.limits)
	}
	if train := m.mixture.Train(); train != nil {
		m.variances = train.Variance()
	} else {
		values := m.at(scrutiny.Fresh(t.Parameters, freshPoints))
		m.variances = columnVariances(values, slices.Repeat([]float64{1}, freshPoints))
	}
	return m
}

// shares gives each candidate's weight, judged by its misses at the held-out points outside from:to. It adds the
// candidate that helps most, share by share (Caruana, Niculescu-Mizil, Crew and Ksikes, Ensemble selection, 2004).
func (t target) shares(candidates []*model, misses []dense.Matrix, from, to int) []float64 {
	counts := make([]float64, len(candidates))
	sum := dense.New(misses[0].Rows, misses[0].Cols)
	trial := dense.Clone(sum)
	var best []float64
	lowest := math.Inf(1)
	for step := 1.0; step <= blendSteps; step++ {
		pick, pickLoss := 0, math.Inf(1)
		for i, miss := range misses {
			floats.AddTo(trial.Data, sum.Data, miss.Data)
			loss := t.loss(trial, from, to) / step
			if step == 1 && candidates[i].class == TrainClass {
				loss *= trainBonus
			}
			if loss < pickLoss {
				pick, pickLoss = i, loss
			}
		}
		counts[pick]++
		floats.Add(sum.Data, misses[pick].Data)
		if best == nil || pickLoss < blendGain*lowest {
			lowest = pickLoss
			best = floats.ScaleTo(make([]float64, len(counts)), 1/step, counts)
		}
	}
	return best
}

// loss is the geometric mean of the misses' mean size and root mean square, outside the rows from:to. The first alone
// would overlook rare large errors, and the second be decided by one or two points.
func (t target) loss(misses dense.Matrix, from, to int) float64 {
	var sum, squares float64
	for i, row := range t.points.held {
		if i < from || i >= to {
			weight := t.points.weights[row] / t.points.groupSize(row)
			square := squaredNorm(dense.Row(misses, i))
			sum += weight * math.Sqrt(square)
			squares += weight * square
		}
	}
	return math.Sqrt(sum * math.Sqrt(squares))
}

// mergeCandidates adds one of so many outputs' candidates to those of the others.
func mergeCandidates(all, more []Candidate, outputs int) []Candidate {
	for _, c := range more {
		at := slices.IndexFunc(all, func(other Candidate) bool { return other.Name == c.Name })
		if at < 0 {
			at = len(all)
			all = append(all, Candidate{Name: c.Name})
		}
		all[at].Error = max(all[at].Error, c.Error)
		all[at].Weight += c.Weight / float64(outputs)
	}
	return all
}
