package greedy

import (
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
)

type factor struct{ parameter, degree int32 }

// term is a product of polynomials: its factors of positive degree, in the order of the parameters.
type term []factor

// stride is the key of the term of degree 1 in a parameter, by SplitMix64.
func stride(parameter int32) uint64 {
	z := uint64(parameter+1) * 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// key identifies a term. It is linear in the degrees, so a neighbour's key costs
// one addition. A collision, at odds of 2⁻⁶⁴ a pair, would only hide a candidate.
func (t term) key() uint64 {
	var key uint64
	for _, f := range t {
		key += uint64(f.degree) * stride(f.parameter)
	}
	return key
}

func (t term) degree(parameter int32) int32 {
	for _, f := range t {
		if f.parameter == parameter {
			return f.degree
		}
	}
	return 0
}

// moved returns t with step added to its degree in a parameter.
func (t term) moved(parameter, step int32) term {
	at, found := slices.BinarySearchFunc(t, parameter, func(f factor, p int32) int { return int(f.parameter - p) })
	moved := append(make(term, 0, len(t)+1), t...)
	switch {
	case !found:
		return slices.Insert(moved, at, factor{parameter, step})
	case moved[at].degree+step == 0:
		return slices.Delete(moved, at, at+1)
	}
	moved[at].degree += step
	return moved
}

func (t term) index(parameters int) []uint8 {
	index := make([]uint8, parameters)
	for _, f := range t {
		index[f.parameter] = uint8(f.degree)
	}
	return index
}

// design evaluates terms at some of a problem's samples.
type design struct {
	problem *Problem
	rows    []int
	roots   []float64      // of the weights
	tables  []dense.Matrix // per parameter, a row per degree; grown on demand
}

func newDesign(p *Problem, rows []int) *design {
	d := &design{problem: p, rows: rows, roots: make([]float64, len(rows)), tables: make([]dense.Matrix, len(p.Bases))}
	for i, row := range rows {
		d.roots[i] = math.Sqrt(p.Weights[row])
	}
	return d
}

func (d *design) values(f factor) []float64 {
	m, k := int(f.parameter), int(f.degree)
	if k >= d.tables[m].Rows {
		basis := d.problem.Bases[m]
		table := dense.New(min(2*k+1, basis.Size()), len(d.rows))
		at := make([]float64, table.Rows)
		for i, row := range d.rows {
			basis.Eval(dense.Row(d.problem.Y, row)[m], at)
			for degree, v := range at {
				table.Data[degree*table.Stride+i] = v
			}
		}
		d.tables[m] = table
	}
	return dense.Row(d.tables[m], k)
}

// fill sets row j of dst to the weighted values of terms[j].
func (d *design) fill(dst dense.Matrix, terms []term) {
	for j, t := range terms {
		row := dense.Row(dst, j)
		copy(row, d.roots)
		for _, f := range t {
			dense.MulTo(row, row, d.values(f))
		}
	}
}

// weighted returns rows of the data, times the roots of their weights.
func weighted(p *Problem, rows []int) dense.Matrix {
	values := dense.New(len(rows), p.Values.Cols)
	for i, row := range rows {
		dense.Axpy(math.Sqrt(p.Weights[row]), dense.Row(p.Values, row), dense.Row(values, i))
	}
	return values
}
