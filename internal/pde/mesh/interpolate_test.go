package mesh_test

import (
	"math"
	"testing"

	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
)

func interpolated(t *testing.T, m *mesh.Mesh, f func(mesh.Point) float64, points []mesh.Point) []float64 {
	t.Helper()
	matrix, err := m.Interpolation(points)
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, len(points))
	for i := range values {
		nodes, weights := matrix.Row(i)
		for e, node := range nodes {
			values[i] += weights[e] * f(m.Nodes[node])
		}
	}
	return values
}

// The kink lies on the cells' sides, so only the cell that holds a point gives its value.
func TestInterpolationKeepsPiecewisePolynomialsOfItsOrder(t *testing.T) {
	for _, kind := range meshtest.Kinds {
		for order := 1; order <= 2; order++ {
			f := func(x mesh.Point) float64 {
				return math.Abs(x[0]-0.5) + math.Pow(1+x[0]-2*x[1]+3*x[2], float64(order))
			}
			points := meshtest.Warp(mesh.Box(kind.Dimension, 7)).Nodes
			for i, got := range interpolated(t, kind.Mesh(4, order), f, points) {
				if math.Abs(got-f(points[i])) > 1e-9 {
					t.Fatalf("%s of order %d: %g at %v, want %g", kind.Name, order, got, points[i], f(points[i]))
				}
			}
		}
	}
}

func TestInterpolationReachesOnlyJustBeyondTheMesh(t *testing.T) {
	m, height := mesh.Square(4), func(x mesh.Point) float64 { return x[0] + x[1] }
	if got := interpolated(t, m, height, []mesh.Point{{1.05, 0.3}})[0]; math.Abs(got-1.3) > 1e-12 {
		t.Errorf("the value is %g, and that of the nearest point 1.3", got)
	}
	if _, err := m.Interpolation([]mesh.Point{{2, 0.3}}); err == nil {
		t.Error("a far point has a value")
	}
}
