package mesh

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/base/suggest"
)

// IntegralWeights returns the w for which w·u is the integral, over a region or All,
// of the piecewise linear function with the vertex values u.
func (m *Mesh) IntegralWeights(region string) ([]float64, error) {
	triangles, err := m.Region(region)
	if err != nil {
		return nil, err
	}
	weights := make([]float64, len(m.Vertices))
	for _, t := range triangles {
		third := m.Area(int(t)) / 3
		for _, v := range m.Triangles[t] {
			weights[v] += third
		}
	}
	return weights, nil
}

// MeanWeights returns the w for which w·u is the average over a region or, if none has the name, over a boundary.
func (m *Mesh) MeanWeights(part string) ([]float64, error) {
	weights, err := m.IntegralWeights(part)
	if err != nil {
		weights, err = m.lineWeights(part)
	}
	if err != nil {
		known := slices.Concat(slices.Sorted(maps.Keys(m.Regions)), slices.Sorted(maps.Keys(m.Boundaries)))
		return nil, fmt.Errorf("the mesh has no region or boundary %q; %s", part, suggest.Hint(part, append(known, All)))
	}
	size := floats.Sum(weights)
	if size == 0 {
		return nil, fmt.Errorf("the part %q of the mesh is empty; name another", part)
	}
	floats.Scale(1/size, weights)
	return weights, nil
}

// lineWeights is IntegralWeights along a boundary.
func (m *Mesh) lineWeights(boundary string) ([]float64, error) {
	edges, err := m.Boundary(boundary)
	weights := make([]float64, len(m.Vertices))
	for _, edge := range edges {
		a, b := m.Vertices[edge[0]], m.Vertices[edge[1]]
		half := math.Hypot(b[0]-a[0], b[1]-a[1]) / 2
		weights[edge[0]] += half
		weights[edge[1]] += half
	}
	return weights, err
}

// PointWeights returns the w for which w·u is the value at p of the piecewise linear
// function with the vertex values u. A point that misses the mesh by no more than
// rounding counts as the nearest point of the boundary.
func (m *Mesh) PointWeights(p [2]float64) ([]float64, error) {
	weights := make([]float64, len(m.Vertices))
	for t, vertices := range m.Triangles {
		a, b, c := m.Corners(t)
		wa, wb, wc := cross(p, b, c), cross(p, c, a), cross(p, a, b)
		if sum := wa + wb + wc; min(wa, wb, wc) >= 0 && sum > 0 && !math.IsInf(sum, 0) {
			weights[vertices[0]], weights[vertices[1]], weights[vertices[2]] = wa/sum, wb/sum, wc/sum
			return weights, nil
		}
	}
	edge, along, distance := m.nearestEdge(p)
	if distance <= m.tolerance() {
		weights[edge[0]], weights[edge[1]] = 1-along, along
		return weights, nil
	}
	if math.IsInf(distance, 0) {
		return nil, fmt.Errorf("the point [%v, %v] is outside the mesh", p[0], p[1])
	}
	q := between(m.Vertices[edge[0]], m.Vertices[edge[1]], along)
	return nil, fmt.Errorf("the point [%v, %v] is outside the mesh; the nearest point on it is [%.14g, %.14g]",
		p[0], p[1], q[0], q[1])
}

// nearestEdge finds the point nearest to p on any edge, as a fraction of the way along it.
func (m *Mesh) nearestEdge(p [2]float64) (edge [2]int32, along, distance float64) {
	distance = math.Inf(1)
	for _, t := range m.Triangles {
		for i := range t {
			e := [2]int32{t[i], t[(i+1)%3]}
			a, b := m.Vertices[e[0]], m.Vertices[e[1]]
			dx, dy := b[0]-a[0], b[1]-a[1]
			s := min(max(((p[0]-a[0])*dx+(p[1]-a[1])*dy)/(dx*dx+dy*dy), 0), 1)
			if d := Distance(p, between(a, b, s)); d < distance {
				edge, along, distance = e, s, d
			}
		}
	}
	return edge, along, distance
}

// Bounds are the corners of the smallest axis-parallel box around the mesh.
func (m *Mesh) Bounds() (lo, hi [2]float64) {
	lo, hi = m.Vertices[0], m.Vertices[0]
	for _, v := range m.Vertices {
		lo = [2]float64{min(lo[0], v[0]), min(lo[1], v[1])}
		hi = [2]float64{max(hi[0], v[0]), max(hi[1], v[1])}
	}
	return lo, hi
}

// tolerance is the distance that counts as rounding. Its second term serves meshes far from the origin.
func (m *Mesh) tolerance() float64 {
	lo, hi := m.Bounds()
	const ofDiameter = 1e-9    // far below any triangle's size
	const ofCoordinate = 1e-13 // what a file's decimal digits lose
	return ofDiameter*Distance(lo, hi) + ofCoordinate*max(-lo[0], -lo[1], hi[0], hi[1])
}

// Distance is the Euclidean distance of two points.
func Distance(a, b [2]float64) float64 { return math.Hypot(b[0]-a[0], b[1]-a[1]) }

func between(a, b [2]float64, s float64) [2]float64 {
	return [2]float64{a[0] + s*(b[0]-a[0]), a[1] + s*(b[1]-a[1])}
}

// cross is twice the signed area of the triangle a, b, c. The conversions forbid a
// fused multiply-add, so the bits are the same on every processor.
func cross(a, b, c [2]float64) float64 {
	return float64((b[0]-a[0])*(c[1]-a[1])) - float64((c[0]-a[0])*(b[1]-a[1]))
}
