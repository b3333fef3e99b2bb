package asd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/tt"
)

const (
	firstThreshold = 0.1   // singular values below this part of the largest are cut
	shrinkage      = 0.8   // of the threshold, when a window gains less than leastGain
	leastGain      = 0.005 // of the misfit
	window         = 10    // sweeps; also the pause after a rank has grown
	patience       = 100   // sweeps without a better held-out misfit
	minSweeps      = 400   // values with a small mean take long to get going
	maxSweeps      = 5000
	exact          = 1e-14 // a relative misfit that rounding explains

	// Overfitting is a fall of the misfit's logarithm by overfitGain within patience sweeps, of which
	// less than overfitShare shows on the held-out samples.
	overfitGain  = 0.25
	overfitShare = 0.5
)

// state is all that one sweep hands to the next.
type state struct {
	Cores     []tt.Core // in scaled polynomials, and divided by the unit
	Sweeps    int
	Threshold float64
	Misfits   []float64 // on the halves, before each sweep
	Errors    []float64 // BestError before each sweep
	Grown     []int     // the sweep in which each rank last grew

	Best      []tt.Core // in the caller's polynomials and units
	BestError float64
	BestSweep int
}

type descent struct {
	state
	bases    []poly.Basis
	loss     als.Loss
	halves   [2]*als.Stack
	training als.Samples
	heldOut  als.Samples
	heldSize float64 // what the held-out misfit is relative to
	maxRank  int

	beyondLowRank float64 // the part of the values that no shortcut can fit
}

func newDescent(
	bases []poly.Basis, samples als.Samples, heldOut []int, halves [2][]int, options Options,
) (*descent, error) {
	d := &descent{bases: bases, heldOut: samples.Subset(heldOut), maxRank: cmp.Or(options.MaxRank, defaultMaxRank)}
	d.loss.Unit = samples.Unit()
	degrees := make([]int, len(bases))
	for m, b := range bases {
		degrees[m] = degreeOf(b, options)
		d.loss.Scales = append(d.loss.Scales, scales(b, degrees[m]))
	}
	if err := d.heldOut.Check(len(bases)); err != nil {
		return nil, fmt.Errorf("the held-out samples: %w", err)
	}
	for h, indices := range halves {
		half := samples.Subset(indices)
		if err := half.Check(len(bases)); err != nil {
			return nil, fmt.Errorf("one half of the samples: %w", err)
		}
		d.halves[h] = als.NewStack(half, bases, d.loss)
	}
	d.heldSize = cmp.Or(d.heldOut.Misfit(tt.Constant(make([]float64, samples.V.Cols), bases)), d.loss.Unit)

	d.training = samples.Subset(slices.Concat(halves[0], halves[1]))
	d.beyondLowRank = lowRankFloor(d.heldOut)
	start := tt.Constant(mean(d.training, d.loss.Unit), bases)
	d.state = state{
		Cores: als.Grow(start, degrees, 0, 0, 0).Cores, Threshold: firstThreshold,
		Grown: make([]int, len(bases)), BestError: math.Inf(1),
	}
	return d, d.keepIfBest()
}

// scales makes Legendre polynomials 1 at the end of their interval, and leaves others orthonormal.
func scales(b poly.Basis, degree int) []float64 {
	factors := slices.Repeat([]float64{1}, degree+1)
	if b.Family == poly.FamilyLegendre {
		for k := range factors {
			factors[k] = 1 / math.Sqrt(float64(2*k+1))
		}
	}
	return factors
}

func mean(samples als.Samples, unit float64) []float64 {
	sum := make([]float64, samples.V.Cols)
	total := 0.0
	for i := range samples.V.Rows {
		weight := 1.0
		if samples.Weights != nil {
			weight = samples.Weights[i]
		}
		dense.Axpy(weight/unit, dense.Row(samples.V, i), sum)
		total += weight
	}
	floats.Scale(1/total, sum)
	return sum
}

// train shares the iterate's list of cores.
func (d *descent) train() *tt.Train { return &tt.Train{Cores: d.Cores, Bases: d.bases} }

func (d *descent) finished(tolerance float64) bool {
	if d.BestError <= max(tolerance, exact) || d.Sweeps >= maxSweeps {
		return true
	}
	return d.Sweeps >= minSweeps && (d.Sweeps-d.BestSweep >= patience || d.overfits())
}

// overfits says whether the latest sweeps gained much on the halves, and little of it
// showed on the held-out samples. From there on the ranks, and the cost, rise for nothing.
func (d *descent) overfits() bool {
	gain := func(history []float64) float64 { return math.Log(history[d.Sweeps-1-patience] / history[d.Sweeps-1]) }
	return gain(d.Misfits) > overfitGain && gain(d.Errors) < overfitShare*gain(d.Misfits)
}

// orthonormal is the iterate in the caller's polynomials and units.
func (d *descent) orthonormal() *tt.Train {
	t := d.train().Clone()
	floats.Scale(d.loss.Unit, t.Cores[0].Data)
	for m, c := range t.Cores[1:] {
		for row := range c.Left * c.Size {
			floats.Scale(d.loss.Scales[m][row%c.Size], dense.Row(c.Tall(), row))
		}
	}
	return t
}

// keepIfBest keeps the iterate if it is the best so far on the held-out samples.
func (d *descent) keepIfBest() error {
	t := d.orthonormal()
	misfit := d.heldOut.Misfit(t) / d.heldSize
	if math.IsNaN(misfit) || math.IsInf(misfit, 0) {
		return errOverflow
	}
	if misfit < d.BestError {
		d.Best, d.BestError, d.BestSweep = t.Cores, misfit, d.Sweeps
	}
	return nil
}

var errOverflow = errors.New("block-asd overflowed; " +
	"lower the degree, or check that the points follow the parameters' distributions")

func (d *descent) sweep(ctx context.Context) error {
	t := d.train()
	last := len(d.bases)
	t.OrthogonalizeAllRight()
	d.adaptThreshold(math.Sqrt(d.halves[0].Rewind(t) + d.halves[1].Rewind(t)))
	d.Sweeps++

	copies := [2]tt.Core{t.Cores[0], t.Cores[0]}
	for m := range t.Cores {
		if err := ctx.Err(); err != nil {
			return err
		}
		for h, half := range d.halves {
			copies[h] = descend(half, copies[h])
			if math.IsNaN(dense.Dot(copies[h].Data, copies[h].Data)) {
				return errOverflow
			}
		}
		if m == last {
			break
		}
		t.Cores[m] = d.commonBasis(m, copies)
		for h, half := range d.halves {
			half.Advance(t.Cores[m])
			next := t.Cores[m+1]
			next.Left = t.Cores[m].Right
			next.Data = dense.Mul(dense.MulTN(t.Cores[m].Tall(), copies[h].Tall()), t.Cores[m+1].Wide()).Data
			copies[h] = next
		}
	}
	floats.Add(copies[0].Data, copies[1].Data)
	floats.Scale(0.5, copies[0].Data)
	t.Cores[last] = copies[0]
	return d.keepIfBest()
}

func (d *descent) adaptThreshold(misfit float64) {
	d.Misfits = append(d.Misfits, misfit)
	d.Errors = append(d.Errors, d.BestError)
	if d.Sweeps >= window && misfit > (1-leastGain)*d.Misfits[d.Sweeps-window] {
		d.Threshold *= shrinkage
	}
}

// descend returns a new core, one exact step of steepest descent from c.
func descend(half *als.Stack, c tt.Core) tt.Core {
	direction := half.Descent(c)
	length := 0.0
	if curvature := half.Curvature(direction); curvature != 0 {
		length = dense.Dot(direction.Data, direction.Data) / curvature
	}
	floats.AddScaledTo(direction.Data, c.Data, length, direction.Data)
	return direction
}

// commonBasis is the left-orthogonal core that spans the leading part of both copies of core m.
func (d *descent) commonBasis(m int, copies [2]tt.Core) tt.Core {
	c := copies[0]
	stacked := dense.New(c.Left*c.Size, 2*c.Right)
	for h, half := range copies {
		dense.Copy(dense.Slice(stacked, 0, stacked.Rows, h*c.Right, (h+1)*c.Right), half.Tall())
	}
	limit := c.Right
	if d.Sweeps-d.Grown[m] >= window {
		limit = min(limit+1, d.maxRank)
	}
	svd := dense.SVD(stacked, 0, limit)
	rank := 0
	for rank < len(svd.Values) && svd.Values[rank] > d.Threshold*svd.Values[0] {
		rank++
	}
	if rank > c.Right {
		d.Grown[m] = d.Sweeps
	}
	basis := dense.Identity(stacked.Rows, 1)
	if rank > 0 {
		basis = dense.Clone(dense.Slice(svd.U, 0, stacked.Rows, 0, rank))
	}
	return tt.Core{Left: c.Left, Size: c.Size, Right: basis.Cols, Data: basis.Data}
}
