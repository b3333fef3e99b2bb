package fit

import (
	"context"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/fit/greedy"
)

// maxCombinations bounds the points that are interpolated, at a cost of their square.
const maxCombinations = 2048

// exhaustive tells whether every parameter is discrete, the points are all combinations of their values, and no
// setting stands in the way of a polynomial through them all. There is then no new point for a surrogate to miss.
func (j *job) exhaustive() bool {
	n := j.points.y.Rows
	if j.Method == BlockASD || j.MaxRank > 0 || n > maxCombinations {
		return false
	}
	combinations := 1
	for _, basis := range j.bases {
		combinations *= basis.Size()
		if !basis.IsComplete() || combinations > n || j.Degree > 0 && j.Degree < basis.Size()-1 {
			return false
		}
	}
	// Rounding may have made two points of one.
	laws := param.Laws(j.Parameters)
	for i, value := range j.points.y.Data {
		if law := laws[i%len(laws)].(distribution.Discrete); law.Nearest(value) != value {
			return false
		}
	}
	return combinations == n
}

// interpolate gives the polynomial through exhaustive points. Each coefficient is an expectation, and so a sum.
func (t target) interpolate(ctx context.Context) (*model, error) {
	e := greedy.Expansion{Indices: [][]uint8{{}}}
	for _, basis := range t.bases {
		var longer [][]uint8
		for _, index := range e.Indices {
			for k := range basis.Size() {
				longer = append(longer, append(slices.Clone(index), uint8(k)))
			}
		}
		e.Indices = longer
	}
	laws := param.Laws(t.Parameters)
	weighted := dense.New(t.points.y.Rows, len(e.Indices))
	for i := range weighted.Rows {
		row := dense.Row(weighted, i)
		for term := range row {
			row[term] = 1
		}
		for m, y := range dense.Row(t.points.y, i) {
			polynomials := make([]float64, t.bases[m].Size())
			t.bases[m].Eval(y, polynomials)
			probability := laws[m].Density(y)
			for term, index := range e.Indices {
				row[term] *= probability * polynomials[index[m]]
			}
		}
	}
	e.Coefficients = dense.Mul(dense.Transpose(weighted), t.values)
	p := t.problem()
	m := &model{method: Sparse, predicted: e.Evaluate(p, t.points.held)}
	return m, t.compress(ctx, m, p, e, t.miss(m.predicted, t.points.held))
}
