package element

import "math"

// Point is a position or a vector. In fewer than three dimensions its last coordinates are 0.
//
// The conversions in this file forbid fused multiply-adds, so the bits are the same on every processor.
type Point = [3]float64

// Sub is a − b.
func Sub(a, b Point) Point { return Point{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

// AddScaled is a + s·b.
func AddScaled(a Point, s float64, b Point) Point {
	return Point{a[0] + float64(s*b[0]), a[1] + float64(s*b[1]), a[2] + float64(s*b[2])}
}

// Over is a/s.
func Over(a Point, s float64) Point { return Point{a[0] / s, a[1] / s, a[2] / s} }

// Dot is a·b.
func Dot(a, b Point) float64 { return float64(a[0]*b[0]) + float64(a[1]*b[1]) + float64(a[2]*b[2]) }

// Cross is a × b.
func Cross(a, b Point) Point {
	return Point{
		float64(a[1]*b[2]) - float64(a[2]*b[1]),
		float64(a[2]*b[0]) - float64(a[0]*b[2]),
		float64(a[0]*b[1]) - float64(a[1]*b[0]),
	}
}

// Length is the Euclidean norm.
func Length(a Point) float64 { return math.Hypot(math.Hypot(a[0], a[1]), a[2]) }

// Distance is the Euclidean distance.
func Distance(a, b Point) float64 { return Length(Sub(b, a)) }

// Mean is the average of some points.
func Mean(points []Point) (sum Point) {
	for _, p := range points {
		sum = AddScaled(sum, 1, p)
	}
	return Over(sum, float64(len(points)))
}

// Blend is Σ weights[i]·points[i], for weights that add up to 1. It keeps its digits far from the origin.
func Blend(points []Point, weights []float64) Point {
	var offset Point
	for i, p := range points {
		offset = AddScaled(offset, weights[i], Sub(p, points[0]))
	}
	return AddScaled(points[0], 1, offset)
}

// Bounds are the corners of the smallest axis-parallel box around some points.
func Bounds(points []Point) (lo, hi Point) {
	lo, hi = points[0], points[0]
	for _, p := range points {
		for axis, x := range p {
			lo[axis] = min(lo[axis], x)
			hi[axis] = max(hi[axis], x)
		}
	}
	return lo, hi
}

// axes are the unit vectors.
var axes = [3]Point{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// dual gives the vectors with duals[a]·vectors[b] = δab, and the determinant.
func dual(vectors [3]Point) (duals [3]Point, determinant float64) {
	first := Cross(vectors[1], vectors[2])
	determinant = Dot(vectors[0], first)
	return [3]Point{
		Over(first, determinant),
		Over(Cross(vectors[2], vectors[0]), determinant),
		Over(Cross(vectors[0], vectors[1]), determinant),
	}, determinant
}
