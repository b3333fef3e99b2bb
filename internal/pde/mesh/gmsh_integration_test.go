//go:build integration

package mesh

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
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
			"quadrangles":            square + "Recombine Surface{1};",
			"second-order triangles": square + "Mesh.ElementOrder = 2;",
			"higher order":           square + "Mesh.ElementOrder = 5;",
			"no triangles":           square + "Physical Curve(1) = {1};",
			"share no nodes":         square + "Rectangle(2) = {1, 0, 0, 1, 1};",
			"overlap":                square + "Disk(2) = {0.5, 0.5, 0, 0.3};",
			"not planar":             square + "Rotate {{1, 0, 0}, {0, 0, 0}, 1} { Surface{1}; }",
			"tetrahedra":             kernel + "Box(1) = {0, 0, 0, 1, 1, 1};",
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
