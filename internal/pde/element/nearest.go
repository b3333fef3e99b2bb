package element

import (
	"math"
	"slices"
)

// Nearest finds the point nearest to p in the cell whose nodes lie at x, and gives the basis there.
func (e *Element) Nearest(x []Point, p Point) (values []float64, distance float64) {
	if at := e.project(x, p); e.contains(at, 0) {
		values = e.Sample(at).Value
		return values, Length(miss(x, values, p))
	}
	values = make([]float64, len(x))
	distance = math.Inf(1)
	for _, side := range e.Sides {
		onSide, d := e.Side.Nearest(pick(x, side), p)
		if d < distance {
			distance = d
			clear(values)
			for k, node := range side {
				values[node] = onSide[k]
			}
		}
	}
	return values, distance
}

// BasisAt is the basis at p, or nil unless the cell whose nodes lie at x holds it up to rounding.
func (e *Element) BasisAt(x []Point, p Point) []float64 {
	const slack = 1e-7
	at := e.project(x, p)
	if !e.contains(at, slack) {
		return nil
	}
	values := e.Sample(at).Value
	if !(Length(miss(x, values, p)) <= slack*e.Diameter(x)) { // the iteration has gone astray
		return nil
	}
	return values
}

// miss leads to p from the point with these values of the basis.
func miss(x []Point, values []float64, p Point) Point {
	rest := Sub(p, x[0])
	for i, value := range values {
		rest = AddScaled(rest, -value, Sub(x[i], x[0]))
	}
	return rest
}

// project finds the reference point that is mapped nearest to p, in the cell or beyond, by Gauss and Newton's method.
func (e *Element) project(x []Point, p Point) Point {
	const maxSteps, settled = 20, 1e-14
	at := Mean(e.Corners)
	for range maxSteps {
		sample := e.Sample(at)
		tangents := e.tangents(x, &sample)
		rest := miss(x, sample.Value, p)
		metric := axes
		for a := range e.Dimension {
			for b := range e.Dimension {
				metric[a][b] = Dot(tangents[a], tangents[b])
			}
		}
		inverse, _ := dual(metric)
		var step Point
		for a := range e.Dimension {
			step = AddScaled(step, Dot(tangents[a], rest), inverse[a])
		}
		at = AddScaled(at, 1, step)
		if !(Length(step) > settled) {
			break
		}
	}
	return at
}

// contains tells whether a point is in the reference cell.
func (e *Element) contains(at Point, slack float64) bool {
	if e.IsSimplex() {
		first, _ := e.barycentric(0, at)
		return first >= -slack && slices.Min(at[:]) >= -slack
	}
	return slices.Min(at[:]) >= -slack && slices.Max(at[:]) <= 1+slack
}
