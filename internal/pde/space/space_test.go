package space

import (
	"math"
	"testing"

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
	shares, err := s.Shares(len(u))
	if err != nil {
		t.Fatal(err)
	}
	got := append(quantities.Of(nil, u), floats.Dot(shares, u), s.Length(s.L2(), u), s.Length(s.H1(), u))
	want := []float64{1.7, 1.5, 1.5, math.Sqrt(8.0 / 3), math.Sqrt(8.0/3 + 5)}
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("point value, integral, average, L2 and H1 norm are %v, want %v", got, want)
	}
}
