package equation

import (
	"fmt"
	"maps"
	"slices"

	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/pde/mesh"
)

// boundaryPart is a condition with the edges where it holds.
type boundaryPart struct {
	expression
	name      string
	condition Condition // in canonical form
	edges     [][2]int32
}

func (p *Problem) defineBoundary(d Definition) error {
	parts, err := p.boundaryParts(d.Boundary)
	if err != nil {
		return err
	}
	if err := p.defineFlux(parts); err != nil {
		return err
	}
	if err := p.defineValues(parts); err != nil {
		return err
	}
	return p.checkRegular()
}

// boundaryParts gives each edge to one condition at most.
func (p *Problem) boundaryParts(conditions map[string]Condition) ([]boundaryPart, error) {
	if conditions == nil {
		zero, err := p.parse("0", p.used, "boundary")
		return []boundaryPart{{expression: zero, edges: p.mesh.OuterEdges()}}, err
	}
	_, ownAll := p.mesh.Boundaries[mesh.All]
	isRest := func(name string) bool { return name == mesh.All && !ownAll }
	p.canonical.Boundary = map[string]Condition{}
	owner := map[[2]int32]int{}
	var parts []boundaryPart
	for i, name := range restLast(slices.Sorted(maps.Keys(conditions)), isRest) {
		c := conditions[name]
		path := []string{"boundary", name}
		key := "value"
		if c.Flux {
			key = "flux"
		}
		edges, err := p.mesh.Boundary(name)
		if err != nil {
			return nil, &Error{path, err}
		}
		e, err := p.parse(c.Expression, p.used, "boundary", name, key)
		if err != nil {
			return nil, err
		}
		part := boundaryPart{expression: e, name: name, condition: Condition{c.Flux, e.String()}}
		for _, edge := range edges {
			edge = mesh.Undirected(edge)
			if j, taken := owner[edge]; !taken {
				owner[edge] = i
				part.edges = append(part.edges, edge)
			} else if !isRest(name) && j != i && parts[j].condition != part.condition {
				return nil, errorAt(path,
					"boundaries %q and %q share an edge near %s and have different conditions; name only one of them",
					parts[j].name, name, mesh.Place(p.mesh.Vertices[edge[0]]))
			}
		}
		p.canonical.Boundary[name] = part.condition
		parts = append(parts, part)
	}
	return parts, nil
}

func (p *Problem) defineFlux(parts []boundaryPart) (err error) {
	var pieces []piece
	for _, part := range parts {
		if !part.condition.Flux {
			continue
		}
		flux := piece{expression: part.expression}
		for _, edge := range part.edges {
			a, b := p.mesh.Vertices[edge[0]], p.mesh.Vertices[edge[1]]
			flux.at = append(flux.at, int32(len(p.neumann)))
			p.neumann = append(p.neumann, edge)
			p.midpoints.points = append(p.midpoints.points, [2]float64{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2})
		}
		pieces = append(pieces, flux)
	}
	p.flux, err = newDatum(&p.midpoints, pieces, false)
	return err
}

// defineValues makes a piece for each set of expressions that meet at some vertex.
func (p *Problem) defineValues(parts []boundaryPart) (err error) {
	meeting := map[int32][]int{}
	for i, part := range parts {
		if part.condition.Flux {
			continue
		}
		same := func(j int) bool { return parts[j].condition == part.condition }
		for _, edge := range part.edges {
			for _, v := range edge {
				if !slices.ContainsFunc(meeting[v], same) {
					meeting[v] = append(meeting[v], i)
				}
			}
		}
	}
	p.dirichlet = slices.Sorted(maps.Keys(meeting))
	var alone, shared []piece // the first kind is checked first, since its errors name the right part
	position := map[string]int{}
	for site, v := range p.dirichlet {
		p.vertices.points = append(p.vertices.points, p.mesh.Vertices[v])
		pieces := &alone
		key := fmt.Sprint(meeting[v])
		if len(meeting[v]) > 1 {
			pieces = &shared
		}
		if _, known := position[key]; !known {
			position[key] = len(*pieces)
			*pieces = append(*pieces, piece{expression: meanOf(parts, meeting[v])})
		}
		part := &(*pieces)[position[key]]
		part.at = append(part.at, int32(site))
	}
	p.value, err = newDatum(&p.vertices, append(alone, shared...), false)
	return err
}

// meanOf averages some parts' expressions. A fault in a mean of several lies with the boundary as a whole.
func meanOf(parts []boundaryPart, chosen []int) expression {
	if len(chosen) == 1 {
		return parts[chosen[0]].expression
	}
	mean := expression{path: []string{"boundary"}}
	var formulas []*formula.Formula
	for _, i := range chosen {
		formulas = append(formulas, parts[i].Formula)
		mean.varies = mean.varies || parts[i].varies
		mean.usesField = mean.usesField || parts[i].usesField
	}
	mean.Formula = formula.Mean(formulas)
	return mean
}

// checkRegular demands a given value in every connected piece of the mesh.
func (p *Problem) checkRegular() error {
	path := []string{"boundary"}
	if len(p.dirichlet) == 0 {
		return errorAt(path, "the problem is singular: no boundary has a value, "+
			"and fluxes alone leave the level of the solution open; "+
			"give one part a value, such as {value: 0}")
	}
	pieces := p.mesh.Pieces()
	held := make([]bool, len(pieces))
	for _, v := range p.dirichlet {
		held[pieces[v]] = true
	}
	for t, vertices := range p.mesh.Triangles {
		if held[pieces[vertices[0]]] {
			continue
		}
		where := "near " + mesh.Place(p.centroids.points[t])
		if region := p.regionOf(int32(t)); region != "" {
			where += fmt.Sprintf(", in region %q,", region)
		}
		return errorAt(path, "the problem is singular: the piece of the mesh %s is not connected to a "+
			"boundary with a value; give a part of its boundary one", where)
	}
	return nil
}
