package gmsh

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

// Package mesh tests the other versions, the binary files and the refusals, on meshes from Gmsh itself.
func TestParseKeepsTheFilesOrderAndNumbers(t *testing.T) {
	file, err := Parse([]byte(`$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
1
2 7 "steel"
$EndPhysicalNames
$Nodes
3
30 0 1 5
10 0 0 5
20 1 0 5
$EndNodes
$Elements
3
1 15 2 0 1 10
4 1 2 7 1 10 20
9 2 2 7 1 30 20 10
$EndElements
`))
	if err != nil {
		t.Fatal(err)
	}
	if want := []Node{{30, 0, 1, 5}, {10, 0, 0, 5}, {20, 1, 0, 5}}; !slices.Equal(file.Nodes, want) {
		t.Errorf("nodes %v, want %v", file.Nodes, want)
	}
	want := [4][]Element{{{1, 0, 15, []int64{10}}}, {{4, 7, 1, []int64{10, 20}}}, {{9, 7, 2, []int64{30, 20, 10}}}}
	if !reflect.DeepEqual(file.Elements, want) {
		t.Errorf("elements %v, want %v", file.Elements, want)
	}
	if curve, surface := file.GroupName(1, 7), file.GroupName(2, 7); curve != "7" || surface != "steel" {
		t.Errorf("the curve is %q and the surface %q", curve, surface)
	}
}

func TestAnotherBinaryFormatIsCalledNoGmshMesh(t *testing.T) {
	for _, start := range []string{"\x89HDF\r\n\x1a\n\x00\x00", "CDF\x02\x00\x00\x00", "solid\x00\x00\x01\x80"} {
		if _, err := Parse([]byte(start)); err == nil || !strings.Contains(err.Error(), "no Gmsh mesh") {
			t.Errorf("%q: got %v", start, err)
		}
	}
}
