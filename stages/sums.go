package stages

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/stats"
	"vmcpipe/schemas"
)

// accumulator gathers the moments of solutions. The zero value is empty.
type accumulator struct {
	outputs []string
	moments stats.Moments
}

// add takes the first n solutions.
func (a *accumulator) add(s *schemas.Solutions, n int) {
	if n == 0 {
		return
	}
	if a.moments.Count == 0 {
		a.outputs = s.Outputs
		a.moments = *stats.NewMoments(s.Solution.Width())
	}
	a.moments.AddRows(s.Solution.Values[:n*s.Solution.Width()], s.Weight[:n])
}

func (a *accumulator) merge(other *accumulator) {
	if a.moments.Count == 0 {
		*a = *other
	} else if other.moments.Count > 0 {
		a.moments.Merge(&other.moments)
	}
}

func (a *accumulator) sums() *schemas.Sums {
	return &schemas.Sums{Outputs: a.outputs, Count: a.moments.Count, Weight: a.moments.Weight, Mean: a.moments.Mean,
		Deviations: a.moments.M2}
}

// fromSums undoes sums, on a copy.
func fromSums(s *schemas.Sums) *accumulator {
	moments := stats.Moments{Count: s.Count, Weight: s.Weight, Mean: slices.Clone(s.Mean),
		M2: slices.Clone(s.Deviations)}
	return &accumulator{outputs: s.Outputs, moments: moments}
}

// result divides by N − 1 for independent points. The mean of stratified ones is nearly
// exact, so there that would add a bias of 1/N, often more than their whole error.
func (a *accumulator) result(stratified bool) *schemas.Moments {
	n := a.moments.Count
	variance := a.moments.Variance()
	if stratified && n > 0 {
		floats.Scale(float64(n-1)/float64(n), variance)
	}
	return &schemas.Moments{Outputs: a.outputs, Count: n, Output: schemas.Positions(len(variance)),
		Mean: a.moments.Mean, Variance: variance}
}

// pairwise merges shards as a binary tree, so that rounding and memory grow only with the logarithm of their number.
type pairwise struct {
	added int
	stack []*accumulator // of 2^k shards each, the largest first
}

func (p *pairwise) add(a *accumulator) {
	p.stack = append(p.stack, a)
	p.added++
	for n := p.added; n%2 == 0; n /= 2 {
		p.collapse()
	}
}

func (p *pairwise) collapse() {
	last := len(p.stack) - 1
	p.stack[last-1].merge(p.stack[last])
	p.stack = p.stack[:last]
}

// total needs at least one shard.
func (p *pairwise) total() *accumulator {
	for len(p.stack) > 1 {
		p.collapse()
	}
	return p.stack[0]
}
