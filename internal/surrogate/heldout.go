package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

// HeldOut are independent samples, each with what a fit that had not seen it predicted. All error bars rest on them.
type HeldOut struct {
	Y                 dense.Matrix // a row of parameters for each sample
	Actual, Predicted dense.Matrix // a row of outputs for each
	Weights           []float64
	// Fitted is the number of independent samples behind the surrogate itself.
	Fitted int
	// Stratified says that those were spread more evenly than random ones.
	Stratified bool
	// Tails has one entry, or one for each output.
	Tails []Tails
	// Positive says that the outputs were fitted by their logarithms.
	Positive bool
}

// combined has the linear combinations of the outputs that the rows of weights hold. It is nil if h is.
func (h *HeldOut) combined(weights []float64) *HeldOut {
	if h == nil {
		return nil
	}
	rows := dense.View(len(weights)/h.Actual.Cols, h.Actual.Cols, weights)
	some := h.mapped(func(values dense.Matrix) dense.Matrix { return dense.MulNT(values, rows) })
	for i := range some.Tails {
		some.Tails[i].Remoteness = h.remotenessOf(dense.Row(rows, i))
	}
	return some
}

// derived has so many quantities of the outputs. It is nil if h is.
func (h *HeldOut) derived(quantities int, rule Rule) *HeldOut {
	if h == nil {
		return nil
	}
	some := h.mapped(func(values dense.Matrix) dense.Matrix {
		results := dense.New(h.Y.Rows, quantities)
		rule(h.Y, values, results)
		return results
	})
	remoteness := h.remotenessOf(slices.Repeat([]float64{1}, len(h.Tails)))
	for i := range some.Tails {
		some.Tails[i].Remoteness = remoteness
	}
	return some
}

// mapped has functions of the outputs, all but their remoteness. Their tails are what the outputs' errors do to them
// when those are raised to the size of their own tails.
func (h *HeldOut) mapped(apply func(values dense.Matrix) dense.Matrix) *HeldOut {
	some := *h
	some.Actual = apply(h.Actual)
	some.Predicted = apply(h.Predicted)
	some.Tails = make([]Tails, some.Actual.Cols)
	if !slices.ContainsFunc(h.Tails, func(t Tails) bool { return t.Mean > 0 }) {
		return &some
	}
	forMean, forStd := some, some
	forMean.Predicted = apply(h.withErrorsTimes(func(t Tails) float64 { return t.Mean }))
	forStd.Predicted = apply(h.withErrorsTimes(func(t Tails) float64 { return t.Std }))
	for i := range some.Tails {
		if unit := some.misses(i).meanSize(); unit > 0 {
			some.Tails[i] = Tails{Mean: forMean.misses(i).meanSize() / unit, Std: forStd.misses(i).meanSize() / unit}
		}
	}
	return &some
}

// withErrorsTimes gives predictions whose errors are each output's factor times as large.
func (h *HeldOut) withErrorsTimes(factor func(Tails) float64) dense.Matrix {
	values := dense.Clone(h.Actual)
	for i := range values.Rows {
		row := dense.Row(values, i)
		for output, predicted := range dense.Row(h.Predicted, i) {
			row[output] += float64(factor(h.tails(output)) * (predicted - row[output]))
		}
	}
	return values
}

func (h *HeldOut) tails(output int) Tails { return h.Tails[output%len(h.Tails)] }

// Remoteness is how many times an output's held-out errors to expect over the whole distribution.
func (h *HeldOut) Remoteness(output int) float64 { return h.tails(output).remoteness() }

// remotenessOf is the largest among the outputs that have a weight.
func (h *HeldOut) remotenessOf(weights []float64) float64 {
	largest := 1.0
	for output, weight := range weights {
		if weight != 0 {
			largest = max(largest, h.Remoteness(output))
		}
	}
	return largest
}

// misses are the held-out samples of one output.
type misses struct {
	actual, predicted []float64
	errors            []float64 // actual − predicted
	weights           []float64 // with mean 1
	fitted            int
	stratified        bool
	tails             Tails
}

func (h *HeldOut) misses(output int) misses {
	m := misses{actual: dense.Column(h.Actual, output), predicted: dense.Column(h.Predicted, output),
		weights: withMeanOne(h.Weights), fitted: h.Fitted, stratified: h.Stratified, tails: h.tails(output)}
	m.errors = floats.SubTo(make([]float64, len(m.actual)), m.actual, m.predicted)
	return m
}

func withMeanOne(weights []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(weights)), float64(len(weights))/floats.Sum(weights), weights)
}

// meanAndScatter gives the weighted mean of some terms, and the root mean square of the weighted terms. Over the
// root of a count, that is the standard error in a mean of so many. The weights have mean 1.
func meanAndScatter(terms, weights []float64) (mean, scatter float64) {
	weighted := floats.MulTo(make([]float64, len(terms)), terms, weights)
	n := float64(len(terms))
	return floats.Sum(weighted) / n, floats.Norm(weighted, 2) / math.Sqrt(n)
}

// meanSize is the weighted mean of the errors' sizes. One that has left a formula's domain counts as 0.
func (m misses) meanSize() (mean float64) {
	for i, e := range m.errors {
		if dense.Finite(e) {
			mean += float64(m.weights[i] * math.Abs(e))
		}
	}
	return mean / float64(len(m.errors))
}

// meanSquare is the weighted mean of the squared errors.
func (m misses) meanSquare() (mean float64) {
	for i, e := range m.errors {
		mean += float64(m.weights[i] * e * e)
	}
	return mean / float64(len(m.errors))
}

// varianceTerms have, as their mean, what the errors add to the variance about the given mean.
func (m misses) varianceTerms(mean float64) []float64 {
	terms := make([]float64, len(m.errors))
	for i, e := range m.errors {
		terms[i] = e * ((m.actual[i] - mean) + (m.predicted[i] - mean))
	}
	return terms
}
