package space

import (
	"encoding/json"
	"errors"
	"fmt"

	"vmcpipe/internal/format/columnar"
	"vmcpipe/internal/pde/mesh"
)

// LayoutRole is the role of a stored layout, and the name of its schema.
const LayoutRole = "layout"

const (
	schemaKey     = "vmcpipe.schema"
	versionKey    = "vmcpipe.schema_version"
	partsKey      = "vmcpipe.parts"
	layoutVersion = "1"
)

// Encode writes the layout as an artifact of one row. Equal layouts give equal bytes.
func (l *Layout) Encode() ([]byte, error) {
	parts, err := json.Marshal(l.Parts)
	if err != nil {
		return nil, err
	}
	vertices := []float64{}
	triangles := []int64{}
	if l.Mesh != nil {
		for _, v := range l.Mesh.Vertices {
			vertices = append(vertices, v[0], v[1])
		}
		for _, t := range l.Mesh.Triangles {
			triangles = append(triangles, int64(t[0]), int64(t[1]), int64(t[2]))
		}
	}
	table := columnar.Table{
		Meta: map[string]string{schemaKey: LayoutRole, versionKey: layoutVersion, partsKey: string(parts)},
		Columns: []columnar.Column{
			{Name: "vertices", Doc: "x1 and x2 of each vertex of the fields' mesh; one row.",
				Floats: vertices, Offsets: []int{0, len(vertices)}},
			{Name: "triangles", Doc: "The three vertices of each triangle, from 0.",
				Ints: triangles, Offsets: []int{0, len(triangles)}},
		},
	}
	return table.Parquet()
}

// DecodeLayout reads what Encode wrote.
func DecodeLayout(data []byte) (*Layout, error) {
	table, err := columnar.ReadParquet(data)
	if err != nil {
		return nil, err
	}
	vertices := table.Column("vertices")
	triangles := table.Column("triangles")
	if table.Meta[versionKey] != layoutVersion || vertices == nil || triangles == nil {
		return nil, errors.New("the outputs' layout was stored by a later vmcpipe; upgrade this one")
	}
	l := &Layout{}
	if err := json.Unmarshal([]byte(table.Meta[partsKey]), &l.Parts); err != nil {
		return nil, fmt.Errorf("reading the outputs' layout: %w", err)
	}
	if len(triangles.Ints) == 0 {
		return l, nil
	}
	l.Mesh = &mesh.Mesh{}
	for x := vertices.Floats; len(x) >= 2; x = x[2:] {
		l.Mesh.Vertices = append(l.Mesh.Vertices, [2]float64(x))
	}
	for t := triangles.Ints; len(t) >= 3; t = t[3:] {
		l.Mesh.Triangles = append(l.Mesh.Triangles, [3]int32{int32(t[0]), int32(t[1]), int32(t[2])})
	}
	return l, nil
}
