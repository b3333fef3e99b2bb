package tt

import (
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/expansion"
)

// In the exact train of an expansion, the index after core m runs over the distinct tails of the terms: their factors
// in the variables after m. Core 1 holds all coefficients. Each later core only takes a tail apart, into a degree
// and a shorter tail, so its entries are 0 and 1.

// link says that a tail is a polynomial of some degree, times the shorter tail with this number.
type link struct{ degree, shorter int }

// tailsOf has, for each variable, the links of the tails that start there. The first variable's are the terms.
func tailsOf(e *expansion.Expansion) [][]link {
	links := make([][]link, len(e.Bases))
	tails := make([]int, len(e.Terms)) // the number of each term's tail
	taken := make([]int, len(e.Terms)) // how many of its factors are in that
	for m := len(links) - 1; m >= 0; m-- {
		numbers := map[link]int{}
		for j, term := range e.Terms {
			l := link{0, tails[j]}
			if next := len(term) - 1 - taken[j]; next >= 0 && term[next].Variable == m {
				l.degree = term[next].Degree
				taken[j]++
			}
			if _, known := numbers[l]; !known {
				numbers[l] = len(links[m])
				links[m] = append(links[m], l)
			}
			tails[j] = numbers[l]
		}
	}
	return links
}

// Outline is the train that Exactly gives, without the entries of its cores.
func Outline(e *expansion.Expansion) *Train {
	t := &Train{Cores: []Core{{Left: 1, Size: e.Outputs(), Right: e.Coefficients.Cols}}, Bases: e.Bases}
	links := tailsOf(e)
	for m, degree := range e.Degrees() {
		right := 1
		if m+1 < len(links) {
			right = len(links[m+1])
		}
		t.Cores = append(t.Cores, Core{Left: t.Cores[m].Right, Size: degree + 1, Right: right})
	}
	return t
}

// Exactly is the train that equals an expansion, which must have a basis and at least one variable.
func Exactly(e *expansion.Expansion) *Train {
	t := Outline(e)
	t.Cores[0].Data = e.Basis.Data
	t.terms = e.Coordinates()
	for m, links := range tailsOf(e) {
		c := &t.Cores[m+1]
		c.Data = dense.New(c.Left, c.Size*c.Right).Data
		for tail, l := range links {
			if m > 0 {
				c.Data[(tail*c.Size+l.degree)*c.Right+l.shorter] = 1
				continue
			}
			for a, coefficient := range dense.Row(e.Coefficients, tail) {
				c.Data[(a*c.Size+l.degree)*c.Right+l.shorter] = coefficient
			}
		}
	}
	return t
}

// entries counts those of the cores after the first.
func (t *Train) entries() (count int) {
	for _, c := range t.Cores[1:] {
		count += c.Left * c.Size * c.Right
	}
	return count
}
