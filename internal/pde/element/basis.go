package element

import "slices"

// Sample is the basis at a point of the reference cell.
type Sample struct {
	Value []float64
	slope []Point
	// Only the points of a rule have these.
	weight float64
	bend   [][3]Point // second derivatives
}

// Sample evaluates the basis.
func (e *Element) Sample(at Point) Sample {
	if e.Order == 2 && e != e.Quadratic {
		return e.withoutCentres(e.Quadratic.Sample(at))
	}
	s := Sample{Value: make([]float64, len(e.Nodes)), slope: make([]Point, len(e.Nodes))}
	for i := range e.Nodes {
		if e.IsSimplex() {
			s.Value[i], s.slope[i] = e.simplexBasis(e.Parents[i], at)
		} else {
			s.Value[i], s.slope[i] = e.productBasis(e.Nodes[i], at)
		}
	}
	return s
}

// simplexBasis is λ, or of second order λ(2λ − 1) at a corner and 4λμ on an edge, in barycentric coordinates.
func (e *Element) simplexBasis(parents []int, at Point) (value float64, slope Point) {
	lambda, lambdaSlope := e.barycentric(parents[0], at)
	switch {
	case e.Order == 1:
		return lambda, lambdaSlope
	case len(parents) == 1:
		return lambda * (2*lambda - 1), AddScaled(Point{}, 4*lambda-1, lambdaSlope)
	}
	mu, muSlope := e.barycentric(parents[1], at)
	slope = AddScaled(slope, 4*mu, lambdaSlope)
	return 4 * lambda * mu, AddScaled(slope, 4*lambda, muSlope)
}

func (e *Element) barycentric(corner int, at Point) (value float64, slope Point) {
	if corner > 0 {
		return at[corner-1], axes[corner-1]
	}
	value = 1
	for axis := range e.Dimension {
		value -= at[axis]
		slope[axis] = -1
	}
	return value, slope
}

// productBasis is the product of a line's basis functions along each axis.
func (e *Element) productBasis(node, at Point) (value float64, slope Point) {
	line := Line.OfOrder(e.Order)
	value = 1
	for axis := range e.Dimension {
		parents := line.Parents[slices.Index(line.Nodes, Point{node[axis]})]
		factor, factorSlope := line.simplexBasis(parents, Point{at[axis]})
		slope = AddScaled(Point{}, factor, slope)
		slope[axis] = value * factorSlope[0]
		value *= factor
	}
	return value, slope
}

// withoutCentres turns the complete basis into the serendipity one. There the value at the centre of a face is half
// the sum on its edges, or at that of a hexahedron a quarter, less a quarter of the sum at its corners.
func (e *Element) withoutCentres(complete Sample) Sample {
	n := len(e.Nodes)
	for centre := n; centre < len(complete.Value); centre++ {
		around := e.Quadratic.Parents[centre]
		isElsewhere := func(corner int) bool { return !slices.Contains(around, corner) }
		for i, parents := range e.Parents {
			if slices.ContainsFunc(parents, isElsewhere) {
				continue
			}
			share := -1.0 / 4
			if len(parents) == 2 {
				share = 2 / float64(len(around))
			}
			complete.Value[i] += share * complete.Value[centre]
			complete.slope[i] = AddScaled(complete.slope[i], share, complete.slope[centre])
		}
	}
	return Sample{Value: complete.Value[:n], slope: complete.slope[:n]}
}

// secondDerivatives takes central differences of the slopes. Those are quadratic along each axis, so this is exact.
func (e *Element) secondDerivatives(at Point) [][3]Point {
	bend := make([][3]Point, len(e.Nodes))
	for axis := range e.Dimension {
		after := e.Sample(AddScaled(at, 0.5, axes[axis]))
		before := e.Sample(AddScaled(at, -0.5, axes[axis]))
		for i := range bend {
			bend[i][axis] = Sub(after.slope[i], before.slope[i])
		}
	}
	return bend
}
