package schemas

import (
	"bytes"
	"reflect"
	"testing"

	"vmcpipe/internal/format/columnar"
)

// One schema in three releases: the second adds optional fields, and the third changes a column's unit.
type (
	lengths struct {
		Metres []float64 `column:"metres"`
	}
	labelledLengths struct {
		Metres []float64 `column:"metres"`
		Source string    `meta:"source,optional"`
		Error  []float64 `column:"error,null,optional"`
	}
	fineLengths struct {
		Millimetres []float64 `column:"millimetres"`
	}
)

func (*lengths) schema() (string, int)         { return "lengths", 1 }
func (*labelledLengths) schema() (string, int) { return "lengths", 1 }
func (*fineLengths) schema() (string, int)     { return "lengths", 2 }

func encode(t *testing.T, a Artifact) []byte {
	t.Helper()
	data, err := Encode(a)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func wantDecoded(t *testing.T, data []byte, into, want Artifact) {
	t.Helper()
	if err := Decode(data, into); err != nil || !reflect.DeepEqual(into, want) {
		t.Errorf("decoded %+v, %v; want %+v", into, err, want)
	}
}

func TestOptionalFieldsKeepOldArtifactsAndTheirBytes(t *testing.T) {
	old := encode(t, &lengths{Metres: []float64{2}})
	plain := &labelledLengths{Metres: []float64{2}}
	wantDecoded(t, old, &labelledLengths{Source: "left over"}, plain)
	if !bytes.Equal(encode(t, plain), old) {
		t.Error("fields that are not used changed the bytes")
	}
	full := &labelledLengths{Metres: []float64{2}, Source: "tape", Error: []float64{0.1}}
	wantDecoded(t, encode(t, full), &labelledLengths{}, full)
}

func TestOldVersionsAreMigrated(t *testing.T) {
	old := encode(t, &lengths{Metres: []float64{2}})
	if Decode(old, &fineLengths{}) == nil {
		t.Error("version 1 was read as version 2 without a migration")
	}
	migrations[step{"lengths", 1}] = func(table *columnar.Table) error {
		c := table.Column("metres")
		c.Name = "millimetres"
		c.Floats = []float64{1000 * c.Floats[0]}
		return nil
	}
	defer delete(migrations, step{"lengths", 1})
	wantDecoded(t, old, &fineLengths{}, &fineLengths{Millimetres: []float64{2000}})
}

func TestEverySchemaCanBeReadFromVersion1(t *testing.T) {
	for _, a := range artifacts() {
		name, newest := a.schema()
		for version := 1; version < newest; version++ {
			if migrations[step{name, version}] == nil {
				t.Errorf("schema %s has no migration from version %d", name, version)
			}
		}
	}
}
