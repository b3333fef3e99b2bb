package equation

import (
	"maps"
	"slices"
	"strconv"

	"vmcpipe/internal/pde/mesh"
)

func (p *Problem) defineCoefficient(d Definition) error {
	path := []string{"coefficient"}
	if len(d.Coefficient) == 0 {
		return errorAt(path, "the coefficient is missing; give an expression, or one for each region")
	}
	pieces, rest, err := p.byRegion("coefficient", d.Coefficient, &p.canonical.Coefficient)
	if err != nil {
		return err
	}
	if len(rest) > 0 {
		if region := p.regionOf(rest[0]); region != "" {
			return errorAt(path, "region %q has no coefficient; give it one, or use %q for the rest of the mesh",
				region, mesh.All)
		}
		return errorAt(path, "the triangles near %s are in no region and have no coefficient; "+
			"use %q for the rest of the mesh",
			mesh.Place(p.centroids.points[rest[0]]), mesh.All)
	}
	p.coefficient, err = newDatum(&p.centroids, pieces, true)
	return err
}

// regionOf names the smallest region that holds a triangle, if any does.
func (p *Problem) regionOf(t int32) (smallest string) {
	regions := p.mesh.Regions
	for _, name := range slices.Sorted(maps.Keys(regions)) {
		if slices.Contains(regions[name], t) && (smallest == "" || len(regions[name]) < len(regions[smallest])) {
			smallest = name
		}
	}
	return smallest
}

func (p *Problem) defineSource(d Definition) error {
	if len(d.Source) == 0 {
		d.Source = ByRegion{"": "0"}
	}
	pieces, _, err := p.byRegion("source", d.Source, &p.canonical.Source)
	if err == nil {
		p.source, err = newDatum(&p.centroids, pieces, false)
	}
	return err
}

func (p *Problem) defineVelocity(d Definition) error {
	path := []string{"velocity"}
	p.canonical.Convection = d.Convection
	given := d.Velocity != [2]string{}
	switch {
	case given && !d.Convection:
		return errorAt(path, "diffusion has no velocity; set equation: convection-diffusion")
	case !given && d.Convection:
		return errorAt(path, "convection-diffusion needs a velocity of two expressions, such as [1, 0]")
	case !given:
		return nil
	}
	for axis, text := range d.Velocity {
		e, err := p.parse(text, p.used, "velocity", strconv.Itoa(axis))
		if err != nil {
			return err
		}
		p.canonical.Velocity[axis] = e.String()
		p.velocity[axis], err = newDatum(&p.centroids, []piece{{e, p.centroids.all()}}, false)
		if err != nil {
			return err
		}
	}
	return nil
}

// byRegion shares the triangles out among the expressions, and returns those left over.
func (p *Problem) byRegion(
	setting string, texts ByRegion, canonical *ByRegion,
) (pieces []piece, rest []int32, err error) {
	_, ownAll := p.mesh.Regions[mesh.All]
	isRest := func(name string) bool { return name == "" || name == mesh.All && !ownAll }
	names := restLast(slices.Sorted(maps.Keys(texts)), isRest)
	owner := slices.Repeat([]int{-1}, len(p.mesh.Triangles))
	*canonical = ByRegion{}
	for i, name := range names {
		path := []string{setting}
		triangles := p.centroids.all()
		if name != "" {
			path = append(path, name)
			triangles, err = p.mesh.Region(name)
			if err != nil {
				return nil, nil, &Error{path, err}
			}
		}
		e, err := p.parse(texts[name], p.used, path...)
		if err != nil {
			return nil, nil, err
		}
		(*canonical)[name] = e.String()
		pieces = append(pieces, piece{expression: e})
		for _, t := range triangles {
			if owner[t] < 0 {
				owner[t] = i
			} else if other := names[owner[t]]; !isRest(name) && (*canonical)[other] != (*canonical)[name] {
				return nil, nil, errorAt(path,
					"regions %q and %q overlap near %s and have different values; name only one of them",
					other, name, mesh.Place(p.centroids.points[t]))
			}
		}
	}
	for t, i := range owner {
		if i < 0 {
			rest = append(rest, int32(t))
		} else {
			pieces[i].at = append(pieces[i].at, int32(t))
		}
	}
	return pieces, rest, nil
}

// restLast moves the name that stands for the rest behind the others.
func restLast(names []string, isRest func(name string) bool) []string {
	if i := slices.IndexFunc(names, isRest); i >= 0 {
		return slices.Concat(names[:i], names[i+1:], names[i:i+1])
	}
	return names
}
