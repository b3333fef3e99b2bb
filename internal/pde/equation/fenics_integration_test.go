//go:build integration

package equation

import (
	"os/exec"
	"path/filepath"
	"testing"
)

func TestIntegrationAgreesWithFEniCS(t *testing.T) {
	dir := t.TempDir()
	meshPath, referencePath := filepath.Join(dir, "part.msh"), filepath.Join(dir, "fenics.json")
	// FEniCS starts Open MPI, whose daemon fails where there is only loopback.
	t.Setenv("OMPI_MCA_ess_singleton_isolated", "1")
	for _, command := range [][]string{
		{"gmsh", "-2", "-bin", "-clscale", "0.15", "testdata/part.geo", "-o", meshPath},
		{"/usr/bin/python3", "testdata/reference.py", meshPath, referencePath}, // the Python that has Debian's packages
	} {
		if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command[0], err, output)
		}
	}
	compareWithFEniCS(t, meshPath, referencePath)
}
