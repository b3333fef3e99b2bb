package randfield

import (
	"vmcpipe/internal/pde/element"
	"vmcpipe/internal/pde/mesh"
)

// quadrature is a rule for integrals over a mesh. Its weights add up to 1.
type quadrature struct {
	dimension int
	points    []mesh.Point
	weights   []float64
}

// normalised also gives the mesh's length, area or volume.
func normalised(sites *mesh.Quadrature) (q quadrature, measure float64) {
	q = quadrature{sites.Mesh.Dimension, sites.Points(), sites.Weights()}
	for _, weight := range q.weights {
		measure += weight
	}
	for i := range q.weights {
		q.weights[i] /= measure
	}
	return q, measure
}

// cluster is a group of a rule's points.
type cluster struct {
	members []int32
	weight  float64
	centre  mesh.Point
	inertia mesh.Point // about the centre, along each axis
}

// The conversions forbid fused multiply-adds: on a regular mesh rounding decides
// which cluster is split, and it must do so alike on every processor.
func (q quadrature) cluster(members []int32) cluster {
	c := cluster{members: members}
	origin := q.points[members[0]]
	for _, i := range members {
		c.weight += q.weights[i]
		for axis, x := range q.points[i] {
			c.centre[axis] += float64(q.weights[i] * (x - origin[axis]))
		}
	}
	c.centre = element.AddScaled(origin, 1, element.Over(c.centre, c.weight))
	for _, i := range members {
		for axis, x := range q.points[i] {
			c.inertia[axis] += float64(q.weights[i] * (x - c.centre[axis]) * (x - c.centre[axis]))
		}
	}
	return c
}

// coarsen returns a rule of at most n points, each the centre of mass of a compact
// cluster. It keeps halving the cluster with the greatest moment of inertia.
func (q quadrature) coarsen(n int) quadrature {
	if len(q.points) <= n {
		return q
	}
	all := make([]int32, len(q.points))
	for i := range all {
		all[i] = int32(i)
	}
	clusters := []cluster{q.cluster(all)}
	for range n - 1 {
		widest, axis := 0, 0
		for i := range clusters {
			for a, inertia := range clusters[i].inertia {
				if inertia > clusters[widest].inertia[axis] {
					widest, axis = i, a
				}
			}
		}
		c := &clusters[widest]
		members, below := c.members, 0
		for j, i := range members {
			if q.points[i][axis] < c.centre[axis] {
				members[below], members[j] = i, members[below]
				below++
			}
		}
		if below == 0 || below == len(members) {
			c.inertia[axis] = 0
			continue
		}
		*c = q.cluster(members[:below])
		clusters = append(clusters, q.cluster(members[below:]))
	}
	coarse := quadrature{dimension: q.dimension}
	for _, c := range clusters {
		coarse.points = append(coarse.points, c.centre)
		coarse.weights = append(coarse.weights, c.weight)
	}
	return coarse
}
