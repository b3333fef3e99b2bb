package fit

import (
	"context"

	"vmcpipe/internal/linalg/dense"
)

// Combinations are virtual samples that are given as weighted sums of some true ones.
type Combinations struct {
	Samples []int
	// Weights has a row for each virtual sample. LeftOut has one for each true sample, which lies in the span of
	// the samples other than that and its Relatives.
	Weights, LeftOut dense.Matrix
}

func (c *Combinations) samples(_ context.Context, t target) (*virtualSamples, error) {
	if t.Transform != "" { // a sum's logarithm is no sum
		return nil, nil
	}
	var points, held []int
	for _, sample := range c.Samples {
		points = append(points, t.points.of[sample])
	}
	sampleOf := t.points.samples()
	for _, point := range t.points.held {
		held = append(held, sampleOf[point])
	}
	span := dense.Gather(t.values, points)
	return &virtualSamples{values: dense.Mul(dense.Gather(c.Weights, t.virtual.points.samples()), span),
		predicted: dense.Mul(dense.Gather(c.LeftOut, held), span)}, nil
}

// Relatives lists, for each sample, those that a fit holds out with it, itself included. It reads no outputs.
func Relatives(data Data) ([][]int, error) {
	j := &job{Data: data}
	if err := j.check(); err != nil {
		return nil, err
	}
	points := groupPoints(j)
	members := map[int][]int{}
	for sample, point := range points.of {
		members[points.groupOf(point)] = append(members[points.groupOf(point)], sample)
	}
	relatives := make([][]int, j.n)
	for sample, point := range points.of {
		relatives[sample] = members[points.groupOf(point)]
	}
	return relatives, nil
}
