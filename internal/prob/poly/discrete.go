package poly

import "math"

// discreteLimit is how far the polynomials of a discrete distribution may stray from being orthonormal.
const discreteLimit = 1e-10

// Discrete is orthonormal for distinct values with the given probabilities. It has a polynomial per value, or fewer
// where the recurrence would lose its accuracy.
func Discrete(values, probabilities []float64) Basis {
	b := lanczos(values, squareRoots(probabilities), MaxDegree, discreteLimit)
	if b.Size() == len(values) {
		b.Family = FamilyDiscrete
	}
	return b
}

// IsComplete tells whether every function of a discrete variable is a sum of the polynomials.
func (b Basis) IsComplete() bool { return b.Family == FamilyDiscrete }

// stableDegree, times the root of the number of evenly spaced values, is the degree up to which the recurrence keeps
// ten digits at the outermost of them.
const stableDegree = 4.5

// Gram is orthonormal for the whole numbers from lo to hi, each as likely as the others.
func Gram(lo, hi float64) Basis {
	n := hi - lo + 1
	degree := int(min(n-1, stableDegree*math.Sqrt(n), MaxDegree))
	b := newBasis(FamilyEmpirical, lo/2+hi/2, hi/2-lo/2)
	if float64(degree+1) == n {
		b.Family = FamilyDiscrete
	}
	b.A = b.A[:degree+1]
	b.B = b.B[:degree+1]
	for k := 1.0; int(k) <= degree; k++ {
		b.B[int(k)] = k * math.Sqrt((n*n-k*k)/(4*k*k-1)) / (n - 1)
	}
	return b
}
