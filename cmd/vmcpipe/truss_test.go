package main

import (
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// trussSag solves the example's truss by the stiffness method. Node i is at x = 2i, and on top if i is odd.
func trussSag(t *testing.T, horizontal, diagonal float64, loads []float64) float64 {
	const nodes = 13
	stiffness := mat.NewDense(2*nodes, 2*nodes, nil)
	addBar := func(from, to int, rigidity float64) {
		dx, dy := float64(2*(to-from)), float64(2*(to%2-from%2))
		stretch := mat.NewVecDense(2*nodes, nil)
		for k, value := range map[int]float64{2 * from: -dx, 2*from + 1: -dy, 2 * to: dx, 2*to + 1: dy} {
			stretch.SetVec(k, value)
		}
		stiffness.RankOne(stiffness, rigidity/math.Pow(math.Hypot(dx, dy), 3), stretch, stretch)
	}
	for i := 1; i < nodes; i++ {
		addBar(i-1, i, diagonal)
		if i >= 2 {
			addBar(i-2, i, horizontal)
		}
	}
	for _, held := range []int{0, 1, 2*nodes - 1} {
		stiffness.SetRow(held, make([]float64, 2*nodes))
		stiffness.Set(held, held, horizontal)
	}
	force := mat.NewVecDense(2*nodes, nil)
	for i, load := range loads {
		force.SetVec(2*(2*i+1)+1, load)
	}
	var displacement mat.VecDense
	check(t, displacement.SolveVec(stiffness, force))
	return displacement.AtVec(2*(nodes/2) + 1)
}

func TestTrussExampleMatchesTheStiffnessMethod(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, "")
	check(t, os.Remove(w.path("pipeline.yaml")))
	w.must("init", "truss")
	wantNoWarning(t, w, "run", "pipeline.yaml")
	solved := w.export("solved")
	for i := range 5 {
		y := solved["y"].Values[10*i:]
		near(t, "the sag", solved["u"].Values[i], trussSag(t, y[0]*y[2], y[1]*y[3], y[4:10]), 1e-12)
	}
}
