package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/stats"
)

// Band puts an interval about each prediction. It holds the truth at 95% of the points that the parameters'
// distribution gives, not at each one: in the tails it holds less often.
type Band struct {
	// For each output: the distance to either end, and the factor to either end, or 0 where the distance serves.
	distances, factors []float64
}

// Band is nil if the surrogate has no held-out samples.
func (s *Surrogate) Band() *Band {
	if s.HeldOut == nil {
		return nil
	}
	b := &Band{}
	for output := range s.Outputs() {
		m := s.HeldOut.misses(output)
		distance := m.conformal(m.errors)
		factor := m.factor()
		// The factor serves where logarithms were fitted, or where it gives the narrower intervals.
		width := (factor - 1/factor) * floats.Dot(m.weights, m.predicted) / float64(len(m.weights))
		if !s.HeldOut.Positive && !(width < 2*distance) {
			factor = 0
		}
		b.distances = append(b.distances, distance)
		b.factors = append(b.factors, factor)
	}
	return b
}

// factor bounds the ratio between truth and prediction, either way. It is 0 unless all are positive.
func (m misses) factor() float64 {
	if !(floats.Min(m.actual) > 0 && floats.Min(m.predicted) > 0) {
		return 0
	}
	logarithms := make([]float64, len(m.actual))
	for i, actual := range m.actual {
		logarithms[i] = math.Log(actual) - math.Log(m.predicted[i])
	}
	return math.Exp(m.conformal(logarithms))
}

// conformal is the size that a further score stays within at the confidence level: the quantile of the scores'
// sizes, with the further one counted as the largest. Of too few for that, it is Student's bound.
func (m misses) conformal(scores []float64) float64 {
	sizes := make([]float64, len(scores))
	for i, score := range scores {
		sizes[i] = math.Abs(score)
	}
	order := make([]int, len(sizes))
	floats.ArgsortStable(sizes, order)
	missing := stats.Confidence * float64(len(sizes)+1) // the weights have mean 1
	for rank, i := range order {
		missing -= m.weights[i]
		if missing <= 0 {
			return sizes[rank]
		}
	}
	_, scatter := meanAndScatter(scores, m.weights)
	return max(slices.Max(sizes), stats.Student(float64(len(sizes)))*scatter)
}

// Lower gives the lower ends for row-major predictions.
func (b *Band) Lower(u []float64) []float64 { return b.ends(u, -1) }

// Upper gives the upper ends.
func (b *Band) Upper(u []float64) []float64 { return b.ends(u, 1) }

func (b *Band) ends(u []float64, side float64) []float64 {
	ends := make([]float64, len(u))
	for i, value := range u {
		distance, factor := b.distances[i%len(b.distances)], b.factors[i%len(b.factors)]
		ends[i] = value + side*distance
		if factor > 0 && value > 0 {
			ends[i] = value * math.Pow(factor, side)
		}
		ends[i] += side * evaluationRounding * math.Abs(value)
	}
	return ends
}
