// Package report draws a pipeline's results as one self-contained HTML page, with no script.
//
// Body does the costly part, and its bytes depend only on the Content, so it can be cached. Page adds
// what changes from run to run: the title, and the stages with their times and objects.
//
// Every part of the Content is optional. All strings are shown as plain text. Errors are relative. A
// number that is NaN or infinite is shown as undefined, or left out of a curve. Parallel slices of
// different lengths are an error.
package report

import (
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/stats"
)

// Content is what a pipeline has found. Parts of one kind are shown in the order given.
type Content struct {
	// Problem is one line on what is solved.
	Problem    string
	Parameters []param.Parameter
	// Grid carries the fields: vectors with a value per vertex. Other vectors are drawn as lines.
	Grid *space.Grid
	// Views, if set, are the series and fields among the outputs, each of which is drawn by itself.
	Views []space.View

	// Answer names the stage whose moments, distribution or evolution the page opens with. Verdict judges it.
	Answer        string
	Warnings      []Note
	Verdict       verdict.Verdict
	Surrogates    []Surrogate
	Validations   []Validation
	MeshErrors    []MeshError
	Moments       []Moments
	Sensitivities []Sensitivity
	Distributions []Distribution
	Studies       []Study
	Adaptations   []Adaptation
	Evolutions    []Evolution
	Reliabilities []Reliability
	Calibrations  []Calibration
	// SurrogateError is that of the surrogate behind the answer, if it is known.
	SurrogateError *float64
	// Facts has a line on each stage that has nothing to draw.
	Facts []Note
}

// Note is a sentence or two about a stage.
type Note struct{ Stage, Text string }

// Estimate is a measured error. Low and High are its 95% confidence interval, or both zero if it has none.
type Estimate struct{ Value, Low, High float64 }

// Surrogate is a fitted model.
type Surrogate struct {
	Stage, Method string
	// VirtualSamples are the cheap stand-ins for solves that it was fitted to, if any.
	Samples, VirtualSamples int
	// Error is measured on held-out samples. It is nil if there were too few to tell.
	Error *Estimate
	// Modes names the parameters of the train, in its order. Ranks[m] is the rank to the left of mode m
	// and Degrees[m] its highest degree. There are none unless the model is a lone train.
	Modes          []string
	Ranks, Degrees []int
	Candidates     []Candidate
}

// Candidate is a model that competed, with its held-out error and its share in the surrogate.
type Candidate struct {
	Name          string
	Error, Weight float64
}

// Validation compares a surrogate with fresh solves, a reference, or both.
type Validation struct {
	Stage string
	// Surrogate is the name of the stage that is validated.
	Surrogate string
	// Error is measured on Samples solves, of which Shared were also fitted to. It is nil if there were none.
	Samples, Shared int
	Error           *Estimate
	// Mean and Variance are nil without a reference.
	Mean, Variance *MomentError
	Predictions    []Prediction
}

// MomentError is the difference from a reference's moment.
type MomentError struct {
	Value float64
	// Resolution is the reference's own error, or zero if unknown.
	Resolution float64
	// Unresolved says that the reference is too coarse to measure the error, so Value only bounds it.
	Unresolved bool
}

// Prediction pairs a quantity's true and predicted values. Long lists are thinned for drawing.
type Prediction struct {
	Quantity        string
	True, Predicted []float64
}

// Origin says what moments were taken from.
type Origin int

// The origins, in the order in which their fields and tables are shown.
const (
	FromSurrogate Origin = iota
	FromReference
	FromSamples
)

// Moments are the mean and variance of the output.
type Moments struct {
	Stage  string
	Origin Origin
	// Source is the name of the stage that they were taken from; empty for a reference.
	Source string
	// Samples is the number of solves behind a reference or sample moments.
	Samples int
	// SamplingError is the largest standard error in a surrogate's moments, in standard deviations; 0 if exact.
	SamplingError float64
	// Mean and Variance have a value per output. Leave them nil where Quantities lists every output.
	Mean, Variance []float64
	// AtLargestMean and AtLargestStd are the intervals of the outputs where those peak.
	AtLargestMean, AtLargestStd MomentIntervals
	Quantities                  []QuantityMoments
}

// QuantityMoments are the mean and standard deviation of one scalar.
type QuantityMoments struct {
	Name      string
	Mean, Std float64
	MomentIntervals
}

// Sensitivity holds Sobol indices.
type Sensitivity struct {
	Stage      string
	Parameters []string
	Groups     []string
	Correlated bool
	// Field is aggregated over all outputs. Its Name is not used.
	Field      *Indices
	Quantities []Indices
	Effects    []MainEffect
}

// Indices has the first-order and total index of each parameter, and then of each group; NaN where undefined.
type Indices struct {
	Name         string
	First, Total []float64
	// Shapley is like those, and Second has a row and a column for each parameter. Both may be nil.
	Shapley []float64
	Second  [][]float64
	// The intervals are nil if the surrogate's error is not known.
	FirstIntervals, TotalIntervals, ShapleyIntervals []*stats.Interval
	// SamplingError is the largest standard error of an index; 0 if they are exact.
	SamplingError float64
}

// Distribution is the result of sampling a surrogate.
type Distribution struct {
	Stage string
	// Source is the name of the surrogate's stage, and Samples the number of its evaluations.
	Source     string
	Samples    int
	Quantities []QuantityDistribution
	Fields     []QuantileField
}

// QuantityDistribution describes one scalar. Density[i] is the density at X[i], which ascends.
type QuantityDistribution struct {
	Name                string
	Mean, Std, Skewness float64
	X, Density          []float64
	Quantiles           []Quantile
	Exceedances         []Exceedance
	MomentIntervals
}

// Quantile is the Value below which a share Level of the outcomes lies, with its standard error.
type Quantile struct {
	Level    float64 `json:"level"`
	Value    float64 `json:"value"`
	StdError float64 `json:"standard_error"`
	// Interval allows for the surrogate's error too. It is nil if that is not known.
	Interval *stats.Interval `json:"value_interval,omitempty"`
}

// Exceedance is the Probability of an outcome above Threshold, with its standard error.
type Exceedance struct {
	Threshold   float64         `json:"threshold"`
	Probability float64         `json:"probability"`
	StdError    float64         `json:"standard_error"`
	Interval    *stats.Interval `json:"probability_interval,omitempty"` // as a Quantile's
}

// QuantileField is the quantile of each output.
type QuantileField struct {
	Level  float64
	Values []float64
}

// Study has errors against the number of solves. Each slice is parallel to Counts, or nil if not measured.
type Study struct {
	Stage  string
	Counts []int
	// Error is on fresh solves; Projection is the part lost to truncating the spatial basis.
	Error, Training, HeldOut, Projection []float64
	Mean, Variance                       MomentStudy
}

// MomentStudy has the errors of one moment by each method.
type MomentStudy struct {
	Surrogate, MC, QMC []float64
	// Resolution is the reference's own error, or zero if unknown.
	Resolution float64
}

// Adaptation is the history of a fit whose sample grew until it met a tolerance.
type Adaptation struct {
	Stage     string
	Tolerance float64
	Met       bool
	Rounds    []Round
}

// Round is one fit of an Adaptation, on Count solves.
type Round struct {
	Count int
	Error Estimate
}

// Evolution has the mean and standard deviation of u under the invariant density, at each time.
type Evolution struct {
	Stage            string
	Times, Mean, Std []float64
}

// Stage is a node of the pipeline's graph.
type Stage struct {
	Name, Kind string
	// Needs names the stages that it reads.
	Needs   []string
	Seconds float64
	// Objects are the hashes of its outputs. Only the first few are shown.
	Objects []string
}
