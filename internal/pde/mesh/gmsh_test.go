package mesh

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"vmcpipe/internal/pde/element"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"
)

var samples = []string{"two22.msh", "two22bin.msh", "two41.msh", "two41bin.msh"}

func sample(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func mustParse(t testing.TB, data []byte) *Mesh {
	t.Helper()
	m, err := ParseGmsh("test.msh", data)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func checkInvariants(t *testing.T, m *Mesh) {
	t.Helper()
	used := make([]bool, len(m.Nodes))
	if least := slices.Min(m.Quadrature(&m.Cells).Weights()); !(least > 0) {
		t.Fatalf("a site has the weight %v", least)
	}
	for _, cell := range m.Cells.All() {
		for _, v := range cell.Nodes {
			used[v] = true
		}
	}
	if slices.Contains(used, false) {
		t.Fatal("a vertex belongs to no triangle")
	}
}

func length(m *Mesh, cells *Cells) float64 { return floats.Sum(m.Integrals(cells)) }

// checkTwoSquares compares a mesh with the geometry in two.geo.
func checkTwoSquares(t *testing.T, m *Mesh) {
	t.Helper()
	checkInvariants(t, m)
	if len(m.Regions) != 3 || len(m.Boundaries) != 5 {
		t.Errorf("regions %q, boundaries %q",
			slices.Sorted(maps.Keys(m.Regions)), slices.Sorted(maps.Keys(m.Boundaries)))
	}
	for name, want := range map[string]float64{"steel": 0.5, "Lötzinn 60": 1.5, "9": 2, All: 2} {
		weights, err := m.IntegralWeights(name)
		if err != nil {
			t.Fatal(err)
		}
		if got := applied(m, weights, func(p Point) float64 { return p[0] }); math.Abs(got-want) > 1e-12 {
			t.Errorf("∫x over %s is %v, want %v", name, got, want)
		}
	}
	for name, want := range map[string]float64{"left": 1, "bottom": 2, "joint": 1, "4": 1, All: 6} {
		edges, err := m.Boundary(name)
		if got := length(m, edges); err != nil || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s has length %v, want %v (%v)", name, got, want, err)
		}
	}
}

func TestFormatsGiveOneMesh(t *testing.T) {
	first := mustParse(t, sample(t, samples[0]))
	for _, name := range samples {
		t.Run(name, func(t *testing.T) {
			m := mustParse(t, sample(t, name))
			checkTwoSquares(t, m)
			for v, p := range m.Nodes {
				if element.Distance(p, first.Nodes[v]) > 1e-14 {
					t.Errorf("vertex %d is at %v and at %v", v, p, first.Nodes[v])
				}
			}
			m.Nodes = first.Nodes
			if !reflect.DeepEqual(m, first) {
				t.Errorf("differs from %s", samples[0])
			}
		})
	}
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	for _, name := range []string{"two22.msh", "two41.msh"} {
		text := string(sample(t, name))
		want := mustParse(t, []byte(text))
		encode := func(e encoding.Encoding) string {
			encoded, err := e.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			return encoded
		}
		for variant, changed := range map[string]string{
			"BOM":      "\ufeff" + text,
			"CRLF":     strings.ReplaceAll(text, "\n", "\r\n"),
			"padded":   strings.TrimSpace(strings.ReplaceAll(text, "\n", " \t\n\n  ")),
			"UTF-16":   encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
			"Latin":    encode(charmap.Windows1252),
			"sections": "a title\n$Comments\n$Nodes\n$EndComments\n" + text + "$NodeData\n1\n\"u\"\n$EndNodeData\n",
		} {
			if got, err := ParseGmsh(name, []byte(changed)); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %s: another mesh, or %v", name, variant, err)
			}
		}
	}
}

func msh22(nodes, elements string) string {
	section := func(name, rows string) string {
		lines := strings.Split(rows, ";")
		return "$" + name + "\n" + string(rune('0'+len(lines))) + "\n" + strings.Join(lines, "\n") + "\n$End" + name +
			"\n"
	}
	return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + section("Nodes", nodes) + section("Elements", elements)
}

func triangles(corners ...[]int32) (cells Cells) {
	for _, nodes := range corners {
		cells.Add(Cell{element.Triangle.Linear, nodes})
	}
	return cells
}

func TestVerticesFollowTheTags(t *testing.T) {
	m := mustParse(t, []byte(msh22("900 1 1 7;5 1.0D0 0 7;77 9 9 9;3 0 0 7;41 0 1 7",
		"8 2 0 3 900 5;2 2 2 6 1 3 900 41;1 15 2 0 1 77")))
	want := &Mesh{
		Dimension:  2,
		Nodes:      []Point{{0, 0}, {1, 0}, {0, 1}, {1, 1}},
		Cells:      triangles([]int32{0, 1, 3}, []int32{0, 3, 2}),
		Regions:    map[string][]int32{"6": {1}},
		Boundaries: map[string]*Cells{},
	}
	if !reflect.DeepEqual(m, want) {
		t.Errorf("got %v", m)
	}
}

func TestBigEndianWithShortSizes(t *testing.T) {
	var data []byte
	for _, item := range []any{
		[]byte("$MeshFormat\n4.1 1 4\n"), int32(1), []byte("\n$EndMeshFormat\n$Nodes\n"),
		[]int32{1, 3, 1, 3, 2, 1, 0, 3, 1, 2, 3}, []float64{0, 0, 0, 2, 0, 0, 0, 3, 0},
		[]byte("\n$EndNodes\n$Elements\n"),
		[]int32{1, 1, 1, 1, 2, 1, 2, 1, 1, 1, 2, 3}, []byte("\n$EndElements\n"),
	} {
		data, _ = binary.Append(data, binary.BigEndian, item)
	}
	m := mustParse(t, data)
	if area := length(m, &m.Cells); area != 3 {
		t.Errorf("area %v", area)
	}
}

func TestRefusals(t *testing.T) {
	const square = "1 0 0 0;2 1 0 0;3 1 1 0;4 0 1 0"
	good := msh22(square, "1 2 0 1 2 3")
	for want, text := range map[string]string{
		"no Gmsh mesh":          "Point(1) = {0, 0, 0};",
		"is empty":              "",
		"version 1":             "$NOD\n0\n$ENDNOD\n",
		"version 4 is":          strings.Replace(good, "2.2", "4", 1),
		"prisms":                msh22(square, "1 6 0 1 2 3 4 1 2"),
		"folds over itself":     msh22(square, "1 3 0 1 2 4 3"),
		"tetrahedron 2, near":   msh22(square, "1 3 0 1 2 3 4;2 4 0 1 2 3 4"),
		"element type 99":       msh22(square, "1 99 0 1 2 3 4"),
		"no triangles":          msh22(square, "1 1 1 1 1 2;2 1 1 1 2 3"),
		"not planar":            msh22("1 0 0 0;2 1 0 0;3 1 0 1", "1 2 0 1 2 3"),
		"triangle 7, near":      msh22("1 0 0 0;2 1 1 0;3 3 3 0", "7 2 0 1 2 3"),
		"degenerate":            msh22(square, "1 2 0 1 1 1"),
		"uses node 5":           msh22(square, "1 2 0 1 2 5"),
		"listed twice":          msh22(square+";4 2 2 0", "1 2 0 1 2 3"),
		"out of range":          msh22("1 nan 0 0;2 1 0 0;3 1 1 0", "1 2 0 1 2 3"),
		"overlap":               msh22(square, "1 2 0 1 2 3;2 2 0 1 2 4"),
		"no side of a triangle": msh22(square, "1 2 0 1 2 3;2 2 0 1 3 4;3 1 1 5 2 4"),
		"share no nodes":        msh22(square+";5 0 0 0;6 1 1 0", "1 2 0 1 2 3;2 2 0 5 6 4"),
		`line 7: $Nodes needs a number here, not "0,5"`: msh22("1 0 0 0;2 0,5 0 0;3 1 1 0", "1 2 0 1 2 3"),
		"touch or overlap": msh22(square+";5 0.5 0.1 0;6 0.9 0.1 0;7 0.9 0.5 0", "1 2 0 1 2 3;2 2 0 5 6 7"),
		"needs $EndNodes":  strings.Replace(good, "\n4\n", "\n3\n", 1),
		"cannot hold":      strings.Replace(good, "\n4\n", "\n999999999999\n", 1),
	} {
		_, err := ParseGmsh("bad.msh", []byte(text))
		if err == nil || !strings.HasPrefix(err.Error(), "bad.msh: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, name := range samples {
		data := bytes.TrimSpace(sample(t, name))
		for n := range len(data) {
			if _, err := ParseGmsh(name, data[:n]); err == nil {
				t.Fatalf("%s passes with %d of %d bytes", name, n, len(data))
			}
		}
	}
}

func FuzzParseGmsh(f *testing.F) {
	for _, name := range samples {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := ParseGmsh("fuzz.msh", data); err == nil {
			checkInvariants(t, m)
		}
	})
}
