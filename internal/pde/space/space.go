// Package space is what is known of a model's outputs before any is computed: that they are plain numbers, that
// they have a user's Gram matrix, or that they are a field on a mesh. It offers their norms and their linear
// functionals, so that no other package needs to know how a field is discretised.
package space

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
)

// MaxMeshBytes is the size of the largest mesh file.
const MaxMeshBytes = mesh.MaxFileSize

// Space is safe for concurrent use once it is set up. It builds meshes and matrices only when they are asked for.
type Space struct {
	size int    // 0 if unknown
	id   string // of the mesh or the Gram matrix, for cache keys

	mesh   func() *mesh.Mesh
	zero   func() []bool // the nodes where every solution is zero; nil if boundary values are not all zero
	zeroID string

	gram     *sparse.Matrix
	gramFile string

	layout      *Layout // if the solver's files have told one
	expectsMesh bool
	provisional bool // it stands in for a space whose mesh is still to come

	quantities map[string]Functional
	matrices   sync.Map // Norm → func() *sparse.Matrix
}

// Plain is the space of any number of outputs, of which nothing is known.
func Plain() *Space { return &Space{} }

// WithGram is the space whose norm has this matrix. id identifies the content of the matrix's file.
func WithGram(gram *sparse.Matrix, file, id string) *Space {
	return &Space{size: gram.N, id: id, gram: gram, gramFile: file}
}

// OnSquare is the space of fields on the unit square in n × n cells.
func OnSquare(n int) *Space {
	build := sync.OnceValue(func() *mesh.Mesh { return mesh.Square(n) })
	return &Space{size: (n + 1) * (n + 1), id: fmt.Sprintf("square %d", n), mesh: build}
}

// OnGmsh is the space of fields on the mesh in a Gmsh file. id identifies the data.
func OnGmsh(file string, data []byte, id string) (*Space, error) {
	parsed, err := mesh.ParseGmsh(file, data)
	if err != nil {
		return nil, err
	}
	return &Space{size: len(parsed.Vertices), id: id, mesh: func() *mesh.Mesh { return parsed }}, nil
}

// SquareSolverBytes is the least memory that a solver needs on the unit square in n × n cells.
func SquareSolverBytes(n int) int64 { return fem.WorkspaceBytes((n+1)*(n+1), true) }

// SetZeroAt says that every field is zero at these nodes. It is part of the set-up.
func (s *Space) SetZeroAt(nodes []bool) {
	hash := sha256.New()
	for i, isZero := range nodes {
		if isZero {
			fmt.Fprintln(hash, i)
		}
	}
	s.zero = func() []bool { return nodes }
	s.zeroID = hex.EncodeToString(hash.Sum(nil))
}

// SetZeroOnBoundary says that every field is zero on the outer boundary. It is part of the set-up.
func (s *Space) SetZeroOnBoundary() {
	s.zero = sync.OnceValue(func() []bool { return fem.OuterBoundary(s.mesh()) })
	s.zeroID = "boundary"
}

// ID identifies the mesh or the Gram matrix in cache keys.
func (s *Space) ID() string { return s.id }

// Size is the number of outputs that the mesh or Gram matrix calls for, or 0 without either.
func (s *Space) Size() int { return s.size }

// OwnScales reports whether no norm makes one field of the outputs, so that each is judged on its own scale.
func (s *Space) OwnScales() bool { return s.size == 0 }

// GramFile is the path of the user's Gram matrix, or empty.
func (s *Space) GramFile() string { return s.gramFile }

// HasMesh reports whether there is a mesh, without building it.
func (s *Space) HasMesh() bool { return s.mesh != nil }

// Mesh is the mesh, or nil. It is for setting up a solver; all else uses Nodes or Grid.
func (s *Space) Mesh() *mesh.Mesh {
	if !s.HasMesh() {
		return nil
	}
	return s.mesh()
}

// Nodes is each output's position, or nil without a mesh.
func (s *Space) Nodes() [][2]float64 {
	if !s.HasMesh() {
		return nil
	}
	if s.components() == 1 {
		return s.mesh().Vertices
	}
	var nodes [][2]float64
	for _, vertex := range s.mesh().Vertices {
		nodes = append(nodes, slices.Repeat([][2]float64{vertex}, s.components())...)
	}
	return nodes
}

// Grid is how to draw or export a field: a value at each point, and linear on each triangle.
type Grid struct {
	Points    [][2]float64
	Triangles [][3]int32
	Regions   map[string][]int32 // triangles by index
	// Fields picks each field's values from all the outputs. It is nil where those are one field without a name.
	Fields []View
}

// Grid is nil without a mesh.
func (s *Space) Grid() *Grid {
	if s.layout != nil {
		return s.layout.Grid()
	}
	if !s.HasMesh() {
		return nil
	}
	m := s.mesh()
	return &Grid{Points: m.Vertices, Triangles: m.Triangles, Regions: m.Regions}
}

// Shares gives each output's share of the field: by area on a mesh, and else alike.
func (s *Space) Shares(outputs int) (shares []float64, err error) {
	shares = slices.Repeat([]float64{1}, outputs)
	if s.layout != nil {
		shares, err = s.layout.shares()
	} else if s.HasMesh() {
		shares, err = s.Weights(Functional{Integral: mesh.All})
	}
	if err != nil {
		return nil, err
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares, nil
}

// CheckSize refuses solutions that do not fit the mesh or the Gram matrix.
func (s *Space) CheckSize(outputs int) error {
	switch {
	case s.layout != nil && outputs != s.layout.Size():
		return fmt.Errorf("a sample has %d outputs, but the problem's solver gives %d", outputs, s.layout.Size())
	case s.size == 0 || outputs == s.size:
		return nil
	case s.HasMesh():
		return fmt.Errorf("a sample has %d outputs, but the mesh has %d vertices; "+
			"give a value for each vertex, in the mesh's order", outputs, s.size)
	}
	return fmt.Errorf("a sample has %d outputs, but the Gram matrix in %s is %d × %[3]d; make them agree",
		outputs, s.gramFile, s.size)
}
