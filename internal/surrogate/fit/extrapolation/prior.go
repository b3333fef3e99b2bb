package extrapolation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

// decay says how the variance of a coefficient falls with its degree k: as ratio^k, and also by k! if it is entire.
// Functions with a pole or a branch point fall no faster than the first way, and those like exp and sin the second.
type decay struct {
	ratio  float64
	entire bool
}

// The ratios run from the slowest decay to that of a polynomial that ends. Their logarithms grow by decayStep.
const slowestDecay, fastestDecay, decayStep = 0.05, 25.0, 1.4

func decays() (all []decay) {
	for rate := slowestDecay; rate < fastestDecay; rate *= decayStep {
		all = append(all, decay{math.Exp(-rate), false}, decay{math.Exp(-rate), true})
	}
	return all
}

// deviations are those of the coefficients from degree 1 on, over the first one's.
func (d decay) deviations(degrees int) []float64 {
	deviations := make([]float64, degrees)
	deviations[0] = 1
	for i := 1; i < degrees; i++ {
		step := d.ratio
		if d.entire {
			step /= float64(i + 1)
		}
		deviations[i] = deviations[i-1] * math.Sqrt(step)
	}
	return deviations
}

// The prior's size is sought between these multiples of the function's on the samples, in steps of sizeStep.
const leastSize, mostSize, sizeStep = 0.03, 1e3, 1.3

// evidence is a function as the samples show it: R times its coefficients, with noise in each row.
type evidence struct {
	r, seen dense.Matrix
	noise   float64
}

// fasterDecayCost is what a faster decay must gain in −2·ln(likelihood), so that the slowest stands where the samples
// cannot tell.
const fasterDecayCost = 1

// likeliestPrior gives the standard deviation of each degree's coefficients.
func (e evidence) likeliestPrior() (prior []float64) {
	lowest := math.Inf(1)
	for _, d := range decays() {
		deviations := d.deviations(e.r.Cols)
		if size, cost := e.likeliestSize(deviations); prior == nil || cost < lowest-fasterDecayCost {
			lowest = cost
			prior = deviations
			floats.Scale(size, prior)
		}
	}
	return prior
}

// likeliestSize gives the factor for these deviations, and its cost −2·ln(likelihood) up to a constant.
func (e evidence) likeliestSize(deviations []float64) (best, lowest float64) {
	// Along the singular vectors the evidence has independent parts. What lies outside them must be noise.
	svd := dense.SVD(timesDiagonal(e.r, deviations), 0, 0)
	parts := dense.MulTN(svd.U, e.seen)
	outside := dense.Clone(e.seen)
	dense.Gemm(false, false, -1, svd.U, parts, 1, outside)
	lowest = math.Inf(1)
	scale := max(dense.Norm(e.seen), e.noise)
	for size := leastSize * scale; size < mostSize*scale; size *= sizeStep {
		cost := square(dense.Norm(outside) / e.noise)
		for i, value := range svd.Values {
			part := dense.Row(parts, i)
			variance := 1 + square(size*value/e.noise) // in units of the noise's
			cost += math.Log(variance) + dense.Dot(part, part)/square(e.noise)/variance
		}
		if cost < lowest {
			best, lowest = size, cost
		}
	}
	return best, lowest
}

// posterior gives the mean of the coefficients, and a factor F of their covariance F·Fᵀ. With D = diag(prior), the
// orthonormal factor of R·D/noise stacked on I is [G; H]. Then F = D·H, and the mean is F·Gᵀ·seen/noise.
func (e evidence) posterior(prior []float64) (mean, factor dense.Matrix) {
	n := len(prior)
	top := timesDiagonal(e.r, prior)
	floats.Scale(1/e.noise, top.Data)
	q, _ := dense.QR(dense.View(2*n, n, slices.Concat(top.Data, dense.Identity(n, n).Data)))
	factor = dense.Clone(dense.Slice(q, n, 2*n, 0, n))
	for k, deviation := range prior {
		floats.Scale(deviation, dense.Row(factor, k))
	}
	mean = dense.Mul(factor, dense.MulTN(dense.Slice(q, 0, n, 0, n), e.seen))
	floats.Scale(1/e.noise, mean.Data)
	return mean, factor
}

func timesDiagonal(a dense.Matrix, diagonal []float64) dense.Matrix {
	product := dense.Clone(a)
	dense.ScaleColumns(product, diagonal)
	return product
}

func square(x float64) float64 { return x * x }
