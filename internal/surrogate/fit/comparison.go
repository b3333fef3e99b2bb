package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/stats"
)

// comparison measures coordinates, given for some of the points, against the samples themselves.
type comparison struct {
	points      []int
	coordinates dense.Matrix
	position    map[int]int
	distances   []float64           // per point, in units of survey.unit
	byOutput    *stats.OutputErrors // may be nil
	squares     []float64           // per output, scaled: the weighted sum of squared differences
}

func newComparison(points []int, coordinates dense.Matrix, outputs int) *comparison {
	c := &comparison{points: points, coordinates: coordinates, position: map[int]int{},
		distances: make([]float64, len(points)), squares: make([]float64, outputs)}
	for at, point := range points {
		c.position[point] = at
	}
	return c
}

// add takes a block of scaled samples. units turns scaled outputs into multiples of survey.unit.
func (c *comparison) add(j *job, sp *space, first int, block dense.Matrix, units []float64) {
	var samples, positions []int
	for i := range block.Rows {
		if at, wanted := c.position[j.points.of[first+i]]; wanted {
			samples = append(samples, first+i)
			positions = append(positions, at)
		}
	}
	if len(samples) == 0 {
		return
	}
	differences := sp.expand(dense.Gather(c.coordinates, positions))
	for i, sample := range samples {
		difference := dense.Row(differences, i)
		weight := j.points.probability(sample)
		dense.Axpy(-1, dense.Row(block, sample-first), difference)
		for k, d := range difference {
			c.squares[k] += weight * d * d
		}
		if c.byOutput != nil {
			c.byOutput.AddError(difference, weight/j.points.groupSize(j.points.of[sample]))
		}
		dense.MulTo(difference, difference, units)
		c.distances[positions[i]] += j.points.share[sample] * math.Sqrt(squaredNorm(difference))
	}
}

// relative returns the relative error and the weight of each group of points. A group counts as one point,
// since a new point is no likelier to fall where the design has many.
func (c *comparison) relative(j *job, norms []float64) (errs, weights []float64) {
	p := &j.points
	for at, point := range c.points {
		if at == 0 || p.groupOf(point) != p.groupOf(c.points[at-1]) {
			errs = append(errs, 0)
			weights = append(weights, 0)
		}
		last := len(errs) - 1
		weight := p.weights[point] / p.groupSize(point)
		weights[last] += weight
		errs[last] += weight / weights[last] * (c.distances[at]/norms[point] - errs[last])
	}
	return errs, weights
}

func (c *comparison) mean(j *job, norms []float64) float64 {
	errs, weights := c.relative(j, norms)
	return floats.Dot(errs, weights) / floats.Sum(weights)
}
