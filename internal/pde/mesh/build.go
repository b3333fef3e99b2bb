package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/format/gmsh"
)

// MaxFileSize is the size in bytes of the largest file that ParseGmsh reads.
const MaxFileSize = gmsh.MaxFileSize

const (
	maxCoordinate  = 1e50  // keeps products of coordinates finite
	heightRounding = 1e-13 // the relative error in z that a file's decimal digits explain
)

// ParseGmsh reads a plane mesh of linear triangles from a Gmsh file: MSH 2.2 or 4.1,
// ASCII or binary. Physical surfaces become regions and physical curves boundaries,
// under their names or else their numbers. The vertices are the nodes that triangles
// use, in the order of their tags. name is for messages.
func ParseGmsh(name string, data []byte) (*Mesh, error) {
	file, err := gmsh.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	m, err := build(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

// builder renumbers a file's content into a Mesh, and checks that it is a triangulation.
type builder struct {
	*gmsh.File
	mesh   *Mesh
	vertex []int32 // by position in nodes; negative for a node that no triangle uses
}

func build(f *gmsh.File) (*Mesh, error) {
	if len(f.Triangles) == 0 {
		return nil, errors.New("the mesh has no triangles; " +
			"mesh with gmsh -2, and put the surfaces in a Physical Surface, " +
			"since Gmsh saves nothing outside physical groups once there is one")
	}
	b := builder{File: f, mesh: &Mesh{Regions: map[string][]int32{}, Boundaries: map[string][][2]int32{}}}
	for _, step := range []func() error{b.addVertices, b.checkPlane, b.addTriangles, b.addBoundaries, b.checkJoined} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return b.mesh, nil
}

// find returns the position of a tag among the sorted nodes.
func (b *builder) find(tag int64) (int, bool) {
	if len(b.Nodes) > 0 {
		if i := tag - b.Nodes[0].Tag; 0 <= i && i < int64(len(b.Nodes)) && b.Nodes[i].Tag == tag {
			return int(i), true
		}
	}
	return slices.BinarySearchFunc(b.Nodes, tag, func(n gmsh.Node, tag int64) int { return cmp.Compare(n.Tag, tag) })
}

// vertexOf is negative for a node that is missing or unused.
func (b *builder) vertexOf(tag int64) int32 {
	if i, found := b.find(tag); found {
		return b.vertex[i]
	}
	return -1
}

func (b *builder) addVertices() error {
	slices.SortFunc(b.Nodes, func(p, q gmsh.Node) int { return cmp.Compare(p.Tag, q.Tag) })
	used := make([]bool, len(b.Nodes))
	for _, e := range b.Triangles {
		for _, tag := range e.Nodes {
			i, found := b.find(tag)
			if !found {
				return fmt.Errorf("element %d uses node %d, which $Nodes does not list; %s", e.Tag, tag, gmsh.SaveAgain)
			}
			used[i] = true
		}
	}
	b.vertex = slices.Repeat([]int32{-1}, len(b.Nodes))
	for i, n := range b.Nodes {
		if i > 0 && n.Tag == b.Nodes[i-1].Tag {
			return fmt.Errorf("node %d is listed twice; %s", n.Tag, gmsh.SaveAgain)
		}
		if !used[i] {
			continue
		}
		// The negation catches NaN.
		if !(max(math.Abs(n.X), math.Abs(n.Y), math.Abs(n.Z)) < maxCoordinate) {
			return fmt.Errorf("node %d is at (%v, %v, %v), which is out of range; %s",
				n.Tag, n.X, n.Y, n.Z, gmsh.SaveAgain)
		}
		b.vertex[i] = int32(len(b.mesh.Vertices))
		b.mesh.Vertices = append(b.mesh.Vertices, [2]float64{n.X, n.Y})
	}
	return nil
}

func (b *builder) checkPlane() error {
	first := b.Nodes[slices.Index(b.vertex, 0)]
	tolerance := b.mesh.tolerance()
	for i, n := range b.Nodes {
		if b.vertex[i] >= 0 && math.Abs(n.Z-first.Z) > tolerance+heightRounding*math.Abs(first.Z) {
			return fmt.Errorf("the mesh is not planar in x and y: node %d has z = %v and node %d has z = %v; "+
				"draw the geometry in the plane z = 0",
				first.Tag, first.Z, n.Tag, n.Z)
		}
	}
	return nil
}

// flattest is the least height of a triangle, relative to its longest side.
const flattest = 1e-12

func (b *builder) addTriangles() error {
	m := b.mesh
	index := make(map[[3]int32]int32, len(b.Triangles))
	members := map[int64][]int32{}
	for _, e := range b.Triangles {
		v := [3]int32{b.vertexOf(e.Nodes[0]), b.vertexOf(e.Nodes[1]), b.vertexOf(e.Nodes[2])}
		// Starting at the lowest vertex makes the mesh independent of the file's orientation.
		slices.Sort(v[:])
		p, q, r := m.Vertices[v[0]], m.Vertices[v[1]], m.Vertices[v[2]]
		area := cross(p, q, r)
		longest := max(Distance(p, q), Distance(q, r), Distance(r, p))
		if math.Abs(area) <= flattest*longest*longest {
			return fmt.Errorf("triangle %d, near %s, is degenerate: it has no area; mesh that place again",
				e.Tag, Place(p))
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
		if e.Group != 0 {
			members[e.Group] = append(members[e.Group], t)
		}
	}
	for group, triangles := range members {
		name := b.GroupName(2, group)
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
				return fmt.Errorf("triangles overlap near %s; "+
					"cut overlapping surfaces apart, for instance with BooleanFragments", Place(p))
			}
		}
	}
	for _, e := range b.Lines {
		name := b.GroupName(1, e.Group)
		v, w := b.vertexOf(e.Nodes[0]), b.vertexOf(e.Nodes[1])
		if v < 0 || w < 0 || !sides.leads(v, w) && !sides.leads(w, v) {
			return fmt.Errorf("line %d of boundary %q is no side of a triangle; "+
				"put the surface beside it in a Physical Surface, "+
				"or embed the curve with Curve{…} In Surface{…}", e.Tag, name)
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
		bottom := min(p[1], q[1], r[1]) - slack
		top := max(p[1], q[1], r[1]) + slack
		for _, v := range rim[first:end] {
			x := m.Vertices[v]
			if pieces[v] == pieces[vertices[0]] || x[1] < bottom || x[1] > top {
				continue
			}
			if leftOf(x, p, q) && leftOf(x, q, r) && leftOf(x, r, p) {
				return fmt.Errorf("two surfaces touch or overlap at %s but share no nodes, "+
					"so nothing could flow between them; join them with Coherence or BooleanFragments", Place(x))
			}
		}
	}
	return nil
}

// Place formats a point for a message.
func Place(p [2]float64) string { return fmt.Sprintf("(%.7g, %.7g)", p[0], p[1]) }
