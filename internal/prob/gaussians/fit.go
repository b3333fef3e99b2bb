package gaussians

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

const (
	// UsualDepth of halvings gives at most 64 components.
	UsualDepth = 6
	// A component needs leastPoints independent points, and pointsPerVariable more for each variable.
	leastPoints, pointsPerVariable = 6, 3
	// resolution is the least ratio of two variances that an eigenvalue decomposition can tell.
	resolution = 1e-14
)

// Fit halves the cloud again and again, and keeps the cuts that pay by the Bayesian information criterion. The cloud
// is worth so many independent points. No standard deviation is below leastStd, which is positive.
func Fit(cloud dense.Matrix, independent, leastStd float64) Mixture {
	return FitToDepth(cloud, independent, leastStd, UsualDepth)
}

// FitToDepth is Fit, with up to so many halvings of any part.
func FitToDepth(cloud dense.Matrix, independent, leastStd float64, depth int) Mixture {
	f := fitter{worth: independent / float64(cloud.Rows), total: independent, leastStd: leastStd}
	mixture, _ := f.fit(cloud, depth)
	return mixture
}

type fitter struct {
	worth, total float64 // of a point and of all, in independent points
	leastStd     float64
}

// fit gives the best components for a part of the cloud, and their criterion.
func (f fitter) fit(part dense.Matrix, depth int) (Mixture, float64) {
	whole, axes, cost := f.component(part)
	least := int(math.Ceil(float64(leastPoints+pointsPerVariable*part.Cols) / f.worth))
	if depth == 0 || part.Rows < 2*least {
		return Mixture{whole}, cost
	}
	low, high := cut(part, axes, least)
	lows, lowCost := f.fit(low, depth-1)
	highs, highCost := f.fit(high, depth-1)
	if lowCost+highCost < cost {
		return append(lows, highs...), lowCost + highCost
	}
	return Mixture{whole}, cost
}

// component fits one normal distribution, and also gives all principal axes of the points.
func (f fitter) component(part dense.Matrix) (c component, axes dense.Matrix, cost float64) {
	n, d := float64(part.Rows), float64(part.Cols)
	c = component{logWeight: math.Log(n * f.worth / f.total), mean: make([]float64, part.Cols), rest: 1}
	for i := range part.Rows {
		dense.Axpy(1/n, dense.Row(part, i), c.mean)
	}
	centred := dense.Clone(part)
	for i := range part.Rows {
		floats.Sub(dense.Row(centred, i), c.mean)
	}
	scatters, axes := dense.EigenSym(dense.Gram(true, centred))
	// By chance alone, the standard deviations of a standard normal sample lie up to this far from 1 (the law of
	// Marchenko and Pastur).
	chance := math.Sqrt(d / (n * f.worth))
	for k, scatter := range scatters {
		std := max(math.Sqrt(max(scatter, resolution*scatters[0])/n), f.leastStd)
		if math.Abs(std-1) > chance {
			c.axes = append(c.axes, dense.Row(axes, k))
			c.meanAlong = append(c.meanAlong, dense.Dot(c.mean, dense.Row(axes, k)))
			c.stds = append(c.stds, std)
			c.logVolume += math.Log(std)
		}
	}
	for i := range part.Rows {
		cost -= 2 * f.worth * c.logDensity(dense.Row(part, i))
	}
	rank := float64(len(c.axes))
	unknowns := 1 + d + rank*(d-(rank-1)/2)
	return c, axes, cost + unknowns*math.Log(f.total)
}

// cut splits the points across the variable or the axis along which they fall most clearly into two groups.
func cut(part, axes dense.Matrix, least int) (low, high dense.Matrix) {
	identity := dense.Identity(part.Cols, part.Cols)
	directions := dense.View(2*part.Cols, part.Cols, slices.Concat(axes.Data, identity.Data))
	positions := dense.MulNT(directions, part)
	best, bestCount, bestClarity := 0, least, 0.0
	for k := range positions.Rows {
		if count, clarity := bestGap(dense.Row(positions, k), least); clarity > bestClarity {
			best, bestCount, bestClarity = k, count, clarity
		}
	}
	order := make([]int, part.Rows)
	floats.ArgsortStable(dense.Row(positions, best), order)
	return Gather(part, order[:bestCount]), Gather(part, order[bestCount:])
}

// bestGap finds how many of the lowest values to set apart, so that the largest share of their variance lies between
// the two groups (Otsu's method).
func bestGap(values []float64, least int) (count int, share float64) {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	n := float64(len(sorted))
	floats.AddConst(-floats.Sum(sorted)/n, sorted)
	scatter := dense.Dot(sorted, sorted)
	sum := floats.Sum(sorted[:least-1])
	for k := least; k <= len(sorted)-least; k++ {
		sum += sorted[k-1]
		if between := sum * sum * n / (float64(k) * (n - float64(k))); between > share*scatter {
			count, share = k, between/scatter
		}
	}
	return count, share
}

// Gather copies some points of a cloud.
func Gather(cloud dense.Matrix, rows []int) dense.Matrix {
	some := dense.New(len(rows), cloud.Cols)
	for i, row := range rows {
		copy(dense.Row(some, i), dense.Row(cloud, row))
	}
	return some
}

// Resample picks so many positions, in rising order, each in proportion to its weight (systematic resampling).
func Resample(weights []float64, count int, random *rand.Rand) []int {
	step := floats.Sum(weights) / float64(count)
	last := len(weights) - 1
	for weights[last] == 0 {
		last--
	}
	picked := make([]int, count)
	position, left := 0, step*random.Float64()
	for i := range picked {
		for position < last && left >= weights[position] {
			left -= weights[position]
			position++
		}
		picked[i] = position
		left += step
	}
	return picked
}

// Effective is how many points of equal weight the weighted ones are worth.
func Effective(weights []float64) float64 {
	ratio := floats.Sum(weights) / floats.Norm(weights, 2)
	return ratio * ratio
}
