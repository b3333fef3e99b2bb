//go:build integration

package equation

import (
	"os/exec"
	"path/filepath"
	"testing"
)

func TestIntegrationAgreesWithFEniCS(t *testing.T) {
	meshPath, referencePath := runFEniCS(t, "part.geo", "0.15", "reference.py")
	compareWithFEniCS(t, meshPath, referencePath)
	meshPath, referencePath = runFEniCS(t, "solid.geo", "0.18", "solid.py")
	compareSolidWithFEniCS(t, meshPath, referencePath)
}

func runFEniCS(t *testing.T, geometry, scale, script string) (meshPath, referencePath string) {
	t.Helper()
	dir := t.TempDir()
	meshPath, referencePath = filepath.Join(dir, "part.msh"), filepath.Join(dir, "fenics.json")
	// FEniCS starts Open MPI, whose daemon fails where there is only loopback.
	t.Setenv("OMPI_MCA_ess_singleton_isolated", "1")
	for _, command := range [][]string{
		{"gmsh", "-3", "-bin", "-clscale", scale, "testdata/" + geometry, "-o", meshPath},
		{"/usr/bin/python3", "testdata/" + script, meshPath, referencePath}, // the Python that has Debian's packages
	} {
		if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command[0], err, output)
		}
	}
	return meshPath, referencePath
}
