package fem

import (
	"context"
	"slices"
	"sync"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/mesh"
)

// Sites are some of each domain's, in ascending order.
type Sites [Domains][]int32

// Terms are the numbers that a System is linear in, at all sites or at some: the data, and what is derived from them
// site by site. The first is 1, and the others come in runs.
type Terms struct {
	Runs   []Run
	Count  int
	worker *worker
}

// Run is the terms Start to Start+Count−1: one datum at a domain's sites.
type Run struct {
	Domain       Domain
	Start, Count int
}

// Terms are those at all sites.
func (s *Solver) Terms() *Terms {
	t := &Terms{Count: s.terms, worker: s.newTermsWorker()}
	s.eachField(func(f *field, domain Domain) { t.Runs = append(t.Runs, Run{domain, f.start, f.count}) })
	return t
}

// TermsAt are those at some sites, of which each domain with a run must have one. Their cost does not depend on
// the mesh.
func (s *Solver) TermsAt(sites Sites) (*Terms, error) {
	few := &Solver{problem: s.problem, terms: 1, fields: s.fields, supg: s.supg, lame: s.lame}
	for domain, chosen := range sites {
		few.points[domain] = sync.OnceValue(func() []mesh.Point { return pick(s.points[domain](), chosen) })
	}
	few.eachField(func(f *field, domain Domain) { *f = few.newField(len(sites[domain])) })
	few.supg.spacing = pick(s.supg.spacing, sites[Interior])
	for role := range Role(Roles) {
		in := &few.problem.Inputs[role]
		in.Values = pick(in.Values, sites[s.problem.Domain(role)])
	}
	if s.problem.NewSampler != nil {
		sampler, err := s.problem.SamplerAt(sites)
		if err != nil {
			return nil, err
		}
		few.problem.NewSampler = func() Sampler { return sampler }
	}
	return few.Terms(), nil
}

// pick gives the values at some sites, or nil if there are none.
func pick[T any](values []T, sites []int32) (picked []T) {
	if values == nil {
		return nil
	}
	for _, site := range sites {
		picked = append(picked, values[site])
	}
	return picked
}

func (s *Solver) eachField(visit func(f *field, domain Domain)) {
	inDomain := func(domain Domain, fields ...*field) {
		for _, f := range slices.DeleteFunc(fields, func(f *field) bool { return f.count == 0 }) {
			visit(f, domain)
		}
	}
	for role := range Role(Roles) {
		inDomain(s.problem.Domain(role), &s.fields[role])
	}
	g := &s.supg
	for a := range g.tensor {
		inDomain(Interior, &g.tensor[a][0], &g.tensor[a][1], &g.tensor[a][2], &g.load[a], &g.reaction[a], &g.bending[a])
	}
	inDomain(Material, &s.lame.lambda, &s.lame.mu)
}

// Each passes on the terms of each row of y whose data are allowed. They are valid until visit returns.
// One goroutine calls it at a time.
func (t *Terms) Each(ctx context.Context, y dense.Matrix, visit func(row int, terms []float64)) error {
	terms := make([]float64, t.Count)
	for first := 0; first < y.Rows; first += lanes.Width {
		if err := ctx.Err(); err != nil {
			return err
		}
		count := min(lanes.Width, y.Rows-first)
		t.worker.take(y.Data[first*y.Stride:], count)
		for l, skipped := range t.worker.computeTerms(count) {
			if !skipped {
				copyLane(terms, t.worker.terms, l)
				visit(first+l, terms)
			}
		}
	}
	return nil
}
