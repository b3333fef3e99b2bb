package fem

import (
	"iter"
	"slices"

	"vmcpipe/internal/pde/element"
	"vmcpipe/internal/pde/mesh"
)

// contribution is what one cell adds to an array: weights[e·len(terms)+k] times terms[k] to entries[e].
type contribution struct {
	entries, terms []int32
	weights        []float64
}

func (c *contribution) row(e int) []float64 { return c.weights[e*len(c.terms):][:len(c.terms)] }

// target is the array that a form is assembled into.
type target struct {
	components int
	// unknown numbers the values of a solution.
	unknown []int32
	// entry is the position for a test function and a trial function, or −1. A load has no trial function.
	entry  func(row, column int32) int32
	isLoad bool
}

// integrate visits the contribution of each cell, which is valid until the next.
func integrate(form []integral, into target) iter.Seq[*contribution] {
	return func(yield func(*contribution) bool) {
		local := integrator{target: into}
		for _, part := range form {
			if len(part.integrands) == 0 {
				continue
			}
			mapper := part.over.NewMapper()
			mapper.Laplacians = part.laplacians
			for c, cell := range part.over.Cells.All() {
				local.findEntries(cell)
				if len(local.entries) == 0 {
					continue
				}
				first, _ := part.over.Of(c)
				local.weigh(part.integrands, mapper.Sites(c), first)
				if !yield(&local.contribution) {
					return
				}
			}
		}
	}
}

// integrator is the room for one cell.
type integrator struct {
	target
	contribution
	pairs []nodePair
	// within has the test and the trial component of each entry.
	within [][2]uint8
	block  block
}

// nodePair is two of a cell's nodes, whose entries end where those of the next pair start.
type nodePair struct{ i, j, end int }

func (g *integrator) findEntries(cell mesh.Cell) {
	g.entries, g.pairs, g.within = g.entries[:0], g.pairs[:0], g.within[:0]
	trialNodes, trialComponents := cell.Nodes, g.components
	if g.isLoad {
		trialNodes, trialComponents = cell.Nodes[:1], 1
	}
	for i, test := range cell.Nodes {
		rows := g.unknown[int(test)*g.components:][:g.components]
		for j, trial := range trialNodes {
			before := len(g.entries)
			for c, row := range rows {
				for d, column := range g.unknown[int(trial)*g.components:][:trialComponents] {
					if entry := g.entry(row, column); entry >= 0 {
						g.entries = append(g.entries, entry)
						g.within = append(g.within, [2]uint8{uint8(c), uint8(d)})
					}
				}
			}
			if len(g.entries) > before {
				g.pairs = append(g.pairs, nodePair{i, j, len(g.entries)})
			}
		}
	}
}

func (g *integrator) weigh(integrands []integrand, sites []element.Site, first int) {
	width := len(integrands) * len(sites)
	g.terms = g.terms[:0]
	g.weights = slices.Grow(g.weights[:0], width*len(g.entries))[:width*len(g.entries)]
	for n := range integrands {
		integrand := &integrands[n]
		for q := range sites {
			term, scale := integrand.factor.at(first + q)
			k, e := len(g.terms), 0
			g.terms = append(g.terms, term)
			for _, pair := range g.pairs {
				integrand.of(site{&sites[q], first + q}, pair.i, pair.j, &g.block)
				for ; e < pair.end; e++ {
					g.weights[e*width+k] = scale * g.block[g.within[e][0]][g.within[e][1]]
				}
			}
		}
	}
}
