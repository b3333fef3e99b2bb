package equation

import (
	"slices"

	"vmcpipe/internal/pde/fem"
)

// samplerAt is fem.Problem.SamplerAt, given the field's tables at all sites.
func (p *Problem) samplerAt(chosen fem.Sites, tables map[*sites]*fieldTable) (fem.Sampler, error) {
	var fewSites [fem.Domains]*sites
	var data [fem.Roles]datum
	fewTables := map[*sites]*fieldTable{}
	for role, d := range p.data {
		if d.varying == nil {
			continue
		}
		domain := p.elements.Domain(fem.Role(role))
		if fewSites[domain] == nil {
			fewSites[domain] = d.sites.pick(chosen[domain])
		}
		few := fewSites[domain]
		data[role] = datum{sites: few, varying: piecesAt(d.varying, chosen[domain])}
		if data[role].usesField() && fewTables[few] == nil {
			mean, err := p.meanAt(p.field, few)
			if err != nil {
				return nil, err
			}
			fewTables[few] = &fieldTable{p.field, mean.values, tables[d.sites].modesAt(chosen[domain]), mean.programs()}
		}
	}
	return samplerOf(data, fewTables)(), nil
}

func (s *sites) pick(chosen []int32) *sites {
	few := &sites{dimension: s.dimension}
	for _, site := range chosen {
		few.points = append(few.points, s.points[site])
	}
	return few
}

// piecesAt numbers the sites by their places among the chosen, and leaves out the pieces that have none of those.
func piecesAt(pieces []piece, chosen []int32) (kept []piece) {
	for _, whole := range pieces {
		part := piece{expression: whole.expression}
		for place, site := range chosen {
			if _, holds := slices.BinarySearch(whole.at, site); holds {
				part.at = append(part.at, int32(place))
			}
		}
		if part.at != nil {
			kept = append(kept, part)
		}
	}
	return kept
}

func (t *fieldTable) modesAt(chosen []int32) (modes []float64) {
	count := len(t.parameters)
	for _, site := range chosen {
		modes = append(modes, t.modes[int(site)*count:][:count]...)
	}
	return modes
}
