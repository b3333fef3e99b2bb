package model

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/format/mtx"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
)

const (
	maxSquareMesh = 2048
	maxGramBytes  = 1 << 30
)

// space is what is known of the outputs before any is computed.
type space struct {
	size     int    // 0 if unknown
	id       string // of the mesh or the Gram matrix, for cache keys
	mesh     func() *mesh.Mesh
	gram     *sparse.Matrix
	gramFile string
	zero     func() []bool // the vertices where every solution is zero; nil if boundary values are not all zero
	zeroID   string

	matrices sync.Map // Norm → func() *sparse.Matrix
}

// meshSource is a mesh setting: the number of cells along a side of the unit square, or a Gmsh file.
type meshSource struct {
	cells int
	file  string
}

func (s *meshSource) Decode(n *config.Node) error {
	cells, isNumber := n.Number()
	switch {
	case !isNumber:
		return n.Decode(&s.file)
	case cells < 2 || cells != math.Trunc(cells):
		return n.Errorf("%s is out of range; the number of cells along a side must be a whole number, at least 2", n.Text)
	case cells > maxSquareMesh:
		vertices := min(cells+1, 1e6) * min(cells+1, 1e6)
		return n.Errorf("mesh %s is too large: its solver would need an estimated %s of memory or more; the limit is mesh %d",
			n.Text, humanize.IBytes(uint64(fem.WorkspaceBytes(int(vertices), true))), maxSquareMesh)
	}
	s.cells = int(cells)
	return nil
}

func (*meshSource) Schema() config.Schema {
	return config.AnyOf(config.Schema{"type": "integer", "minimum": 2, "maximum": maxSquareMesh}, config.Schema{"type": "string"})
}

func (s meshSource) MarshalJSON() ([]byte, error) {
	if s.file != "" {
		return json.Marshal(s.file)
	}
	return json.Marshal(s.cells)
}

func (m *Model) loadMesh(source meshSource, node *config.Node) error {
	if n := source.cells; n > 0 {
		m.space.size, m.space.id = (n+1)*(n+1), fmt.Sprintf("square %d", n)
		m.space.mesh = sync.OnceValue(func() *mesh.Mesh { return mesh.Square(n) })
		return nil
	}
	data, err := m.trackSpace(source.file, mesh.MaxFileSize)
	if err != nil {
		return node.Errorf("%v", err)
	}
	parsed, err := mesh.ParseGmsh(source.file, data)
	if err != nil {
		return node.Errorf("%v", err)
	}
	m.space.size, m.space.mesh = len(parsed.Vertices), func() *mesh.Mesh { return parsed }
	return nil
}

func (m *Model) trackSpace(path string, limit int64) (data []byte, err error) {
	if m.space.id, err = m.TrackUpTo(path, limit); err != nil {
		return nil, err
	}
	return m.Read(path, limit)
}

func (m *Model) setZeroVertices(zero []bool) {
	h := sha256.New()
	for i, isZero := range zero {
		if isZero {
			fmt.Fprintln(h, i)
		}
	}
	m.space.zero, m.space.zeroID = func() []bool { return zero }, hex.EncodeToString(h.Sum(nil))
}

// outputSpace gives the outputs of a solver that is not ours a norm. Alone, it is the problem of imported data.
type outputSpace struct {
	Mesh *meshSource `json:"mesh,omitempty" doc:"The outputs are values at this mesh's vertices: a Gmsh file, or n for the unit square in n by n cells."`
	Gram string      `json:"gram,omitempty" doc:"A Matrix Market file with the Gram matrix of the outputs' norm."`
}

func (s *outputSpace) load(m *Model, node *config.Node) error {
	switch {
	case s.Mesh != nil && s.Gram != "":
		return node.At("gram").Errorf("mesh and gram both give the norm; keep one")
	case s.Mesh != nil:
		return m.loadMesh(*s.Mesh, node.At("mesh"))
	case s.Gram == "":
		return nil
	}
	data, err := m.trackSpace(s.Gram, maxGramBytes)
	if err != nil {
		return node.At("gram").Errorf("%v", err)
	}
	n, rows, columns, values, err := mtx.Parse(s.Gram, data)
	if err != nil {
		return node.At("gram").Errorf("%v", err)
	}
	m.space.size, m.space.gramFile, m.space.gram = n, s.Gram, sparse.FromTriplets(n, rows, columns, values)
	return nil
}

// Mesh is the mesh that the outputs live on, or nil.
func (m *Model) Mesh() *mesh.Mesh {
	if m.space.mesh == nil {
		return nil
	}
	return m.space.mesh()
}

// HasMesh reports whether there is a mesh, without building it.
func (m *Model) HasMesh() bool { return m.space.mesh != nil }

// Size is the number of outputs that the mesh or Gram matrix calls for, or 0 without either.
func (m *Model) Size() int { return m.space.size }

// CheckSize refuses solutions that do not fit the mesh or the Gram matrix.
func (m *Model) CheckSize(outputs int) error {
	switch {
	case m.space.size == 0 || outputs == m.space.size:
		return nil
	case m.HasMesh():
		return fmt.Errorf("a sample has %d outputs, but the mesh has %d vertices; give a value for each vertex, in the mesh's order", outputs, m.space.size)
	}
	return fmt.Errorf("a sample has %d outputs, but the Gram matrix in %s is %d × %[3]d; make them agree", outputs, m.space.gramFile, m.space.size)
}

// Norm identifies a norm of the outputs.
type Norm struct {
	Name  string `json:"name"`
	Space string `json:"space,omitempty"`
	Zero  string `json:"zero,omitempty"` // identifies the vertices that are left out
}

// The norms' names.
const (
	euclidean  = "euclidean"
	gramNorm   = "gram"
	h1Seminorm = "h1-seminorm"
	h1Norm     = "h1"
	l2Norm     = "l2"
)

// H1 is the norm of solutions and of their mean.
func (m *Model) H1() Norm {
	norm := m.L2()
	switch {
	case m.space.gram != nil:
		return Norm{Name: gramNorm, Space: m.space.id}
	case m.space.zero != nil:
		norm.Name = h1Seminorm
	case m.HasMesh():
		norm.Name = h1Norm
	}
	return norm
}

// L2 is the norm of the variance.
func (m *Model) L2() Norm {
	if !m.HasMesh() {
		return Norm{Name: euclidean}
	}
	return Norm{Name: l2Norm, Space: m.space.id, Zero: m.space.zeroID}
}

// Euclidean reports whether the norm needs no matrix.
func (n Norm) Euclidean() bool { return n.Name == euclidean }

// Gram is the matrix of one of the model's norms, or nil for the Euclidean one.
func (m *Model) Gram(norm Norm) *sparse.Matrix {
	build, _ := m.space.matrices.LoadOrStore(norm, sync.OnceValue(func() *sparse.Matrix {
		var zero []bool
		if m.space.zero != nil {
			zero = m.space.zero()
		}
		switch norm.Name {
		case gramNorm:
			return m.space.gram
		case h1Seminorm:
			return fem.Stiffness(m.Mesh(), zero)
		case h1Norm:
			return sum(fem.Stiffness(m.Mesh(), nil), fem.Mass(m.Mesh(), nil))
		case l2Norm:
			return fem.Mass(m.Mesh(), zero)
		}
		return nil
	}))
	return build.(func() *sparse.Matrix)()
}

func sum(a, b *sparse.Matrix) *sparse.Matrix {
	var rows []int32
	for _, matrix := range []*sparse.Matrix{a, b} {
		for i := range matrix.N {
			rows = append(rows, slices.Repeat([]int32{int32(i)}, int(matrix.Start[i+1]-matrix.Start[i]))...)
		}
	}
	return sparse.FromTriplets(a.N, rows, slices.Concat(a.Index, b.Index), slices.Concat(a.Value, b.Value))
}

// GramFile is the path of the user's Gram matrix, or empty.
func (m *Model) GramFile() string { return m.space.gramFile }

// Length is the norm of u.
func (m *Model) Length(norm Norm, u []float64) float64 {
	if gram := m.Gram(norm); gram != nil {
		return math.Sqrt(max(gram.Quadratic(u), 0))
	}
	return floats.Norm(u, 2)
}

func (n Norm) String() string {
	return map[string]string{euclidean: "Euclidean norm", gramNorm: "Gram matrix's norm", h1Seminorm: "H1 seminorm", h1Norm: "H1 norm", l2Norm: "L2 norm"}[n.Name]
}
