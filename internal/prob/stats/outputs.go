package stats

import (
	"math"
)

const (
	// constantLevel is the standard deviation, relative to the values, up to which an output counts as constant.
	constantLevel = 1e-12
	// hugeRatio bounds an error in units of its output, so that its square stays finite.
	hugeRatio = 1e100
)

// OutputError is the error in one output, on that output's own scale.
type OutputError struct {
	// Error is the mean size of the errors over the mean size of the values. Low and High are its 95% interval.
	Error, Low, High float64
	// Unexplained is the root mean square error over the standard deviation.
	Unexplained float64
	// Spread is that standard deviation, in the output's unit.
	Spread float64
}

// OutputErrors measures a surrogate's errors output by output, in one pass.
type OutputErrors struct {
	scales  []float64
	scaled  []float64 // the row at hand
	values  *Moments
	sizes   []float64 // Σ w·|u|
	count   float64   // of errors
	weight  float64   // of errors
	sums    []float64 // Σ w·|e|
	squares []float64 // Σ w·e²
	terms   []float64 // Σ (w·e)²
	largest []float64 // max w·|e|
}

// NewOutputErrors takes each output's rough size, or 0, so that no square overflows or vanishes.
func NewOutputErrors(scales []float64) *OutputErrors {
	zeros := func() []float64 { return make([]float64, len(scales)) }
	o := &OutputErrors{scales: zeros(), scaled: zeros(), values: NewMoments(len(scales)), sizes: zeros(),
		sums: zeros(), squares: zeros(), terms: zeros(), largest: zeros()}
	for k, scale := range scales {
		o.scales[k] = 1
		if scale > 0 {
			o.scales[k] = scale
		}
	}
	return o
}

// AddValue takes a sample's true outputs.
func (o *OutputErrors) AddValue(u []float64, weight float64) {
	for k, value := range u {
		o.scaled[k] = min(max(value/o.scales[k], -hugeRatio), hugeRatio)
		o.sizes[k] += weight * math.Abs(o.scaled[k])
	}
	o.values.AddRows(o.scaled, []float64{weight})
}

// AddError takes a prediction less the true outputs.
func (o *OutputErrors) AddError(difference []float64, weight float64) {
	o.count++
	o.weight += weight
	for k, d := range difference {
		size := min(math.Abs(d)/o.scales[k], hugeRatio)
		term := weight * size
		o.sums[k] += term
		o.squares[k] += term * size
		o.terms[k] += term * term
		o.largest[k] = max(o.largest[k], term)
	}
}

// Result judges each output, from errors of which so many are independent. A constant output has no error, since
// a surrogate is given its value.
func (o *OutputErrors) Result(independent int) []OutputError {
	results := make([]OutputError, len(o.scales))
	for k := range results {
		size := o.sizes[k] / o.values.Weight
		std := math.Sqrt(o.values.M2[k] / o.values.Weight)
		if std <= constantLevel*size && o.values.Count > 1 || size == 0 {
			continue
		}
		unit := size * o.weight / o.count
		mean := o.sums[k] / o.count / unit
		low, high := meanInterval(mean, o.terms[k]/o.count/unit/unit, o.largest[k]/unit, independent, 0.95)
		results[k] = OutputError{Error: mean, Low: min(low, mean), High: max(high, mean), Spread: std * o.scales[k]}
		if std > 0 {
			results[k].Unexplained = math.Sqrt(o.squares[k]/o.weight) / std
		}
	}
	return results
}

// Worst has the largest of each figure, and the position of the output that is least explained.
func Worst(outputs []OutputError) (worst OutputError, position int) {
	for k, o := range outputs {
		if o.Unexplained > worst.Unexplained {
			position = k
		}
		worst.Error = max(worst.Error, o.Error)
		worst.Low = max(worst.Low, o.Low)
		worst.High = max(worst.High, o.High)
		worst.Unexplained = max(worst.Unexplained, o.Unexplained)
		worst.Spread = max(worst.Spread, o.Spread)
	}
	return worst, position
}
