package param

import (
	"math"
	"slices"

	"vmcpipe/internal/prob/distribution"
)

// Measure is the joint distribution of a pipeline's parameters. It is safe for concurrent use.
//
// A point has a value for every parameter, as solvers and tables do. Samplers and polynomials work on the measure's
// independent variables instead, which are the parameters that are not constants. Both are stored row by row.
type Measure struct {
	parameters  []Parameter
	laws        []distribution.Distribution
	logarithmic []bool // whether the parameter's polynomials take its logarithm
	positions   []int  // of the variables among the parameters
}

// NewMeasure is the measure of independent parameters.
func NewMeasure(parameters []Parameter) *Measure {
	m := &Measure{parameters: slices.Clone(parameters)}
	for i, p := range parameters {
		law := p.Law()
		m.laws = append(m.laws, law)
		m.logarithmic = append(m.logarithmic, law.Basis().Log)
		if !p.IsConstant() {
			m.positions = append(m.positions, i)
		}
	}
	return m
}

// Width is the number of parameters.
func (m *Measure) Width() int { return len(m.parameters) }

// Dimension is the number of variables.
func (m *Measure) Dimension() int { return len(m.positions) }

// Positions has the position of each variable's parameter.
func (m *Measure) Positions() []int { return slices.Clone(m.positions) }

// Variables describes the independent variables.
func (m *Measure) Variables() []Parameter {
	variables := make([]Parameter, len(m.positions))
	for k, i := range m.positions {
		variables[k] = m.parameters[i]
	}
	return variables
}

// Constants gives the constants' values by name.
func (m *Measure) Constants() map[string]float64 {
	values := map[string]float64{}
	for _, p := range m.parameters {
		if p.IsConstant() {
			values[p.Name] = p.Value
		}
	}
	return values
}

// ToVariables maps points to their variables. The result may share the storage of y.
func (m *Measure) ToVariables(y []float64) []float64 {
	if m.Dimension() == m.Width() {
		return y
	}
	x := make([]float64, 0, len(y)/m.Width()*m.Dimension())
	for point := range slices.Chunk(y, m.Width()) {
		for _, i := range m.positions {
			x = append(x, point[i])
		}
	}
	return x
}

// ToPoints is the inverse of ToVariables, in place: y has room for the points, and starts with their variables.
func (m *Measure) ToPoints(y []float64) {
	if m.Dimension() == m.Width() {
		return
	}
	// Going backwards overwrites no variable before it is read.
	unread := len(y) / m.Width() * m.Dimension()
	for i := len(y) - 1; i >= 0; i-- {
		if p := &m.parameters[i%m.Width()]; p.IsConstant() {
			y[i] = p.Value
		} else {
			unread--
			y[i] = y[unread]
		}
	}
}

// singleRounding allows for the rounding of a number that was stored in single precision.
const singleRounding = 1e-7

// Outside lists the positions in y of the values that lie outside their parameter's support.
func (m *Measure) Outside(y []float64) []int {
	var positions []int
	for i, value := range y {
		lo, hi := m.laws[i%m.Width()].Support()
		inside := value >= lo-singleRounding*math.Abs(lo) && value <= hi+singleRounding*math.Abs(hi)
		if !inside {
			positions = append(positions, i)
		}
	}
	return positions
}

// WithoutLogarithm finds the first value in y that has no logarithm, although its polynomials take one.
func (m *Measure) WithoutLogarithm(y []float64) (position int, found bool) {
	for i, value := range y {
		if value <= 0 && m.logarithmic[i%m.Width()] {
			return i, true
		}
	}
	return 0, false
}
