// Package kolmogorov solves the backward Kolmogorov equation
//
//	∂u/∂t = −∇V·∇u + σ²/2·Δu
//
// for a confining potential V. [Sample] draws points from the equilibrium density
// ρ ∝ exp(−2V/σ²), [Start] fits the initial value on them, and [Step] takes an
// implicit Euler step of length h by minimising the mean over the points of
//
//	(v − u)² + h·σ²/2·|∇v|²
//
// over tensor trains v. Points are the rows of an N × d matrix.
//
// The trains' polynomials are orthonormal for each marginal of the points. ρ is no
// product measure, so a train's Mean, Variance and Sobol do not describe u under ρ.
package kolmogorov

// Function is a potential or an initial value. It must be safe for concurrent
// use, and must neither keep nor change x.
type Function = func(x []float64) float64

// MaxDimension is the most coordinates that a problem may have.
const MaxDimension = 128
