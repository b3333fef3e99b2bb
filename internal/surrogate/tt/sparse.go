package tt

import (
	"context"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/expansion"
)

// A sum of terms is kept as it is if its outputs span more than fewDirections and it has more than fewCoefficients.
// Below either, its rounded train is small and quick.
const fewDirections, fewCoefficients = 16, 1 << 14

// mostEntries bounds the exact train of terms that are kept, which is what gets exported, at 512 MiB.
const mostEntries = 1 << 26

// Compress is FromTerms, unless the outputs span many directions. The ranks are then high however the train is
// rounded. So only the directions are cut down, and the train is the exact one of the terms, which it keeps.
func Compress(ctx context.Context, indices [][]uint8, coefficients []float64, bases []poly.Basis,
	tolerance float64, maxRank int) (train *Train, discarded float64, err error) {
	if err := checkTerms(indices, coefficients, bases); err != nil {
		return nil, 0, err
	}
	outputs := len(coefficients) / len(indices)
	if maxRank == 0 && len(bases) > 0 && outputs > fewDirections && len(coefficients) > fewCoefficients {
		var terms []expansion.Term
		for _, index := range indices {
			terms = append(terms, expansion.TermOf(index))
		}
		e := expansion.New(terms, dense.View(len(terms), outputs, coefficients), slices.Clone(bases))
		cuts := truncation{tolerance: tolerance, remaining: 1}
		basis, rest := cuts.split(dense.Transpose(e.Coefficients), dense.Row(e.Coefficients, 0))
		e.Basis, e.Coefficients = basis, dense.Transpose(rest)
		if basis.Cols > fewDirections && len(rest.Data) > fewCoefficients && Outline(e).entries() <= mostEntries {
			return Exactly(e), cuts.discarded, nil
		}
	}
	return FromTerms(ctx, indices, coefficients, bases, tolerance, maxRank)
}

// Terms gives the expansion that the train equals. It is nil unless the train comes from Exactly, through
// nothing but WithBasis and the addition of constants.
func (t *Train) Terms() *expansion.Expansion {
	if t.terms == nil {
		return nil
	}
	e := *t.terms
	e.Basis = t.Cores[0].Tall()
	return &e
}

// WithBasis is the train with another matrix (S × r_0) as its core 0. It shares the other cores.
func (t *Train) WithBasis(basis dense.Matrix) *Train {
	other := t.shallow()
	other.Cores[0] = Core{1, basis.Rows, basis.Cols, basis.Data}
	other.terms = t.terms
	return other
}

// isConstant tells whether the train is as Constant makes it.
func (t *Train) isConstant() bool {
	return !slices.ContainsFunc(t.Cores[1:], func(c Core) bool { return !slices.Equal(c.Data, []float64{1}) })
}

// withConstant adds a last coordinate that is 1 everywhere.
func withConstant(e *expansion.Expansion) *expansion.Expansion {
	rows, columns := e.Coefficients.Rows, e.Coefficients.Cols
	wider := dense.New(rows, columns+1)
	dense.Copy(dense.Slice(wider, 0, rows, 0, columns), e.Coefficients)
	dense.Row(wider, 0)[columns] = 1
	return &expansion.Expansion{Coefficients: wider, Terms: e.Terms, Bases: e.Bases}
}
