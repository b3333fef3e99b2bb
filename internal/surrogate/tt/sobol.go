package tt

import (
	"context"

	"vmcpipe/internal/linalg/dense"
)

const (
	// outputBlock is the number of outputs that the totals treat at once.
	outputBlock = 1024
	// passesWorthFactoring is the number of Gram matrices through a core that repay the SVDs of its slices.
	passesWorthFactoring = 32
	// sliceNoise is the part of a slice that the rounding errors of centring explain.
	sliceNoise = 10 * roundoff
)

// Sobol returns the partial variances, M × S, of the terms that depend on parameter
// m alone (first) and on it at all (total). Divided by variance they are the Sobol
// indices. Their rounding error is relative to the variance, however large the mean.
//
// The totals take M·min(S, M/2) products of cores.
func (t *Train) Sobol(ctx context.Context) (first, total, variance []float64, err error) {
	c := t.centred()
	variance = c.centredVariance()
	first = c.firstOrder()
	total = make([]float64, len(first))
	if 2*t.Outputs() <= len(t.Bases) {
		err = c.totalsByOutput(ctx, total)
	} else {
		err = c.totalsByParameter(ctx, total)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	for i := range total { // rounding must not upset first ≤ total ≤ variance
		v := variance[i%len(variance)]
		first[i] = min(first[i], v)
		total[i] = min(max(total[i], first[i]), v)
	}
	return first, total, variance, nil
}

// firstOrder sums, for a centred train, the squared coefficients of the terms in one parameter.
func (t *Train) firstOrder() []float64 {
	outputs := t.Outputs()
	spatial := t.Cores[0].Tall()
	first := make([]float64, len(t.Bases)*outputs)
	left := dense.Identity(spatial.Cols, spatial.Cols) // the mean of the cores passed
	for m, c := range t.Cores[1:] {
		alone := dense.New(c.Left, c.Size-1)
		for a := range c.Left {
			for k := 1; k < c.Size; k++ {
				dense.Row(alone, a)[k-1] = c.Data[(a*c.Size+k)*c.Right]
			}
		}
		terms := dense.Mul(spatial, dense.Mul(left, alone))
		for s := range outputs {
			first[m*outputs+s] = dense.Dot(dense.Row(terms, s), dense.Row(terms, s))
		}
		left = dense.Mul(left, c.Slice(0))
	}
	return first
}

// varyingGram is Σ_{k≥1} c_k·c_kᵀ over the slices of degree k.
func (c Core) varyingGram() dense.Matrix {
	return dense.Gram(false, dense.Slice(c.Wide(), 0, c.Left, c.Right, c.Size*c.Right))
}

// totalsByOutput carries each output's Gram matrix from left to right through a centred train.
func (t *Train) totalsByOutput(ctx context.Context, total []float64) error {
	outputs := t.Outputs()
	grams := make([]dense.Matrix, outputs)
	for s := range grams {
		grams[s] = dense.Gram(true, dense.Slice(t.Cores[0].Tall(), s, s+1, 0, t.Cores[0].Right))
	}
	for m, c := range t.Cores[1:] {
		if err := ctx.Err(); err != nil {
			return err
		}
		varying := c.varyingGram()
		for s, g := range grams {
			total[m*outputs+s] = dense.Dot(g.Data, varying.Data)
			grams[s] = dense.SymmetricProduct(true, c.Tall(), c.timesLeft(g).Tall())
		}
	}
	return nil
}

// totalsByParameter carries each parameter's Gram matrix from right to left through a centred train.
func (t *Train) totalsByParameter(ctx context.Context, total []float64) error {
	outputs := t.Outputs()
	spatial := t.Cores[0].Tall()
	room := min(outputs, outputBlock) * spatial.Cols
	for _, c := range t.Cores[1:] {
		room = max(room, len(c.Data))
	}
	buffer, carriers := make([]float64, room), make([]carrier, len(t.Bases))
	for m, c := range t.Cores[1:] {
		carriers[m] = newCarrier(c, len(t.Bases)-m > passesWorthFactoring)
		if c.Size == 1 {
			continue
		}
		g := c.varyingGram()
		for j := m - 1; j >= 0; j-- {
			if err := ctx.Err(); err != nil {
				return err
			}
			g = carriers[j].carry(g, buffer)
		}
		for s := 0; s < outputs; s += outputBlock {
			rows := dense.Slice(spatial, s, min(s+outputBlock, outputs), 0, spatial.Cols)
			image := dense.View(rows.Rows, rows.Cols, buffer)
			dense.Gemm(false, false, 1, rows, g, 0, image)
			for i := range rows.Rows {
				total[m*outputs+s+i] = dense.Dot(dense.Row(rows, i), dense.Row(image, i))
			}
		}
	}
	return ctx.Err()
}

// carrier maps a Gram matrix g across a core, to Σ_k c_k·g·c_kᵀ. In a train made
// from sparse terms the slices above degree 0 have low rank, so it may hold them
// as c_k = left_k·right_k.
type carrier struct {
	left  dense.Matrix   // the left_k side by side
	right []dense.Matrix // with no columns where it is the identity
}

func newCarrier(c Core, factor bool) carrier {
	r := carrier{c.Wide(), make([]dense.Matrix, c.Size)}
	if !factor {
		return r
	}
	r.left = dense.Clone(r.left)
	width := c.Right
	for k := 1; k < c.Size; k++ {
		// The rows of a centred core have norm 1, and its zero row stays zero in left.
		right := dense.SVD(c.Slice(k), sliceNoise, 0).Vt
		left := c.Slice(k)
		if 2*right.Rows <= c.Right {
			r.right[k] = right
			left = dense.MulNT(left, right)
		}
		dense.Copy(dense.Slice(r.left, 0, c.Left, width, width+left.Cols), left)
		width += left.Cols
	}
	r.left = dense.Slice(r.left, 0, c.Left, 0, width)
	return r
}

// carry uses scratch, which is as large as the core.
func (r carrier) carry(g dense.Matrix, scratch []float64) dense.Matrix {
	image := dense.View(r.left.Rows, r.left.Cols, scratch)
	from := 0
	for _, right := range r.right {
		inner := g
		if right.Cols > 0 {
			inner = dense.MulNT(dense.Mul(right, g), right)
		}
		to := from + inner.Rows
		dense.Gemm(false, false, 1, dense.Slice(r.left, 0, image.Rows, from, to), inner, 0,
			dense.Slice(image, 0, image.Rows, from, to))
		from = to
	}
	return dense.SymmetricProduct(false, image, r.left)
}
