package poly

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Stieltjes is orthonormal for a density, given by a quadrature rule that is exact far beyond degree 2·MaxDegree.
// The nodes are values of the standard variable, and the weights add up to 1.
func Stieltjes(nodes, weights []float64, shift, scale float64) Basis {
	b := newBasis(FamilyStieltjes, shift, scale)
	// Each polynomial is kept times the root of the weight, which stays finite in the furthest tail.
	p := squareRoots(weights)
	before := make([]float64, len(nodes))
	for k := 0; ; k++ {
		for i, z := range nodes {
			b.A[k] += z * p[i] * p[i]
		}
		if k == MaxDegree {
			return b
		}
		for i, z := range nodes {
			before[i], p[i] = p[i], (z-b.A[k])*p[i]-b.B[k]*before[i]
		}
		b.B[k+1] = math.Sqrt(floats.Dot(p, p))
		floats.Scale(1/b.B[k+1], p)
	}
}

func squareRoots(values []float64) []float64 {
	roots := make([]float64, len(values))
	for i, value := range values {
		roots[i] = math.Sqrt(value)
	}
	return roots
}

// tailStart is the number of standard deviations beyond which a design has hardly any point.
const tailStart = 4

// HasTails tells whether polynomials of high degree have their weight where no samples lie. A distribution that is
// truncated far out has such tails too.
func (b Basis) HasTails() bool {
	if b.Family != FamilyStieltjes {
		return b.Family == FamilyHermite
	}
	// The polynomial of degree k has its weight within A[k] ± 2·B[k]. A[0] is the mean, and B[1] the deviation.
	k := b.Size() - 1
	return math.Abs(b.A[k]-b.A[0])+2*b.B[k] > tailStart*b.B[1]
}

// DegreeReaching is the degree, as a fraction, from which most of a polynomial's weight lies further out than ±z.
// For Hermite's polynomials that is z².
func (b Basis) DegreeReaching(z float64) float64 {
	var before float64
	for k := 1; k < b.Size(); k++ {
		reach := math.Abs(b.A[k]) + b.B[k]
		square := reach * reach
		if square > z*z {
			return float64(k-1) + (z*z-before)/(square-before)
		}
		before = square
	}
	return math.Inf(1)
}
