package sampling

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/poly"
)

// The polynomial space behind Optimal is that of the highest total degree, from 1
// up to maxSpaceDegree, that has at most maxSpaceSize terms.
const (
	maxSpaceDegree = 20
	maxSpaceSize   = 256
)

// plainShare is the part of the points that follow the parameters' own density ρ.
// No weight exceeds its inverse, in any dimension.
const plainShare = 0.5

// christoffel is the density of Cohen and Migliorati, "Optimal weighted least-squares
// methods" (2017), for the space Λ, mixed with ρ:
//
//	dμ/dρ = plainShare + (1 − plainShare)/|Λ| · Σ_{ν∈Λ} Π_m p_{ν_m}(y_m)².
//
// Each p² stands for its average over a cell of a fine grid, both in drawing and in
// the weight, so the weights are exact for the points that are drawn.
type christoffel struct {
	degree int
	axes   []axis
	// share[n][d] is the number of indices in n parameters of total degree ≤ d, times (1 − plainShare)/|Λ|.
	share [][maxSpaceDegree + 1]float64
}

func newChristoffel(laws []distribution.Distribution) *christoffel {
	dim := len(laws)
	c := &christoffel{degree: 1, share: make([][maxSpaceDegree + 1]float64, dim+1)}
	for n := range c.share {
		for d := range c.share[n] {
			c.share[n][d] = 1
			if n > 0 && d > 0 {
				c.share[n][d] = c.share[n-1][d] + c.share[n][d-1]
			}
		}
	}
	for c.degree < maxSpaceDegree && c.share[dim][c.degree+1] <= maxSpaceSize {
		c.degree++
	}
	scale := (1 - plainShare) / c.share[dim][c.degree]
	for n := range c.share {
		floats.Scale(scale, c.share[n][:])
	}
	grids := map[distribution.Standard]*grid{}
	for _, law := range laws {
		shape := law.Standard()
		if grids[shape] == nil {
			grids[shape] = newGrid(shape, c.degree)
		}
		c.axes = append(c.axes, axis{grids[shape], law.Basis(), law})
	}
	return c
}

// transform maps a point of the unit cube, held in y, to a
// point of μ, and returns its weight. Each coordinate goes through the inverse of
// its distribution function given the earlier ones, which keeps a Sobol net's evenness.
func (c *christoffel) transform(y []float64) float64 {
	// passed[d] is Σ Π p² over the indices of total degree d in the coordinates already drawn.
	var passed, mixture [maxSpaceDegree + 1]float64
	passed[0] = 1
	for i := range y {
		rest := &c.share[len(y)-1-i]
		for k := 0; k <= c.degree; k++ {
			mixture[k] = 0
			for d := 0; d+k <= c.degree; d++ {
				mixture[k] += passed[d] * rest[c.degree-d-k]
			}
		}
		mixture[0] += plainShare
		z, squares := c.axes[i].grid.draw(mixture[:c.degree+1], y[i])
		y[i] = c.axes[i].value(z)
		for d := c.degree; d > 0; d-- {
			for k := 1; k <= d; k++ {
				passed[d] += passed[d-k] * squares[k]
			}
		}
	}
	return 1 / (plainShare + c.share[0][0]*floats.Sum(passed[:]))
}

// axis maps the standard variable of a grid to a parameter.
type axis struct {
	grid  *grid
	basis poly.Basis
	law   distribution.Distribution
}

func (a axis) value(z float64) float64 {
	y := a.basis.Value(z)
	if discrete, ok := a.law.(distribution.Discrete); ok {
		return discrete.Nearest(y)
	}
	lo, hi := a.law.Support()
	return min(max(y, lo), hi)
}

// Each half of a grid has halfCells cells, whose edges are the probabilities of
// the normal scores 0, −cellWidth, …. They reach as far out as p_20² does.
const (
	halfCells = 176
	cellWidth = 1.0 / 16
)

// grid cuts a standard distribution into cells. The upper half is counted from the
// upper end, since probabilities close to 1 have no digits left for a far tail.
type grid struct {
	shape      distribution.Standard
	squares    [][]float64 // [cell][k]: the average of p_k² in the cell
	cumulative [][]float64 // [cell][k]: the integral of p_k² dρ before the cell
}

// edges has the probability beyond each cell edge, on its side of the median.
var edges = func() (tails [2*halfCells + 1]float64) {
	for i := 1; i <= halfCells; i++ {
		tails[i] = distuv.UnitNormal.CDF(float64(i-halfCells) * cellWidth)
		tails[2*halfCells-i] = tails[i]
	}
	return tails
}()

func newGrid(shape distribution.Standard, degree int) *grid {
	g := &grid{shape: shape, cumulative: [][]float64{make([]float64, degree+1)}}
	basis := shape.Basis()
	// The degrees that a discrete distribution lacks keep the value 1, and so draw from the distribution itself.
	values := slices.Repeat([]float64{1}, degree+1)
	for cell := range 2 * halfCells {
		squares := make([]float64, degree+1)
		for _, t := range []float64{0.25, 0.75} { // the midpoint rule on each half of the cell
			basis.Eval(g.at(cell, t), values[:min(len(values), basis.Size())])
			for k, v := range values {
				squares[k] += v * v / 2
			}
		}
		from, to := edges[cell], edges[cell+1]
		g.squares = append(g.squares, squares)
		through := floats.AddScaledTo(make([]float64, degree+1), g.cumulative[cell], math.Abs(to-from), squares)
		g.cumulative = append(g.cumulative, through)
	}
	totals := g.cumulative[2*halfCells]
	for cell := range 2 * halfCells {
		floats.Div(g.squares[cell], totals)
		floats.Div(g.cumulative[cell], totals)
	}
	floats.Div(totals, totals)
	return g
}

// at is the point that has the part t of the cell's probability to its left.
func (g *grid) at(cell int, t float64) float64 {
	from, to := edges[cell], edges[cell+1]
	tail := (1-t)*from + t*to
	if cell < halfCells {
		return g.shape.Below(tail)
	}
	return g.shape.Above(tail)
}

// draw returns the u-quantile of the density Σ_k mixture[k]·p_k²·ρ, and the squares there.
func (g *grid) draw(mixture []float64, u float64) (z float64, squares []float64) {
	before := func(cell int) (sum float64) {
		for k, v := range g.cumulative[cell] {
			sum += mixture[k] * v
		}
		return sum
	}
	target := u * before(2*halfCells)
	cell := sort.Search(2*halfCells-1, func(cell int) bool { return before(cell+1) >= target })
	from := before(cell)
	t := (target - from) / (before(cell+1) - from)
	return g.at(cell, min(max(t, 0x1p-53), 1-0x1p-53)), g.squares[cell]
}
