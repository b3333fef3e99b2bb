package randfield

import "vmcpipe/internal/pde/mesh"

// quadrature is a rule for integrals over a mesh. Its weights add up to 1.
type quadrature struct {
	points  [][2]float64
	weights []float64
}

// centroidRule has a point in each triangle.
func centroidRule(m *mesh.Mesh) quadrature {
	q := quadrature{make([][2]float64, len(m.Triangles)), make([]float64, len(m.Triangles))}
	var area float64
	for t := range m.Triangles {
		q.points[t], q.weights[t] = m.Centroid(t), m.Area(t)
		area += q.weights[t]
	}
	for t := range q.weights {
		q.weights[t] /= area
	}
	return q
}

// cluster is a group of a rule's points.
type cluster struct {
	members []int32
	weight  float64
	centre  [2]float64
	inertia [2]float64 // about the centre, along each axis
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
	c.centre = [2]float64{origin[0] + c.centre[0]/c.weight, origin[1] + c.centre[1]/c.weight}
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
	var coarse quadrature
	for _, c := range clusters {
		coarse.points = append(coarse.points, c.centre)
		coarse.weights = append(coarse.weights, c.weight)
	}
	return coarse
}
