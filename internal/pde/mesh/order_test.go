package mesh_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/pde/element"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
)

func sizeOf(m *mesh.Mesh, cells *mesh.Cells) float64 { return floats.Sum(meshtest.Measures(m, cells)) }

func TestRefiningKeepsTheDomainAndItsParts(t *testing.T) {
	for _, kind := range meshtest.Kinds {
		for order := 1; order <= 2; order++ {
			coarse := meshtest.Warp(kind.Mesh(2, order))
			coarse.Regions = map[string][]int32{"first": {1}}
			fine := coarse.Refined().Refined()
			outer, _ := fine.Outer()
			got := []float64{sizeOf(fine, &fine.Cells), sizeOf(fine, outer), sizeOf(fine, fine.Boundaries["right"]),
				sizeOf(fine, fine.Cells.Pick(fine.Regions["first"])), float64(len(fine.Nodes))}
			want := []float64{1, float64(2 * kind.Dimension), 1, meshtest.Measures(coarse, &coarse.Cells)[1],
				math.Pow(float64(8*order+1), float64(kind.Dimension))}
			if !floats.EqualApprox(got, want, 1e-12) || slices.Min(meshtest.Measures(fine, &fine.Cells)) <= 0 {
				t.Errorf("%s of order %d: got %v, want %v", kind.Name, order, got, want)
			}
		}
	}
}

func TestTheCubeIsNumberedAndCutAsDocumented(t *testing.T) {
	const n = 3
	m := mesh.Box(3, n)
	if got := m.Nodes[(2*(n+1)+3)*(n+1)+1]; got != (mesh.Point{1.0 / n, 1, 2.0 / n}) || m.Cells.Len() != 6*n*n*n {
		t.Errorf("a vertex is at %v, and there are %d cells", got, m.Cells.Len())
	}
	for _, cell := range m.Cells.All() {
		if diagonal := slices.Max(cell.Nodes) - slices.Min(cell.Nodes); diagonal != (n+2)*(n+1)+1 {
			t.Fatalf("%v lacks the diagonal", cell.Nodes)
		}
	}
}

func TestPointsAndSlopesOfALinearFunction(t *testing.T) {
	slope := mesh.Point{2, -1, 3}
	for _, kind := range meshtest.Kinds {
		for order := 1; order <= 2; order++ {
			m := meshtest.Warp(kind.Mesh(2, order))
			var u []float64
			for _, x := range m.Nodes {
				u = append(u, element.Dot(slope, x))
			}
			var p mesh.Point
			copy(p[:m.Dimension], []float64{0.31, 0.77, 1})
			weights, err := m.PointWeights(p)
			if err != nil || math.Abs(floats.Dot(weights, u)-element.Dot(slope, p)) > 1e-11 {
				t.Errorf("%s of order %d: a wrong point value, or %v", kind.Name, order, err)
			}
			spots := m.SpotsOn(m.Boundaries["right"])
			for axis, matrix := range spots.Slopes() {
				derivatives := make([]float64, matrix.N)
				matrix.Apply(derivatives, u)
				if got := floats.Dot(derivatives, spots.Weights); math.Abs(got-slope[axis]) > 1e-11 {
					t.Errorf("%s of order %d: the slope along axis %d is %v", kind.Name, order, axis, got)
				}
			}
		}
	}
}

func TestSheetsOfACube(t *testing.T) {
	for _, kind := range meshtest.Kinds[4:] {
		for order := 1; order <= 2; order++ {
			m := kind.Mesh(2, order)
			got := []float64{m.Surface().Area(), m.Cut(0, 0.3).Area(), m.Cut(2, 0.5).Area(), m.Cut(1, 2).Area()}
			if !floats.EqualApprox(got, []float64{6, 1, 1, 0}, 1e-12) {
				t.Errorf("%s of order %d: the surface and the cuts have areas %v", kind.Name, order, got)
			}
		}
	}
}
