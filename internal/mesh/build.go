package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// builder renumbers a file's content into a Mesh, and checks that it is a triangulation.
type builder struct {
	*gmshFile
	mesh   *Mesh
	vertex []int32 // by position in nodes; negative for a node that no triangle uses
}

func (f *gmshFile) build() (*Mesh, error) {
	if len(f.triangles) == 0 {
		return nil, errors.New("the mesh has no triangles; mesh with gmsh -2, and put the surfaces in a Physical Surface, " +
			"since Gmsh saves nothing outside physical groups once there is one")
	}
	b := builder{gmshFile: f, mesh: &Mesh{Regions: map[string][]int32{}, Boundaries: map[string][][2]int32{}}}
	for _, step := range []func() error{b.addVertices, b.checkPlane, b.addTriangles, b.addBoundaries, b.checkJoined} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return b.mesh, nil
}

// find returns the position of a tag among the sorted nodes.
func (b *builder) find(tag int64) (int, bool) {
	if len(b.nodes) > 0 {
		if i := tag - b.nodes[0].tag; 0 <= i && i < int64(len(b.nodes)) && b.nodes[i].tag == tag {
			return int(i), true
		}
	}
	return slices.BinarySearchFunc(b.nodes, tag, func(n gmshNode, tag int64) int { return cmp.Compare(n.tag, tag) })
}

// vertexOf is negative for a node that is missing or unused.
func (b *builder) vertexOf(tag int64) int32 {
	if i, found := b.find(tag); found {
		return b.vertex[i]
	}
	return -1
}

func (b *builder) addVertices() error {
	slices.SortFunc(b.nodes, func(p, q gmshNode) int { return cmp.Compare(p.tag, q.tag) })
	used := make([]bool, len(b.nodes))
	for _, e := range b.triangles {
		for _, tag := range e.nodes {
			i, found := b.find(tag)
			if !found {
				return fmt.Errorf("element %d uses node %d, which $Nodes does not list; %s", e.tag, tag, saveAgain)
			}
			used[i] = true
		}
	}
	b.vertex = slices.Repeat([]int32{-1}, len(b.nodes))
	for i, n := range b.nodes {
		if i > 0 && n.tag == b.nodes[i-1].tag {
			return fmt.Errorf("node %d is listed twice; %s", n.tag, saveAgain)
		}
		if !used[i] {
			continue
		}
		// The bound keeps products of coordinates finite; the negation catches NaN.
		if !(max(math.Abs(n.x), math.Abs(n.y), math.Abs(n.z)) < 1e50) {
			return fmt.Errorf("node %d is at (%v, %v, %v), which is out of range; %s", n.tag, n.x, n.y, n.z, saveAgain)
		}
		b.vertex[i] = int32(len(b.mesh.Vertices))
		b.mesh.Vertices = append(b.mesh.Vertices, [2]float64{n.x, n.y})
	}
	return nil
}

func (b *builder) checkPlane() error {
	first, tolerance := b.nodes[slices.Index(b.vertex, 0)], b.mesh.tolerance()
	for i, n := range b.nodes {
		if b.vertex[i] >= 0 && math.Abs(n.z-first.z) > tolerance+1e-13*math.Abs(first.z) {
			return fmt.Errorf("the mesh is not planar in x and y: node %d has z = %v and node %d has z = %v; draw the geometry in the plane z = 0",
				first.tag, first.z, n.tag, n.z)
		}
	}
	return nil
}

func (b *builder) groupName(dimension, tag int64) string {
	return cmp.Or(b.names[entity{dimension, tag}], strconv.FormatInt(tag, 10))
}

// flattest is the least height of a triangle, relative to its longest side.
const flattest = 1e-12

func (b *builder) addTriangles() error {
	m := b.mesh
	index := make(map[[3]int32]int32, len(b.triangles))
	members := map[int64][]int32{}
	for _, e := range b.triangles {
		v := [3]int32{b.vertexOf(e.nodes[0]), b.vertexOf(e.nodes[1]), b.vertexOf(e.nodes[2])}
		// Starting at the lowest vertex makes the mesh independent of the file's orientation.
		slices.Sort(v[:])
		p, q, r := m.Vertices[v[0]], m.Vertices[v[1]], m.Vertices[v[2]]
		area, longest := cross(p, q, r), max(Distance(p, q), Distance(q, r), Distance(r, p))
		if math.Abs(area) <= flattest*longest*longest {
			return fmt.Errorf("triangle %d, near %s, is degenerate: it has no area; mesh that place again", e.tag, Place(p))
		}
		if area < 0 {
			v[1], v[2] = v[2], v[1]
		}
		t, seen := index[v]
		if !seen {
			t = int32(len(m.Triangles))
			index[v] = t
			m.Triangles = append(m.Triangles, v)
		}
		if e.group != 0 {
			members[e.group] = append(members[e.group], t)
		}
	}
	for group, triangles := range members {
		name := b.groupName(2, group)
		m.Regions[name] = append(m.Regions[name], triangles...)
	}
	for name, triangles := range m.Regions {
		slices.Sort(triangles)
		m.Regions[name] = slices.Compact(triangles)
	}
	return nil
}

func (b *builder) addBoundaries() error {
	m := b.mesh
	sides := m.neighbours()
	for v, p := range m.Vertices {
		ends := sides.of(int32(v))
		for i := 1; i < len(ends); i++ {
			if ends[i] == ends[i-1] {
				return fmt.Errorf("triangles overlap near %s; cut overlapping surfaces apart, for instance with BooleanFragments", Place(p))
			}
		}
	}
	for _, e := range b.lines {
		name := b.groupName(1, e.group)
		v, w := b.vertexOf(e.nodes[0]), b.vertexOf(e.nodes[1])
		if v < 0 || w < 0 || !sides.leads(v, w) && !sides.leads(w, v) {
			return fmt.Errorf("line %d of boundary %q is no side of a triangle; put the surface beside it in a Physical Surface, "+
				"or embed the curve with Curve{…} In Surface{…}", e.tag, name)
		}
		m.Boundaries[name] = append(m.Boundaries[name], Undirected([2]int32{v, w}))
	}
	for name, edges := range m.Boundaries {
		slices.SortFunc(edges, func(e, f [2]int32) int { return slices.Compare(e[:], f[:]) })
		m.Boundaries[name] = slices.Compact(edges)
	}
	return nil
}

// checkJoined refuses surfaces that were meshed apart although they touch or overlap:
// nothing would flow between them. A slit within one piece is allowed.
func (b *builder) checkJoined() error {
	m := b.mesh
	pieces := m.Pieces()
	if slices.Max(pieces) == 0 {
		return nil
	}
	var rim []int32
	for _, edge := range m.OuterEdges() {
		rim = append(rim, edge[0])
	}
	compareX := func(v int32, x float64) int { return cmp.Compare(m.Vertices[v][0], x) }
	slices.SortStableFunc(rim, func(v, w int32) int { return compareX(v, m.Vertices[w][0]) })
	slack := m.tolerance()
	leftOf := func(p, from, to [2]float64) bool { return cross(from, to, p) >= -slack*Distance(from, to) }
	for t, vertices := range m.Triangles {
		p, q, r := m.Corners(t)
		first, _ := slices.BinarySearchFunc(rim, min(p[0], q[0], r[0])-slack, compareX)
		end, _ := slices.BinarySearchFunc(rim, max(p[0], q[0], r[0])+slack, compareX)
		bottom, top := min(p[1], q[1], r[1])-slack, max(p[1], q[1], r[1])+slack
		for _, v := range rim[first:end] {
			x := m.Vertices[v]
			if pieces[v] != pieces[vertices[0]] && bottom <= x[1] && x[1] <= top && leftOf(x, p, q) && leftOf(x, q, r) && leftOf(x, r, p) {
				return fmt.Errorf("two surfaces touch or overlap at %s but share no nodes, so nothing could flow between them; "+
					"join them with Coherence or BooleanFragments", Place(x))
			}
		}
	}
	return nil
}

// Place formats a point for a message.
func Place(p [2]float64) string { return fmt.Sprintf("(%.7g, %.7g)", p[0], p[1]) }
