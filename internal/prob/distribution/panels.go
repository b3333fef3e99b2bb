package distribution

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// panelOrder is the number of Gauss nodes in a panel, and of terms in its polynomial.
const panelOrder = 16

// rule is a quadrature rule.
type rule struct{ nodes, weights []float64 }

// gaussLegendre is the rule of n nodes on [−1, 1].
func gaussLegendre(n int) rule {
	r := rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.nodes, r.weights, -1, 1)
	return r
}

// series is a density on [−1, 1], by its coefficients of Legendre's polynomials.
type series [panelOrder]float64

// reciprocals saves the divisions that would take most of a quantile's time.
var reciprocals = func() (table [2 * panelOrder]float64) {
	for k := 1; k < len(table); k++ {
		table[k] = 1 / float64(k)
	}
	return table
}()

// legendre gives P_0(x) … P_panelOrder(x).
func legendre(x float64) (p [panelOrder + 1]float64) {
	p[0], p[1] = 1, x
	for k := 1; k < panelOrder; k++ {
		xp := x * p[k]
		p[k+1] = xp + (1-reciprocals[k+1])*(xp-p[k-1])
	}
	return p
}

func (c *series) mass() float64 { return 2 * c[0] }

// at gives the density at x, and its integral from −1 to there.
func (c *series) at(x float64) (density, integral float64) {
	p := legendre(x)
	density, integral = c[0], c[0]*(x+1)
	for k := 1; k < panelOrder; k++ {
		density += c[k] * p[k]
		integral += c[k] * (p[k+1] - p[k-1]) * reciprocals[2*k+1]
	}
	return density, integral
}

const (
	// After a step of Newton's method below lastStep, the next would be lost in rounding.
	lastStep       = 1e-8
	maxNewtonSteps = 20
)

// invert finds the x up to which the integral is the given mass.
func (c *series) invert(mass float64) float64 {
	x := min(2*mass/c.mass()-1, 1)
	for range maxNewtonSteps {
		density, integral := c.at(x)
		if !(density > 0) { // only where the density has vanished
			break
		}
		step := (mass - integral) / density
		x = min(max(x+step, -1), 1)
		if math.Abs(step) < lastStep {
			break
		}
	}
	return x
}

// mirrored is the density of −x.
func (c *series) mirrored() *series {
	mirror := *c
	for k := 1; k < panelOrder; k += 2 {
		mirror[k] = -mirror[k]
	}
	return &mirror
}

// panels is a probability density as a polynomial between each two edges.
type panels struct {
	edges         []float64
	series        []series
	before, after []float64 // the probability on either side of each edge
	logDensity    func(t float64) float64
}

// newPanels normalises a density, and also gives its quadrature rule.
func newPanels(edges []float64, logDensity func(float64) float64) (*panels, rule) {
	gauss := gaussLegendre(panelOrder)
	count := len(edges) - 1
	var r rule
	for i := range count {
		half := (edges[i+1] - edges[i]) / 2
		for q, x := range gauss.nodes {
			t := edges[i] + half*(x+1)
			r.nodes = append(r.nodes, t)
			r.weights = append(r.weights, logDensity(t)+math.Log(half*gauss.weights[q]))
		}
	}
	logTotal := floats.LogSumExp(r.weights)
	for j, logWeight := range r.weights {
		r.weights[j] = math.Exp(logWeight - logTotal)
	}

	p := &panels{edges: edges, series: make([]series, count),
		before: make([]float64, count+1), after: make([]float64, count+1),
		logDensity: func(t float64) float64 { return logDensity(t) - logTotal }}
	for q, x := range gauss.nodes {
		values := legendre(x)
		for i := range p.series {
			for k := range panelOrder {
				p.series[i][k] += (float64(k) + 0.5) * r.weights[i*panelOrder+q] * values[k]
			}
		}
	}
	for i := range p.series {
		p.before[i+1] = p.before[i] + p.series[i].mass()
	}
	for i := range slices.Backward(p.series) {
		p.after[i] = p.after[i+1] + p.series[i].mass()
	}
	return p, r
}

// below is the t that has the given probability below it.
func (p *panels) below(probability float64) float64 {
	i := sort.Search(len(p.series)-1, func(i int) bool { return p.before[i+1] > probability })
	x := p.series[i].invert(probability - p.before[i])
	return p.edges[i] + (x+1)/2*(p.edges[i+1]-p.edges[i])
}

// above is the t that has the given probability above it.
func (p *panels) above(probability float64) float64 {
	i := sort.Search(len(p.series)-1, func(i int) bool { return p.after[i+1] <= probability })
	x := p.series[i].mirrored().invert(probability - p.after[i+1])
	return p.edges[i+1] - (x+1)/2*(p.edges[i+1]-p.edges[i])
}

func (p *panels) cdf(t float64) float64 {
	if probability, ok := (interval{p.edges[0], p.edges[len(p.series)]}).beyond(t); ok {
		return probability
	}
	i := sort.Search(len(p.series)-1, func(i int) bool { return p.edges[i+1] > t })
	x := 2*(t-p.edges[i])/(p.edges[i+1]-p.edges[i]) - 1
	if p.before[i] > 0.5 {
		_, beyond := p.series[i].mirrored().at(-x)
		return min(1-(p.after[i+1]+beyond), 1)
	}
	_, within := p.series[i].at(x)
	return max(p.before[i]+within, 0)
}
