package fem

import (
	"math"
	"slices"

	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/mesh"
)

// element is a triangle with the gradients of its three hat functions.
type element struct {
	area     float64
	gradient [3][2]float64
}

func newElement(m *mesh.Mesh, t int) element {
	e := element{area: m.Area(t)}
	for i := range 3 {
		p, q := m.Vertices[m.Triangles[t][(i+1)%3]], m.Vertices[m.Triangles[t][(i+2)%3]]
		e.gradient[i] = [2]float64{(p[1] - q[1]) / (2 * e.area), (q[0] - p[0]) / (2 * e.area)}
	}
	return e
}

// stiffness is ∫∇φᵢ·∇φⱼ. Across from a right angle it is 0, and rounding must not
// hide that, or a five-point stencil would have seven points.
func (e *element) stiffness(i, j int) float64 {
	x, y := e.gradient[i][0]*e.gradient[j][0], e.gradient[i][1]*e.gradient[j][1]
	const rounding = 0x1p-50 // four units in the last place
	if math.Abs(x+y) <= rounding*math.Abs(x) {
		return 0
	}
	return e.area * (x + y)
}

// mass is ∫φᵢφⱼ.
func (e *element) mass(i, j int) float64 {
	if i == j {
		return e.area / 6
	}
	return e.area / 12
}

// Stiffness is the matrix of the squared H1 seminorm. The rows and columns of the
// fixed vertices are zero. fixed may be nil.
func Stiffness(m *mesh.Mesh, fixed []bool) *sparse.Matrix {
	return gram(m, fixed, (*element).stiffness)
}

// Mass is the matrix of the squared L² norm. The rows and columns of the fixed
// vertices are zero. fixed may be nil.
func Mass(m *mesh.Mesh, fixed []bool) *sparse.Matrix { return gram(m, fixed, (*element).mass) }

func gram(m *mesh.Mesh, fixed []bool, integral func(e *element, i, j int) float64) *sparse.Matrix {
	var entries triplets
	var e element
	for t, corners := range m.Triangles {
		e = newElement(m, t)
		for i, v := range corners {
			for j, w := range corners {
				if fixed == nil || !fixed[v] && !fixed[w] {
					entries.add(v, w, integral(&e, i, j))
				}
			}
		}
	}
	return entries.matrix(len(m.Vertices))
}

// OuterBoundary marks the vertices on an edge that only one triangle has. That
// includes the rims of holes.
func OuterBoundary(m *mesh.Mesh) []bool {
	boundary := make([]bool, len(m.Vertices))
	for _, edge := range m.OuterEdges() {
		boundary[edge[0]], boundary[edge[1]] = true, true
	}
	return boundary
}

// triplets collects the entries of a sparse matrix, less those that are 0.
type triplets struct {
	rows, cols []int32
	values     []float64
}

func (t *triplets) add(row, col int32, value float64) {
	if value == 0 {
		return
	}
	if n := len(t.rows); n == cap(t.rows) { // append alone would copy a long list five times over
		t.rows, t.cols, t.values = slices.Grow(t.rows, n), slices.Grow(t.cols, n), slices.Grow(t.values, n)
	}
	t.rows = append(t.rows, row)
	t.cols = append(t.cols, col)
	t.values = append(t.values, value)
}

func (t *triplets) matrix(rows int) *sparse.Matrix {
	return sparse.FromTriplets(rows, t.rows, t.cols, t.values)
}
