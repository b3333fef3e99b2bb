// Package mesh holds triangle meshes of plane domains, builds them from Gmsh's
// files, and gives the weights that turn vertex values into integrals and point values.
package mesh

// Mesh is a conforming triangulation. Every vertex belongs to a triangle, and
// every triangle is counter-clockwise.
type Mesh struct {
	Vertices  [][2]float64
	Triangles [][3]int32
	// Regions and Boundaries are the named parts: triangles by index, and edges by their vertices.
	Regions    map[string][]int32
	Boundaries map[string][][2]int32
}

// Square is the unit square in n × n cells, each cut from its lower left to its
// upper right corner. Vertex j·(n+1)+i is at (i/n, j/n). Its boundaries are
// left, right, bottom and top.
func Square(n int) *Mesh {
	m := &Mesh{Boundaries: map[string][][2]int32{}}
	at := func(i, j int) int32 { return int32(j*(n+1) + i) }
	for j := range n + 1 {
		for i := range n + 1 {
			m.Vertices = append(m.Vertices, [2]float64{float64(i) / float64(n), float64(j) / float64(n)})
		}
	}
	for j := range n {
		for i := range n {
			m.Triangles = append(m.Triangles,
				[3]int32{at(i, j), at(i+1, j), at(i+1, j+1)},
				[3]int32{at(i, j), at(i+1, j+1), at(i, j+1)})
		}
		m.Boundaries["left"] = append(m.Boundaries["left"], [2]int32{at(0, j), at(0, j+1)})
		m.Boundaries["right"] = append(m.Boundaries["right"], [2]int32{at(n, j), at(n, j+1)})
		m.Boundaries["bottom"] = append(m.Boundaries["bottom"], [2]int32{at(j, 0), at(j+1, 0)})
		m.Boundaries["top"] = append(m.Boundaries["top"], [2]int32{at(j, n), at(j+1, n)})
	}
	return m
}

// Area is the area of triangle t.
func (m *Mesh) Area(t int) float64 {
	return cross(m.Corners(t)) / 2
}

// Centroid is the centre of mass of triangle t.
func (m *Mesh) Centroid(t int) [2]float64 {
	a, b, c := m.Corners(t)
	return [2]float64{(a[0] + b[0] + c[0]) / 3, (a[1] + b[1] + c[1]) / 3}
}

// Corners are the positions of triangle t's vertices.
func (m *Mesh) Corners(t int) (a, b, c [2]float64) {
	v := m.Triangles[t]
	return m.Vertices[v[0]], m.Vertices[v[1]], m.Vertices[v[2]]
}
