package surrogate

import (
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/expansion"
)

// Terms is a sparse expansion in polynomials as a Function.
type Terms struct{ *expansion.Expansion }

// Combine implements Function.
func (t Terms) Combine(weights []float64) Function { return Terms{t.Contract(weights)} }

// Factors implements Factored.
func (t Terms) Factors() (basis dense.Matrix, coordinates Function, ok bool) {
	return t.Basis, Terms{t.Coordinates()}, t.Basis.Rows > 0
}

// Anova implements Exact.
func (t Terms) Anova(weights []float64) Anova { return t.Expansion.Anova(weights) }
