package mesh

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func applied(m *Mesh, weights []float64, f func(p Point) float64) (sum float64) {
	for v, w := range weights {
		sum += w * f(m.Nodes[v])
	}
	return sum
}

func TestPointWeightsReproduceLinearFunctions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, frame := range []struct{ scale, shift float64 }{{1, 0}, {1e-9, 0}, {100, 5e6}} {
		// A slanted frame leaves points of the boundary off their edges by rounding.
		place := func(x, y float64) Point {
			return Point{frame.shift + frame.scale*(0.8*x-0.6*y), frame.shift + frame.scale*(0.6*x+0.8*y)}
		}
		m := mustParse(t, sample(t, "two41.msh"))
		for v, p := range m.Nodes {
			m.Nodes[v] = place(p[0], p[1])
		}
		linear := func(p Point) float64 { return 1 + (2*(p[0]-frame.shift)-3*(p[1]-frame.shift))/frame.scale }
		points := slices.Clone(m.Nodes)
		for range 100 {
			points = append(points, place(2*r.Float64(), r.Float64()), place(2, r.Float64()), place(2*r.Float64(), 0))
		}
		for _, p := range points {
			weights, err := m.PointWeights(p)
			if err != nil {
				t.Fatal(err)
			}
			if got := applied(m, weights, linear); math.Abs(got-linear(p)) > 1e-9 || slices.Min(weights) < 0 {
				t.Fatalf("at %v: got %v, want %v", p, got, linear(p))
			}
		}
		for _, p := range []Point{place(2.000001, 0.5), {math.NaN(), 0}, {math.Inf(1), 0}, {1e300, -1e300}} {
			if _, err := m.PointWeights(p); err == nil || !strings.Contains(err.Error(), "outside") {
				t.Errorf("at %v: got %v", p, err)
			}
		}
	}
}

func TestUnknownPartsGetAdvice(t *testing.T) {
	m := mustParse(t, sample(t, "two41.msh"))
	for name, want := range map[string]string{"Steel": `did you mean "steel"`, "left": "another dimension",
		"granite": "steel, all"} {
		if _, err := m.IntegralWeights(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
	if _, err := Square(2).Region("steel"); err == nil || !strings.Contains(err.Error(), "Physical Surface") {
		t.Errorf("got %v", err)
	}
}

func TestPieces(t *testing.T) {
	m := &Mesh{Nodes: make([]Point, 8), Cells: triangles([]int32{5, 6, 7}, []int32{1, 3, 4}, []int32{0, 2, 7})}
	if got := m.Pieces(); !slices.Equal(got, []int32{0, 1, 0, 1, 1, 0, 0, 0}) {
		t.Errorf("got %v", got)
	}
}
