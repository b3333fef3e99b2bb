package surrogate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

// Sobol indices are sampled at two independent points a and b that exchange some variables, to give a′ and b′. With
// d = f(a′) − f(a) and e = f(b) − f(b′), the part of the variance in these variables alone is E[d·e]/2, and their
// total part is E[d² + e²]/4. Unlike products of values, these are small where the variables matter little.

// exchanger samples the parts of the variances that a question asks for.
type exchanger struct {
	integrand
	question Question
	// first and total have each output's parts in each variable, over all scramblings.
	first, total []products
}

func (v *Variances) splitBySampling(ctx context.Context, f integrand, moments *Moments, q Question) error {
	e := exchanger{}
	e.integrand, e.question = f.forQuestion(q)
	variables := v.measure.Dimension()
	for range variables {
		e.first = append(e.first, e.newProducts())
		e.total = append(e.total, e.newProducts())
	}
	evaluations := 2 + 2*variables
	count := e.designSize(evaluations)
	v.Evaluations = moments.Evaluations + scramblings*count*evaluations
	v.answers = make([][]parts, q.targets(len(v.variance)))
	for r := range scramblings {
		found, err := e.sample(ctx, r, count)
		if err != nil {
			return err
		}
		for target, p := range found {
			p.whole = q.figure(target, moments.variances[r])
			v.answers[target] = append(v.answers[target], p)
		}
	}
	for k := range variables {
		v.first = append(v.first, e.first[k].byOutput()...)
		v.total = append(v.total, e.total[k].byOutput()...)
	}
	return nil
}

// forQuestion gives an integrand, and the same question about that integrand's own outputs. Coordinates serve for a
// weighted sum of variances once they are turned to the eigenvectors of basisᵀ·diag(shares)·basis.
func (f integrand) forQuestion(q Question) (integrand, Question) {
	if f.basis == nil || q.Shares == nil {
		return integrand{f.surrogate.function, f.surrogate, nil}, q
	}
	weighted := dense.Clone(*f.basis)
	for s, share := range q.Shares {
		floats.Scale(share, dense.Row(weighted, s))
	}
	values, vectors := dense.EigenSym(dense.SymmetricProduct(true, weighted, *f.basis))
	q.Shares = values
	return integrand{f.Combine(vectors.Data), f.surrogate, new(dense.MulNT(*f.basis, vectors))}, q
}

// sample gives each target's parts from one scrambling.
func (e *exchanger) sample(ctx context.Context, scrambling, count int) ([]parts, error) {
	points, err := newDesign(e.surrogate.measure.Variables(), 2, scrambling, count)
	if err != nil {
		return nil, err
	}
	found := make([]parts, e.question.targets(e.Outputs()))
	for target := range found {
		found[target] = parts{first: make([]float64, len(e.first)), total: make([]float64, len(e.first))}
	}
	const held = 4 // the values at a, b, a′ and b′
	block := e.blockSize(held)
	for first := 0; first < count; first += block {
		draws := points.points(first, min(block, count-first))
		if err := e.addBlock(ctx, found, draws[0], draws[1], 1/float64(count)); err != nil {
			return nil, err
		}
	}
	return found, nil
}

func (e *exchanger) addBlock(ctx context.Context, found []parts, a, b dense.Matrix, weight float64) error {
	points := stack(a, b)
	values, err := e.at(ctx, points)
	if err != nil {
		return err
	}
	for k := range e.first {
		atA, atB, err := e.differences(ctx, exchange(points, []int{k}), values)
		if err != nil {
			return err
		}
		e.first[k].add(weight/2/scramblings, atA, atB)
		e.tally(weight/2, atA, atB, func(target int) *float64 { return &found[target].first[k] })
		for _, d := range []dense.Matrix{atA, atB} {
			e.total[k].add(weight/4/scramblings, d, d)
			e.tally(weight/4, d, d, func(target int) *float64 { return &found[target].total[k] })
		}
	}
	return nil
}

// differences gives f(a′) − f(a) and f(b) − f(b′). The rows of a and b, and of their values, are stacked.
func (e *exchanger) differences(ctx context.Context, exchanged, values dense.Matrix) (atA, atB dense.Matrix, err error) {
	changes, err := e.at(ctx, exchanged)
	floats.Sub(changes.Data, values.Data)
	atA, atB = halves(changes)
	floats.Scale(-1, atB.Data)
	return atA, atB, err
}

// tally adds each target's weighted sum of products to its place.
func (e *exchanger) tally(weight float64, a, b dense.Matrix, place func(target int) *float64) {
	sums := make([]float64, a.Cols)
	addProducts(sums, weight, a, b)
	for target := range e.question.targets(a.Cols) {
		*place(target) += e.question.figure(target, sums)
	}
}

// exchange gives a′ over b′, for a over b.
func exchange(points dense.Matrix, variables []int) dense.Matrix {
	exchanged := dense.Clone(points)
	a, b := halves(exchanged)
	for i := range a.Rows {
		left, right := dense.Row(a, i), dense.Row(b, i)
		for _, k := range variables {
			left[k], right[k] = right[k], left[k]
		}
	}
	return exchanged
}

func stack(upper, lower dense.Matrix) dense.Matrix {
	both := dense.New(upper.Rows+lower.Rows, upper.Cols)
	copy(both.Data, upper.Data)
	copy(both.Data[len(upper.Data):], lower.Data)
	return both
}

func halves(m dense.Matrix) (upper, lower dense.Matrix) {
	middle := len(m.Data) / 2
	return dense.View(m.Rows/2, m.Cols, m.Data[:middle]), dense.View(m.Rows/2, m.Cols, m.Data[middle:])
}
