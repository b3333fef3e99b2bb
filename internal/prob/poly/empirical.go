package poly

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// orthonormalityLimit is how far a polynomial, as its recurrence evaluates it at
// the samples, may stray from the orthonormal vector that it stands for.
const orthonormalityLimit = 1e-8

// Empirical is orthonormal for the mean over the samples, which must be finite.
// It stops before maxDegree where they support no more: d distinct values give
// d polynomials at most, and fewer if the recurrence would lose its accuracy.
func Empirical(samples []float64, maxDegree int) Basis {
	roots := slices.Repeat([]float64{1 / math.Sqrt(float64(len(samples)))}, len(samples))
	return lanczos(samples, roots, maxDegree, orthonormalityLimit)
}

// lanczos is Empirical for samples with the given roots of their weights, which it overwrites.
func lanczos(samples, roots []float64, maxDegree int, limit float64) Basis {
	b := Basis{Family: FamilyEmpirical, Scale: 1, A: []float64{0}, B: []float64{0}}
	if len(samples) == 0 {
		return b
	}
	lo, hi := slices.Min(samples), slices.Max(samples)
	b.Shift = lo/2 + hi/2
	if !(hi/2-lo/2 > 0) {
		return b
	}
	b.Scale = hi/2 - lo/2

	// Lanczos on diag(z) with full reorthogonalisation. Beside it runs the bare
	// recurrence, as Eval will, to see when the two part.
	n := len(samples)
	z, p, before := make([]float64, n), roots, make([]float64, n)
	for i, y := range samples {
		z[i] = b.Standard(y)
	}
	vectors := [][]float64{slices.Clone(p)}
	for k := 0; ; k++ {
		next := floats.MulTo(make([]float64, n), z, vectors[k])
		b.A[k] = floats.Dot(next, vectors[k])
		if k >= min(maxDegree, MaxDegree) {
			return b
		}
		for range 2 {
			for _, v := range slices.Backward(vectors) {
				floats.AddScaled(next, -floats.Dot(next, v), v)
			}
		}
		norm := math.Sqrt(floats.Dot(next, next))
		if !(norm > limit) {
			return b
		}
		floats.Scale(1/norm, next)
		for i := range p {
			before[i], p[i] = p[i], ((z[i]-b.A[k])*p[i]-b.B[k]*before[i])/norm
		}
		if floats.Distance(p, next, 2) > limit {
			return b
		}
		vectors = append(vectors, next)
		b.A, b.B = append(b.A, 0), append(b.B, norm)
	}
}
