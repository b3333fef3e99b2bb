package stored

import (
	"cmp"
	"fmt"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/schemas"
)

// anyLength stands for an axis whose length the array itself decides.
const anyLength = -1

// arrays reads and writes those arrays of a mixture whose names have one prefix.
type arrays struct {
	artifact *schemas.Mixture
	prefix   string
	err      *error // the first fault in reading
}

func (a arrays) under(kind string, number int) arrays {
	a.prefix = fmt.Sprint(kind, number, "_")
	return a
}

func (a arrays) put(name string, values []float64, shape ...int) {
	var lengths []float64
	for _, length := range shape {
		lengths = append(lengths, float64(length))
	}
	a.artifact.Name = append(a.artifact.Name, a.prefix+name)
	addRow(&a.artifact.Shape, lengths)
	addRow(&a.artifact.Values, values)
}

func addRow(l *schemas.Lists, row []float64) {
	if l.Offsets == nil {
		l.Offsets = []int{0}
	}
	l.Values = append(l.Values, row...)
	l.Offsets = append(l.Offsets, len(l.Values))
}

func (a arrays) putNumber(name string, value float64) { a.put(name, []float64{value}) }

func (a arrays) putVector(name string, values []float64) { a.put(name, values, len(values)) }

func (a arrays) putMatrix(name string, m dense.Matrix) {
	a.put(name, dense.Clone(m).Data, m.Rows, m.Cols)
}

func (a arrays) has(name string) bool { return slices.Contains(a.artifact.Name, a.prefix+name) }

// Shape is that of the array in a row of the artifact.
func Shape(artifact *schemas.Mixture, row int) (shape []int) {
	for _, length := range artifact.Shape.Row(row) {
		shape = append(shape, int(length))
	}
	return shape
}

// get gives an array of the wanted shape, and its own. After a fault it gives zeros, so that reading can go on.
func (a arrays) get(name string, wanted ...int) (values []float64, shape []int) {
	if row := slices.Index(a.artifact.Name, a.prefix+name); row >= 0 {
		values, shape = a.artifact.Values.Row(row), Shape(a.artifact, row)
		fits := func(length, want int) bool { return length >= 0 && (want == anyLength || length == want) }
		if slices.EqualFunc(shape, wanted, fits) && len(values) == entries(shape) {
			return values, shape
		}
	}
	*a.err = cmp.Or(*a.err, fmt.Errorf("the surrogate's array %s is missing or has the wrong shape", a.prefix+name))
	shape = nil
	for _, length := range wanted {
		shape = append(shape, max(length, 1))
	}
	return make([]float64, entries(shape)), shape
}

func entries(shape []int) int {
	count := 1
	for _, length := range shape {
		count *= length
	}
	return count
}

func (a arrays) number(name string) float64 {
	values, _ := a.get(name)
	return values[0]
}

// choice reads a number that picks one of so many things.
func (a arrays) choice(name string, choices int) int {
	number := a.number(name)
	for choice := range choices {
		if number == float64(choice) {
			return choice
		}
	}
	*a.err = cmp.Or(*a.err, fmt.Errorf("the surrogate's array %s holds %g, which this version does not know; "+
		"update vmcpipe", a.prefix+name, number))
	return 0
}

func (a arrays) vector(name string, length int) []float64 {
	values, _ := a.get(name, length)
	return values
}

func (a arrays) matrix(name string, rows, columns int) dense.Matrix {
	values, shape := a.get(name, rows, columns)
	return dense.View(shape[0], shape[1], values)
}
