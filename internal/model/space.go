package model

import (
	"encoding/json"
	"math"

	"github.com/dustin/go-humanize"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/format/mtx"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/space"
)

const (
	maxSquareMesh = 2048
	maxGramBytes  = 1 << 30
	// maxEstimatedMesh keeps the estimate of a refused mesh's memory from overflowing.
	maxEstimatedMesh = 999_999
)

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
		return n.Errorf("%s is out of range; the number of cells along a side must be a whole number, at least 2",
			n.Text)
	case cells > maxSquareMesh:
		memory := space.SquareSolverBytes(int(min(cells, maxEstimatedMesh)))
		return n.Errorf("mesh %s is too large: its solver would need an estimated %s of memory or more; "+
			"the limit is mesh %d",
			n.Text, humanize.IBytes(uint64(memory)), maxSquareMesh)
	}
	s.cells = int(cells)
	return nil
}

func (*meshSource) Schema() config.Schema {
	return config.AnyOf(config.Schema{"type": "integer", "minimum": 2, "maximum": maxSquareMesh},
		config.Schema{"type": "string"})
}

func (s meshSource) MarshalJSON() ([]byte, error) {
	if s.file != "" {
		return json.Marshal(s.file)
	}
	return json.Marshal(s.cells)
}

func (m *Model) loadMesh(source meshSource, node *config.Node) error {
	if source.cells > 0 {
		m.Space = space.OnSquare(source.cells)
		return nil
	}
	data, id, err := m.readTracked(source.file, space.MaxMeshBytes)
	if err != nil {
		return node.Errorf("%v", err)
	}
	m.Space, err = space.OnGmsh(source.file, data, id)
	if err != nil {
		return node.Errorf("%v", err)
	}
	return nil
}

// readTracked gives a file's content, and what identifies it in cache keys.
func (m *Model) readTracked(path string, limit int64) (data []byte, id string, err error) {
	id, err = m.TrackUpTo(path, limit)
	if err != nil {
		return nil, "", err
	}
	data, err = m.Read(path, limit)
	return data, id, err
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
	data, id, err := m.readTracked(s.Gram, maxGramBytes)
	if err != nil {
		return node.At("gram").Errorf("%v", err)
	}
	n, rows, columns, values, err := mtx.Parse(s.Gram, data)
	if err != nil {
		return node.At("gram").Errorf("%v", err)
	}
	m.Space = space.WithGram(sparse.FromTriplets(n, rows, columns, values), s.Gram, id)
	return nil
}
