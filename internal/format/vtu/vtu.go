// Package vtu reads VTK XML unstructured grids, and writes fields on a triangle mesh as one, for ParaView.
//
// Written arrays are inline, little-endian and in base64, each after its 64-bit length.
// That keeps every bit, and NaN, which VTK's reader of ASCII arrays may refuse.
package vtu

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"
)

const triangleCell = 5 // VTK_TRIANGLE

// Field has a value per vertex, which may be NaN.
type Field struct {
	Name   string
	Values []float64
}

// Write writes the mesh, in the plane z = 0, and the fields. ParaView shows the first.
func Write(w io.Writer, vertices [][2]float64, triangles [][3]int32, fields []Field) error {
	seen := map[string]bool{}
	for _, f := range fields {
		switch {
		case f.Name == "" || seen[f.Name]:
			return fmt.Errorf("each field needs a name of its own, but one is named %q", f.Name)
		case len(f.Values) != len(vertices):
			return fmt.Errorf("field %q has %d values, but the mesh has %d vertices", f.Name, len(f.Values),
				len(vertices))
		}
		seen[f.Name] = true
	}
	points := make([]float64, 0, 3*len(vertices))
	for _, v := range vertices {
		points = append(points, v[0], v[1], 0)
	}
	corners, ends := make([]int64, 0, 3*len(triangles)), make([]int64, len(triangles))
	for i, t := range triangles {
		corners = append(corners, int64(t[0]), int64(t[1]), int64(t[2]))
		ends[i] = int64(len(corners))
	}

	out := writer{Writer: bufio.NewWriter(w)}
	out.printf(`<?xml version="1.0" encoding="UTF-8"?>`)
	out.printf(`<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">`)
	out.printf(`<UnstructuredGrid><Piece NumberOfPoints="%d" NumberOfCells="%d">`, len(vertices), len(triangles))
	out.printf(`<Points>`)
	out.array(`type="Float64" Name="Points" NumberOfComponents="3"`, points)
	out.printf(`</Points><Cells>`)
	out.array(`type="Int64" Name="connectivity"`, corners)
	out.array(`type="Int64" Name="offsets"`, ends)
	out.array(`type="UInt8" Name="types"`, slices.Repeat([]byte{triangleCell}, len(triangles)))
	out.printf(`</Cells>`)
	if len(fields) > 0 {
		out.printf(`<PointData Scalars="%s">`, escape(fields[0].Name))
		for _, f := range fields {
			out.array(`type="Float64" Name="`+escape(f.Name)+`"`, f.Values)
		}
		out.printf(`</PointData>`)
	}
	out.printf(`</Piece></UnstructuredGrid></VTKFile>`)
	if out.err != nil {
		return out.err
	}
	return out.Flush()
}

// writer leaves errors in writing to the final Flush, which reports the first.
type writer struct {
	*bufio.Writer
	err error
}

func (w *writer) printf(format string, args ...any) { fmt.Fprintf(w, format+"\n", args...) }

func (w *writer) array(attributes string, values any) {
	length := binary.LittleEndian.AppendUint64(nil, uint64(binary.Size(values)))
	raw, err := binary.Append(length, binary.LittleEndian, values)
	if err != nil {
		w.err = err
	}
	w.printf(`<DataArray %s format="binary">%s</DataArray>`, attributes, base64.StdEncoding.EncodeToString(raw))
}

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder cannot fail
	return b.String()
}
