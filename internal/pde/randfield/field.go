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

// Axes names the coordinates in formulas.
func Axes(dimension int) []string { return []string{"x1", "x2", "x3"}[:dimension] }

// Coordinates binds the axes to the given points.
func Coordinates(dimension int, points []mesh.Point) formula.Points {
	at := formula.Points{Count: len(points), Position: map[string][]float64{}}
	for axis, name := range Axes(dimension) {
		column := make([]float64, len(points))
		for i := range points {
			column[i] = points[i][axis]
		}
		at.Position[name] = column
	}
	return at
}

// FromFormula tabulates a formula in m and the axes for m = 1 … modes, at points of a mesh.
func FromFormula(mode *formula.Formula, modes int, domain *mesh.Mesh, points []mesh.Point) ([]float64, error) {
	table := make([]float64, len(points)*modes)
	at := Coordinates(domain.Dimension, points)
	for m := range modes {
		for i, value := range mode.Fix(map[string]float64{"m": float64(m + 1)}).At(at) {
			if math.IsNaN(value) || math.IsInf(value, 0) {
				return nil, fmt.Errorf("mode m = %d is %v at %s; it must be finite, with m counted from 1",
					m+1, value, domain.Place(points[i]))
			}
			table[i*modes+m] = value
		}
	}
	return table, nil
}
