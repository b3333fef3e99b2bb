package fem

import (
	"slices"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/mesh"
)

// Assembly is linear: each entry of the matrix and of the load is a weighted sum
// of terms, such as one triangle's coefficient. A worker keeps its terms in one
// array, so assembling is one product with a fixed sparse matrix. The first term
// is 1; its weights hold all that is the same for every sample.

// field is a run of terms, one for each triangle, vertex or edge. The zero field is not stored.
type field struct{ start, count int }

func (f field) in(terms []lanes.Vec) []lanes.Vec {
	if f.count == 0 {
		return nil
	}
	return terms[f.start : f.start+f.count : f.start+f.count]
}

func (f field) term(i int) int32 { return int32(f.start + i) }

// share is a weight on a term.
type share struct {
	term   int32
	weight float64
}

func (s *Solver) newField(count int) field {
	s.terms += count
	return field{s.terms - count, count}
}

// input is the share that stands for weight times entry i of an input.
func (s *Solver) input(which, i int, weight float64) share {
	if d := &s.data[which]; !d.Varies {
		return share{0, weight * d.at(i)}
	}
	return share{s.fields[which].term(i), weight}
}

// number counts the free vertices first, and then those with a boundary value.
func (s *Solver) number() (coords [][2]float64) {
	p := &s.problem
	s.free = len(p.Mesh.Vertices) - len(p.Dirichlet)
	s.unknown = slices.Repeat([]int32{-1}, len(p.Mesh.Vertices))
	for k, v := range p.Dirichlet {
		s.unknown[v] = int32(s.free + k)
	}
	for v, x := range p.Mesh.Vertices {
		if s.unknown[v] < 0 {
			s.unknown[v] = int32(len(coords))
			coords = append(coords, x)
		}
	}
	return coords
}

// eachPair visits the entries of the element matrices whose row is a free vertex.
func (s *Solver) eachPair(visit func(t int, e *element, i, j int, row, col int32)) {
	m := s.problem.Mesh
	var e element
	for t, corners := range m.Triangles {
		e = newElement(m, t)
		for i, v := range corners {
			if row := s.unknown[v]; int(row) < s.free {
				for j, w := range corners {
					visit(t, &e, i, j, row, s.unknown[w])
				}
			}
		}
	}
}

// weighBlock finds the pattern and the weights of the entries that keep selects.
func (s *Solver) weighBlock(keep func(row, col int32) bool) (*sparse.Matrix, lanes.Linear) {
	var entries, weights triplets
	s.eachPair(func(_ int, e *element, i, j int, row, col int32) {
		if keep(row, col) && (s.problem.Equation != Diffusion || e.stiffness(i, j) != 0) {
			entries.add(row, col, 1)
		}
	})
	pattern := entries.matrix(s.free)
	var shares []share
	s.eachPair(func(t int, e *element, i, j int, row, col int32) {
		if !keep(row, col) {
			return
		}
		switch s.problem.Equation {
		case Diffusion:
			shares = append(shares[:0], s.input(coefficient, t, e.stiffness(i, j)))
		case Convection:
			shares = s.convectionShares(shares[:0], t, e, i, j)
		case Quasilinear:
			shares = append(shares[:0], share{s.newton.conductivity.term(t), e.stiffness(i, j)})
		}
		entry := pattern.Find(row, col)
		for _, sh := range shares {
			weights.add(entry, sh.term, sh.weight)
		}
	})
	return pattern, weights.linear(len(pattern.Index))
}

// weighLifting prepares to move the boundary values to the right-hand side.
func (s *Solver) weighLifting() {
	pattern, weights := s.weighBlock(func(_, col int32) bool {
		k := int(col) - s.free
		return k >= 0 && (s.data[value].Varies || s.data[value].at(k) != 0)
	})
	s.coupling = weights
	s.lifting = lanes.Bilinear{Start: pattern.Start, Pairs: make([][2]int32, len(pattern.Index))}
	for e, col := range pattern.Index {
		s.lifting.Pairs[e] = [2]int32{int32(e), col}
	}
}

func (s *Solver) weighLoad() {
	var weights triplets
	add := func(row int32, sh share) { weights.add(row, sh.term, sh.weight) }
	s.eachPair(func(t int, e *element, i, j int, row, _ int32) {
		if i != j {
			return
		}
		add(row, s.input(source, t, e.area/3))
		if s.problem.Equation == Convection {
			for axis, f := range s.supg.load {
				add(row, share{f.term(t), e.area * e.gradient[i][axis]})
			}
		}
	})
	for k, edge := range s.problem.Neumann {
		length := mesh.Distance(s.problem.Mesh.Vertices[edge[0]], s.problem.Mesh.Vertices[edge[1]])
		for _, v := range edge {
			if row := s.unknown[v]; int(row) < s.free {
				add(row, s.input(flux, k, length/2))
			}
		}
	}
	s.load = weights.linear(s.free)
}

func (t *triplets) linear(rows int) lanes.Linear {
	m := t.matrix(rows)
	return lanes.Linear{Start: m.Start, Index: m.Index, Weight: m.Value}
}
