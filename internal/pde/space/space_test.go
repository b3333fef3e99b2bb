package space

import (
	"math"
	"testing"

	"vmcpipe/internal/linalg/sparse"

	"gonum.org/v1/gonum/floats"
)

// Linear elements hold u = x + 2y exactly, so its norms and functionals have closed forms.
func TestALinearFieldHasItsExactNormsAndQuantities(t *testing.T) {
	s := OnSquare(5)
	s.SetQuantities(map[string]Functional{"at": {Point: []float64{0.3, 0.7}}, "total": {Integral: "all"}})
	var u []float64
	for _, node := range s.Nodes() {
		u = append(u, node[0]+2*node[1])
	}
	quantities, err := s.Quantities(nil, nil, len(u))
	if err != nil {
		t.Fatal(err)
	}
	shares := s.Shares(len(u))
	got := append(quantities.Of(nil, u), floats.Dot(shares, u), s.Length(s.L2(), u), s.Length(s.H1(), u))
	want := []float64{1.7, 1.5, 1.5, math.Sqrt(8.0 / 3), math.Sqrt(8.0/3 + 5)}
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("point value, integral, average, L2 and H1 norm are %v, want %v", got, want)
	}
}

func TestASolidsFactorKeepsItsNorm(t *testing.T) {
	s := OnBox(3, 3, 2)
	s.SetComponents(3)
	var u []float64
	for i, node := range s.Nodes() {
		u = append(u, node[i%3])
	}
	factor, err := sparse.Cholesky(s.Gram(s.H1()), s.Nodes())
	if err != nil {
		t.Fatal(err)
	}
	v, back := make([]float64, len(u)), make([]float64, len(u))
	factor.Forward(u, v)
	factor.Backward(v, back)
	// For u = x, ∫|∇u|² is 3 and ∫|u|² is 1.
	if length := floats.Norm(v, 2); math.Abs(length-2) > 1e-12 || !floats.EqualApprox(back, u, 1e-12) {
		t.Errorf("the coordinates have the length %v, or do not lead back", length)
	}
}
