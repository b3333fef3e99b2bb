package element

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func eachElement(t *testing.T, test func(t *testing.T, e *Element)) {
	for _, e := range All[1:] {
		t.Run(fmt.Sprint(e.Name, len(e.Nodes)), func(t *testing.T) { test(t, e) })
	}
}

// placed maps the reference nodes by a shear, and by a quadratic bend of the given size.
func placed(e *Element, bend float64) (x []Point) {
	for _, p := range e.Nodes {
		q := Point{2*p[0] + 0.3*p[1] + bend*p[0]*p[0], p[1] - 0.2*p[0] + bend*p[0]*p[2], 3*p[2] + 0.4*p[1]}
		clear(q[e.Dimension:])
		x = append(x, q)
	}
	return x
}

func volume(e *Element, x []Point) (sum float64) {
	for _, site := range (&Mapping{Dimension: e.Dimension}).Sites(e, x, e.Rule) {
		sum += site.Weight
	}
	return sum
}

func TestBasisIsOneAtItsNodeAlone(t *testing.T) {
	eachElement(t, func(t *testing.T, e *Element) {
		for i, sample := range e.AtNodes {
			for j, value := range sample.Value {
				if i == j && value != 1 || i != j && value != 0 {
					t.Errorf("function %d is %v at node %d", j, value, i)
				}
			}
		}
	})
}

func TestRulesIntegrateMonomials(t *testing.T) {
	eachElement(t, func(t *testing.T, e *Element) {
		if e.IsLinearSimplex() {
			return
		}
		for degree, rule := range map[int][]Sample{2*e.Order + 1: e.Rule, 2: e.Reduced} {
			for code := range 6 * 6 * 6 {
				powers := []int{code % 6, code / 6 % 6, code / 36}[:e.Dimension]
				want, total := 1.0, 0
				for _, k := range powers {
					total += k
					want *= map[bool]float64{true: math.Gamma(float64(k + 1)), false: 1 / float64(k+1)}[e.IsSimplex()]
				}
				if e.IsSimplex() {
					want /= math.Gamma(float64(total + e.Dimension + 1))
				}
				got := 0.0
				for _, sample := range rule {
					term := sample.weight
					for axis, k := range powers {
						term *= math.Pow(Blend(e.Nodes, sample.Value)[axis], float64(k))
					}
					got += term
				}
				if total <= degree && math.Abs(got-want) > 1e-14 {
					t.Errorf("powers %v: got %v, want %v", powers, got, want)
				}
			}
		}
	})
}

func TestDerivativesOfAnInterpolatedPolynomial(t *testing.T) {
	eachElement(t, func(t *testing.T, e *Element) {
		for _, bend := range []float64{0, 0.2} {
			x := placed(e, bend)
			square := 0.0 // |x|² is in the space only on straight cells of second order
			if e.Order == 2 && bend == 0 {
				square = 1
			}
			slope := Point{1, -2, 5}
			clear(slope[e.Dimension:])
			for q, site := range (&Mapping{Dimension: e.Dimension, Laplacians: true}).Sites(e, x, e.Rule) {
				var gradient Point
				laplacian := 0.0
				for i, p := range x {
					u := Dot(slope, p) + square*Dot(p, p)
					gradient = AddScaled(gradient, u, site.Gradient[i])
					if site.Laplacian != nil {
						laplacian += u * site.Laplacian[i]
					}
				}
				want := AddScaled(slope, 2*square, Blend(x, e.Rule[q].Value))
				if Distance(gradient, want) > 1e-12 || math.Abs(laplacian-2*square*float64(e.Dimension)) > 1e-11 {
					t.Fatalf("bend %v: gradient %v, want %v; Laplacian %v", bend, gradient, want, laplacian)
				}
			}
		}
	})
}

// By Gauss's theorem, the outflow of x through the sides is the dimension times the volume.
func TestSidesFaceOutwards(t *testing.T) {
	eachElement(t, func(t *testing.T, e *Element) {
		x := placed(e, 0.2*float64(e.Order-1))
		outflow := 0.0
		for _, side := range e.Sides {
			for q, site := range (&Mapping{Dimension: e.Dimension}).Sites(e.Side, pick(x, side), e.Side.Rule) {
				outflow += site.Weight * Dot(site.Normal, Blend(pick(x, side), e.Side.Rule[q].Value))
			}
		}
		if want := float64(e.Dimension) * volume(e, x); e.Dimension > 1 && math.Abs(outflow-want) > 1e-12 {
			t.Errorf("outflow %v, want %v", outflow, want)
		}
		if mirrored := volume(e, pick(x, e.Mirror)); math.Abs(mirrored+volume(e, x)) > 1e-12 {
			t.Errorf("the mirrored cell has the volume %v", mirrored)
		}
	})
}

func TestChildrenAreEqualParts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	eachElement(t, func(t *testing.T, e *Element) {
		for range 20 {
			var lengths []Point // only to choose among the ways
			for range e.Quadratic.Nodes {
				lengths = append(lengths, Point{random.Float64()})
			}
			children := e.Children(lengths)
			want := volume(e, e.Nodes) / float64(len(children))
			for _, child := range children {
				got := volume(e.Linear, pick(e.Quadratic.Nodes, child))
				if math.Abs(got-want) > 1e-14 || len(children) != 1<<e.Dimension {
					t.Fatalf("child %v has the volume %v, want %v", child, got, want)
				}
			}
		}
	})
}

func TestNearestUndoesTheMapping(t *testing.T) {
	eachElement(t, func(t *testing.T, e *Element) {
		x := placed(e, 0.2)
		for _, sample := range append(e.AtNodes[:len(x):len(x)], e.Rule...) {
			values, distance := e.Nearest(x, Blend(x, sample.Value))
			if distance > 1e-13 || Distance(Blend(e.Nodes, values), Blend(e.Nodes, sample.Value)) > 1e-12 {
				t.Errorf("got %v at a distance of %v, want %v", values, distance, sample.Value)
			}
		}
		if _, distance := e.Nearest(e.Nodes, Point{-3, -4}); math.Abs(distance-5) > 1e-14 {
			t.Errorf("the distance is %v, want 5", distance)
		}
	})
}
