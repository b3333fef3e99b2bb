package surrogate

import (
	"math"
	"slices"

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

// Factors implements Factored.
func (t Train) Factors() (basis dense.Matrix, coordinates Function, ok bool) {
	basis = t.Cores[0].Tall()
	cores := slices.Clone(t.Cores)
	cores[0] = tt.Core{Left: 1, Size: basis.Cols, Right: basis.Cols, Data: dense.Identity(basis.Cols, basis.Cols).Data}
	return basis, Train{&tt.Train{Cores: cores, Bases: t.Bases}}, true
}
