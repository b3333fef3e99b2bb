package element

import (
	"math"
	"slices"
)

// Site is a point of a cell at which data are taken, with the basis there. Its integrals are over the part of the cell
// that it stands for: a point of a rule, or all of a linear simplex.
type Site struct {
	// Weight is the measure of that part. It is negative where the cell is inside out.
	Weight float64
	// Load is ∫φᵢ.
	Load []float64
	// Gradient is set in a cell of the mesh's own dimension, and the unit Normal on a facet.
	Gradient []Point
	Normal   Point
	// Laplacian is set if the Mapping asks for it.
	Laplacian []float64

	value []float64
	whole bool // it stands for a linear simplex
}

// Mass is ∫φᵢφⱼ.
func (s *Site) Mass(i, j int) float64 {
	if !s.whole {
		return s.Load[i] * s.value[j]
	}
	n := float64(len(s.Load))
	if i == j {
		return 2 * s.Weight / (n * (n + 1))
	}
	return s.Weight / (n * (n + 1))
}

// Stiffness is ∫∇φᵢ·∇φⱼ. Across from a right angle it is 0, and rounding must not
// hide that, or a five-point stencil would have seven points.
func (s *Site) Stiffness(i, j int) float64 {
	a, b := &s.Gradient[i], &s.Gradient[j]
	x, y, z := a[0]*b[0], a[1]*b[1], a[2]*b[2]
	const rounding = 0x1p-50 // four units in the last place
	if math.Abs(x+y+z) <= rounding*(math.Abs(x)+math.Abs(z)) {
		return 0
	}
	return s.Weight * (x + y + z)
}

// Mapping carries the basis from the reference cell onto cells, by the basis itself, so that they may be curved.
// It reuses its memory, and is for one goroutine.
type Mapping struct {
	Dimension  int // of the mesh
	Laplacians bool

	sites []Site
}

// Sites maps some samples of e onto the cell whose nodes lie at x. They are valid until the next call.
func (m *Mapping) Sites(e *Element, x []Point, samples []Sample) []Site {
	for len(m.sites) < len(samples) {
		m.sites = append(m.sites, Site{})
	}
	for q := range samples {
		site, sample := &m.sites[q], &samples[q]
		tangents := e.tangents(x, sample)
		var measure float64
		if e.Dimension == m.Dimension {
			measure = m.mapDerivatives(site, e, x, sample, tangents)
		} else {
			measure, site.Normal = measureAndNormal(e.Dimension, tangents)
		}
		site.Weight = sample.weight * measure
		site.value = sample.Value
		site.whole = e.IsLinearSimplex()
		site.Load = resize(site.Load, len(x))
		for i, value := range sample.Value {
			if site.whole {
				site.Load[i] = site.Weight / float64(len(x))
			} else {
				site.Load[i] = site.Weight * value
			}
		}
	}
	return m.sites[:len(samples)]
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// tangents are the derivatives of the position along the reference cell's axes, and unit vectors past those.
func (e *Element) tangents(x []Point, sample *Sample) [3]Point {
	tangents := axes
	for axis := range e.Dimension {
		if e.IsLinearSimplex() {
			tangents[axis] = Sub(x[axis+1], x[0])
			continue
		}
		tangents[axis] = Point{}
		for i := range x {
			tangents[axis] = AddScaled(tangents[axis], sample.slope[i][axis], Sub(x[i], x[0]))
		}
	}
	return tangents
}

// measureAndNormal are those of a cell of a lower dimension than the mesh. A line's normal lies in the plane.
func measureAndNormal(dimension int, tangents [3]Point) (float64, Point) {
	switch dimension {
	case 0:
		return 1, Point{}
	case 1:
		length := Length(tangents[0])
		return length, Over(Cross(tangents[0], axes[2]), length)
	}
	across := Cross(tangents[0], tangents[1])
	area := Length(across)
	return area, Over(across, area)
}

// mapDerivatives returns the determinant of the mapping.
func (m *Mapping) mapDerivatives(site *Site, e *Element, x []Point, sample *Sample, tangents [3]Point) float64 {
	duals, determinant := dual(tangents)
	site.Gradient = resize(site.Gradient, len(x))
	if e.IsLinearSimplex() {
		// The first gradient is normal to the opposite side. The sum of the others would cancel.
		opposite := axes
		for axis := 1; axis < e.Dimension; axis++ {
			opposite[axis] = Sub(x[axis+1], x[1])
		}
		site.Gradient[0] = Over(Cross(opposite[2], opposite[1]), determinant)
		copy(site.Gradient[1:], duals[:])
		return determinant
	}
	for i, slope := range sample.slope {
		site.Gradient[i] = Point{}
		for axis := range e.Dimension {
			site.Gradient[i] = AddScaled(site.Gradient[i], slope[axis], duals[axis])
		}
	}
	if m.Laplacians {
		site.mapLaplacians(x, sample, duals)
	}
	return determinant
}

// mapLaplacians uses Δφ = Σ (∇ξa·∇ξb)(∂a∂b φ − ∇φ·∂a∂b x), over the reference coordinates ξ.
func (s *Site) mapLaplacians(x []Point, sample *Sample, duals [3]Point) {
	s.Laplacian = resize(s.Laplacian, len(x))
	var ofPosition Point
	for i, bend := range sample.bend {
		s.Laplacian[i] = 0
		for a := range bend {
			for b, derivative := range bend[a] {
				s.Laplacian[i] += Dot(duals[a], duals[b]) * derivative
			}
		}
		ofPosition = AddScaled(ofPosition, s.Laplacian[i], Sub(x[i], x[0]))
	}
	for i, gradient := range s.Gradient {
		s.Laplacian[i] -= Dot(gradient, ofPosition)
	}
}

// IsStraight reports whether the nodes of a cell lie where its corners alone would put them.
func (e *Element) IsStraight(x []Point) bool {
	const rounding = 1e-9 // relative to the edge
	for i := len(e.Corners); i < len(x); i++ {
		var middle Point
		parents := e.Parents[i]
		for _, corner := range parents {
			middle = AddScaled(middle, 1/float64(len(parents)), x[corner])
		}
		if Distance(x[i], middle) > rounding*Distance(x[parents[0]], x[parents[1]]) {
			return false
		}
	}
	return true
}

// Diameter is the greatest distance between two corners of a cell.
func (e *Element) Diameter(x []Point) (diameter float64) {
	for i := range e.Corners {
		for j := range i {
			diameter = max(diameter, Distance(x[j], x[i]))
		}
	}
	return diameter
}
