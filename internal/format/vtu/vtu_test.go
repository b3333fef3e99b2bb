package vtu_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"testing"

	"vmcpipe/internal/format/vtu"
	"vmcpipe/internal/pde/mesh"
)

const oddName = `<b>"größe" & 'more'`

// example is a mesh with the fields x + 10y and, under oddName, NaN on the left side and 1/3 elsewhere.
func example(t *testing.T) (file []byte, fields []vtu.Field) {
	m := mesh.Square(3)
	fields = []vtu.Field{{Name: "mean"}, {Name: oddName}}
	for _, v := range m.Nodes {
		odd := 1.0 / 3
		if v[0] == 0 {
			odd = math.NaN()
		}
		fields[0].Values, fields[1].Values = append(fields[0].Values, v[0]+10*v[1]), append(fields[1].Values, odd)
	}
	var b bytes.Buffer
	if err := vtu.Write(&b, m.Grid(), fields); err != nil {
		t.Fatal(err)
	}
	return b.Bytes(), fields
}

func TestNamesAndValuesSurvive(t *testing.T) {
	data, fields := example(t)
	var file struct {
		Arrays []struct {
			Name string `xml:",attr"`
			Text string `xml:",chardata"`
		} `xml:"UnstructuredGrid>Piece>PointData>DataArray"`
	}
	if err := xml.Unmarshal(data, &file); err != nil || len(file.Arrays) != len(fields) {
		t.Fatalf("%d arrays, %v", len(file.Arrays), err)
	}
	for i, a := range file.Arrays {
		want := binary.LittleEndian.AppendUint64(nil, uint64(8*len(fields[i].Values)))
		for _, v := range fields[i].Values {
			want = binary.LittleEndian.AppendUint64(want, math.Float64bits(v))
		}
		if a.Name != fields[i].Name || a.Text != base64.StdEncoding.EncodeToString(want) {
			t.Errorf("array %q differs from field %q", a.Name, fields[i].Name)
		}
	}
}

func TestErrors(t *testing.T) {
	m, values := mesh.Square(1), make([]float64, 4)
	for _, fields := range [][]vtu.Field{
		{{Name: "u", Values: values[:3]}}, {{Values: values}},
		{{Name: "u", Values: values}, {Name: "u", Values: values}},
	} {
		if vtu.Write(io.Discard, m.Grid(), fields) == nil {
			t.Errorf("%v was accepted", fields)
		}
	}
	r, w := io.Pipe()
	r.Close()
	if err := vtu.Write(w, m.Grid(), nil); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failed write gave %v", err)
	}
}
