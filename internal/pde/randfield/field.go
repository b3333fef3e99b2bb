// Package randfield gives the modes of a random field, a(x) = Σₘ modeₘ(x)·yₘ:
// from a formula, or by the Karhunen–Loève expansion of a covariance.
//
// A table of k modes at a list of points holds mode m at point i at position i·k+m.
package randfield

import (
	"fmt"
	"math"

	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/pde/mesh"
)

// Coordinates binds x1 and x2 to the given points.
func Coordinates(points [][2]float64) formula.Points {
	x1, x2 := make([]float64, len(points)), make([]float64, len(points))
	for i, p := range points {
		x1[i], x2[i] = p[0], p[1]
	}
	return formula.Points{Count: len(points), Position: map[string][]float64{"x1": x1, "x2": x2}}
}

// FromFormula tabulates a formula in m, x1 and x2 for m = 1 … modes.
func FromFormula(mode *formula.Formula, modes int, points [][2]float64) ([]float64, error) {
	table := make([]float64, len(points)*modes)
	at := Coordinates(points)
	for m := range modes {
		for i, value := range mode.Fix(map[string]float64{"m": float64(m + 1)}).At(at) {
			if math.IsNaN(value) || math.IsInf(value, 0) {
				return nil, fmt.Errorf("mode m = %d is %v at %s; it must be finite, with m counted from 1",
					m+1, value, mesh.Place(points[i]))
			}
			table[i*modes+m] = value
		}
	}
	return table, nil
}
