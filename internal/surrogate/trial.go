package surrogate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/stats"
)

// leastSpread is the share of the solutions' norm below which their spread is mere rounding.
const leastSpread = 1e-10

// Trial compares a surrogate with test samples, which it takes block by block.
type Trial struct {
	// Norms and Distances have each sample's norm, and its distance from the surrogate.
	Norms, Distances []float64
	// Shared counts the samples that the surrogate was fitted to.
	Shared int

	surrogate *Surrogate
	length    func(u []float64) float64
	scalars   func(u []float64) []float64
	trained   map[string]bool
	mean      []float64
	weights   []float64
	spread    float64
	byScalar  *stats.OutputErrors
	buffer    []float64
}

// NewTrial takes the surrogate's mean, the row-major training points, and the norm of the outputs. Unless scalars is
// nil, the linear functionals that it gives are also judged each on its own scale.
func NewTrial(s *Surrogate, mean, training []float64, length func([]float64) float64,
	scalars func([]float64) []float64) *Trial {
	t := &Trial{surrogate: s, length: length, scalars: scalars, mean: mean, trained: map[string]bool{}}
	for point := range slices.Chunk(training, len(s.Parameters)) {
		t.trained[fingerprint(point)] = true
	}
	if scalars != nil {
		var scales []float64
		for _, mean := range scalars(t.mean) {
			scales = append(scales, math.Abs(mean))
		}
		t.byScalar = stats.NewOutputErrors(scales)
	}
	return t
}

// fingerprint has nine digits, so that a point is still recognised after a trip through a text file.
func fingerprint(y []float64) string { return fmt.Sprintf("%.8e", y) }

// Add takes row-major points with their solutions and weights. It gives the predictions, valid until the next call.
func (t *Trial) Add(y, solutions, weights []float64) (predictions []float64) {
	inputs, outputs := t.surrogate.Sizes()
	t.buffer = slices.Grow(t.buffer[:0], len(solutions))[:len(solutions)]
	t.surrogate.Predict(y, t.buffer)
	difference := make([]float64, outputs)
	deviation := make([]float64, outputs)
	for i, weight := range weights {
		u := solutions[i*outputs : (i+1)*outputs]
		floats.SubTo(difference, t.buffer[i*outputs:(i+1)*outputs], u)
		if t.trained[fingerprint(y[i*inputs:(i+1)*inputs])] {
			t.Shared++
		}
		t.Norms = append(t.Norms, t.length(u))
		t.Distances = append(t.Distances, t.length(difference))
		t.spread = math.Hypot(t.spread, t.length(floats.SubTo(deviation, u, t.mean)))
		if t.scalars != nil {
			t.byScalar.AddValue(t.scalars(u), weight)
			t.byScalar.AddError(t.scalars(difference), weight)
		}
	}
	t.weights = append(t.weights, weights...)
	return t.buffer
}

// Errors are what a trial has found.
type Errors struct {
	// Mean is the weighted mean of the relative errors in the norm, with its 95% interval.
	Mean, Low, High float64
	Largest         float64
	// Unexplained is the RMS error over the samples' spread, or NaN if they do not vary.
	Unexplained float64
	Scalars     []stats.OutputError
}

// Errors needs at least one sample.
func (t *Trial) Errors() Errors {
	n := float64(len(t.Norms))
	typical := floats.Sum(t.Norms) / n
	relative := make([]float64, len(t.Norms))
	for i, distance := range t.Distances {
		relative[i] = distance / cmp.Or(t.Norms[i], typical, 1) // a solution may be exactly zero
	}
	e := Errors{Largest: floats.Max(relative), Unexplained: math.NaN()}
	floats.Mul(relative, t.weights)
	floats.Scale(n/floats.Sum(t.weights), relative)
	e.Mean = floats.Sum(relative) / n
	e.Low, e.High = stats.MeanInterval(relative, 0.95)
	if t.spread > leastSpread*floats.Norm(t.Norms, 2) {
		e.Unexplained = floats.Norm(t.Distances, 2) / t.spread
	}
	if t.scalars != nil {
		e.Scalars = t.byScalar.Result(len(t.Norms))
	}
	return e
}
