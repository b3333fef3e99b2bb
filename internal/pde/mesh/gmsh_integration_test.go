//go:build integration

package mesh

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"vmcpipe/internal/pde/element"
)

func runGmsh(t *testing.T, geometry string, flags ...string) (*Mesh, error) {
	t.Helper()
	dir := t.TempDir()
	in, out := filepath.Join(dir, "part.geo"), filepath.Join(dir, "part.msh")
	if err := os.WriteFile(in, []byte(geometry+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if output, err := exec.Command("gmsh", append([]string{in, "-o", out}, flags...)...).CombinedOutput(); err != nil {
		t.Fatalf("gmsh: %v\n%s", err, output)
	}
	data, err := os.ReadFile(out)
	if err != nil {
		t.Fatal(err)
	}
	return ParseGmsh("part.msh", data)
}

var formats = []string{"-format msh22", "-format msh22 -bin", "-format msh41", "-format msh41 -bin"}

func TestIntegrationGmshOptions(t *testing.T) {
	for _, format := range formats {
		for _, option := range []string{
			"", "Mesh.SaveParametric = 1;", "Periodic Curve{3} = {-6} Translate{2, 0, 0};",
			"Mesh.NbPartitions = 3;", "Mesh.NbPartitions = 2; Mesh.PartitionCreateGhostCells = 1;",
		} {
			t.Run(format+" "+option, func(t *testing.T) {
				m, err := runGmsh(t, string(sample(t, "two.geo"))+option, strings.Fields("-2 -clscale 0.3 "+format)...)
				if err != nil {
					t.Fatal(err)
				}
				checkTwoSquares(t, m)
			})
		}
	}
}

func TestIntegrationGmshRefusals(t *testing.T) {
	const kernel = `SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.5;`
	const square = kernel + "Rectangle(1) = {0, 0, 0, 1, 1};"
	for _, format := range formats {
		for want, geometry := range map[string]string{
			"prisms":         square + "Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; }",
			"higher order":   square + "Mesh.ElementOrder = 5;",
			"no triangles":   square + "Physical Curve(1) = {1, 2};",
			"share no nodes": square + "Rectangle(2) = {1, 0, 0, 1, 1};",
			"overlap":        square + "Disk(2) = {0.5, 0.5, 0, 0.3};",
			"not planar":     square + "Rotate {{1, 0, 0}, {0, 0, 0}, 1} { Surface{1}; }",
		} {
			if _, err := runGmsh(t, geometry, strings.Fields("-3 "+format)...); err == nil ||
				!strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", format, err, want)
			}
		}
	}
	for format, want := range map[string]string{"msh1": "version 1", "msh3": "version 3", "msh40": "version 4 "} {
		if _, err := runGmsh(t, square, "-2", "-format", format); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A disc and a cylinder of second order have their sizes to a few parts in 10⁴, unless some nodes are out of order.
func TestIntegrationGmshElements(t *testing.T) {
	const disc = `SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.3; Disk(1) = {0, 0, 0, 1};`
	const quadrangles = "Mesh.RecombinationAlgorithm = 3; Recombine Surface{1};"
	for shape, geometry := range map[*element.Shape]string{
		element.Triangle:    disc,
		element.Quadrangle:  disc + quadrangles,
		element.Tetrahedron: disc + "Extrude {0, 0, 1} { Surface{1}; }",
		element.Hexahedron:  disc + quadrangles + "Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; }",
	} {
		for i, format := range formats {
			options := fmt.Sprintf("Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = %d;", i/2)
			m, err := runGmsh(t, geometry+options, strings.Fields("-3 "+format)...)
			if err != nil {
				t.Fatal(shape.Name, err)
			}
			for _, m := range []*Mesh{m, m.WithOrder(2).VerticesFirst(), m.Refined()} {
				checkInvariants(t, m)
				if size := length(m, &m.Cells); m.Cells.At(0).Shape != shape || math.Abs(size/math.Pi-1) > 2e-4 {
					t.Errorf("%s, %s: %s of size %v", shape.Plural, format, m.Cells.At(0).Plural, size)
				}
			}
		}
	}
}
