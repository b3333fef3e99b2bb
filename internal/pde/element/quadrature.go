package element

import "gonum.org/v1/gonum/integrate/quad"

// weightedPoint is a point of a quadrature rule on the reference cell.
type weightedPoint struct {
	at     Point
	weight float64
}

// gauss is the product of Gauss's rules of n points.
func gauss(dimension, n int) []weightedPoint {
	x := make([]float64, n)
	weights := make([]float64, n)
	quad.Legendre{}.FixedLocations(x, weights, 0, 1)
	rule := []weightedPoint{{weight: 1}}
	for axis := range dimension {
		var product []weightedPoint
		for i := range x {
			for _, p := range rule {
				p.at[axis] = x[i]
				p.weight *= weights[i]
				product = append(product, p)
			}
		}
		rule = product
	}
	return rule
}

// towardsCorners has a point for each corner of a simplex, whose other barycentric coordinates are all a.
func towardsCorners(dimension int, a, weight float64) []weightedPoint {
	var first Point
	for axis := range dimension {
		first[axis] = a
	}
	points := []weightedPoint{{first, weight}}
	for axis := range dimension {
		p := first
		p[axis] = 1 - float64(dimension)*a
		points = append(points, weightedPoint{p, weight})
	}
	return points
}

// simplexVolume is that of the unit simplex, by its dimension.
var simplexVolume = [4]float64{1, 1, 1.0 / 2, 1.0 / 6}

// tabulate evaluates the basis at the points of the rules.
func (e *Element) tabulate() {
	samples := func(rule []weightedPoint) (table []Sample) {
		for _, p := range rule {
			s := e.Sample(p.at)
			s.weight = p.weight
			s.bend = e.secondDerivatives(p.at)
			table = append(table, s)
		}
		return table
	}
	for _, node := range e.Nodes {
		e.AtNodes = append(e.AtNodes, e.Sample(node))
	}
	if e.IsLinearSimplex() {
		e.Rule = samples([]weightedPoint{{Mean(e.Corners), simplexVolume[e.Dimension]}})
	} else {
		e.Rule = samples(e.rule(e.Order))
	}
	e.Reduced = e.Rule
	if e.Order == 2 && e.reduced != nil {
		e.Reduced = samples(e.reduced)
	}
}
