package schemas

import (
	"errors"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/expansion"
	"vmcpipe/internal/surrogate/tt"
)

var errTerms = errors.New("the surrogate's terms do not match its cores")

func (s *Surrogate) hasTerms() bool { return len(s.TermCoefficients.Values) > 0 }

// NewExpansion describes the train that equals an expansion by its terms, which take far less room than its cores.
func NewExpansion(e *expansion.Expansion, parameters []param.Parameter, outputs []string) *Surrogate {
	outline := tt.Outline(e)
	outline.Cores[0].Data = e.Basis.Data
	s := NewSurrogate(outline, parameters, outputs)
	terms := make([][]float64, len(outline.Cores))
	degrees := make([][]float64, len(outline.Cores))
	for j, term := range e.Terms {
		for _, f := range term {
			terms[f.Variable+1] = append(terms[f.Variable+1], float64(j))
			degrees[f.Variable+1] = append(degrees[f.Variable+1], float64(f.Degree))
		}
	}
	coefficients := make([][]float64, len(outline.Cores))
	coefficients[0] = e.Coefficients.Data
	for m := range outline.Cores {
		s.TermCoefficients.add(coefficients[m])
		s.Terms.add(terms[m])
		s.Degrees.add(degrees[m])
	}
	return s
}

// Expansion gives the terms that the train is kept as, or nil if it is kept as its cores.
func (s *Surrogate) Expansion() (*expansion.Expansion, error) {
	if !s.hasTerms() {
		return nil, nil //nolint:nilnil // having none is no fault
	}
	outline, err := s.cores()
	if err != nil {
		return nil, err
	}
	first := outline.Cores[0]
	coefficients := s.TermCoefficients.Row(0)
	rows := len(outline.Cores)
	if rows < 2 || len(s.Terms.Offsets) != rows+1 || len(s.Degrees.Offsets) != rows+1 ||
		first.Size < 1 || first.Right < 1 || len(first.Data) != first.Size*first.Right ||
		len(coefficients)%first.Right != 0 {
		return nil, errTerms
	}
	e := &expansion.Expansion{
		Basis:        dense.View(first.Size, first.Right, first.Data),
		Coefficients: dense.View(len(coefficients)/first.Right, first.Right, coefficients),
		Terms:        make([]expansion.Term, len(coefficients)/first.Right),
		Bases:        outline.Bases,
	}
	for variable := range e.Bases {
		terms, degrees := s.Terms.Row(variable+1), s.Degrees.Row(variable+1)
		if len(terms) != len(degrees) {
			return nil, errTerms
		}
		for i, degree := range degrees {
			j := int(terms[i])
			if j < 0 || j >= len(e.Terms) {
				return nil, errTerms
			}
			e.Terms[j] = append(e.Terms[j], expansion.Factor{Variable: variable, Degree: int(degree)})
		}
	}
	return e, e.Validate()
}
