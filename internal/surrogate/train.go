package surrogate

import (
	"math"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// scalarRounding is what a train may lose before it is sampled, in standard deviations: less than any sampling error.
const scalarRounding = 1e-6

// Train is a tensor train of polynomials as a Function.
type Train struct{ *tt.Train }

// Combine implements Function.
func (t Train) Combine(weights []float64) Function { return Train{t.Contract(weights)} }

// quick implements simplifier. One output needs far lower ranks than the field that it came from.
func (t Train) quick() Function {
	rounded, _ := t.RoundKeepingMean(scalarRounding*math.Sqrt(t.Variance()[0]), 0)
	return Train{rounded}
}

// spatialBasis implements factored.
func (t Train) spatialBasis() dense.Matrix { return t.Cores[0].Tall() }
