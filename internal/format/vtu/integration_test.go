//go:build integration

package vtu_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

func TestIntegrationMeshioReadsTheValues(t *testing.T) {
	data, _ := example(t)
	path := filepath.Join(t.TempDir(), "fields.vtu")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	const script = `
import sys, meshio, numpy as np
m = meshio.read(sys.argv[1])
x, y, z = m.points.T
corners = m.points[m.cells_dict["triangle"]]
areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
assert len(x) == 16 and not z.any() and len(areas) == 18 and np.allclose(areas, 1 / 18)
np.testing.assert_allclose(m.point_data["mean"], x + 10 * y, rtol=1e-15)
np.testing.assert_array_equal(m.point_data[sys.argv[2]], np.where(x == 0, np.nan, 1 / 3))
`
	if out, err := exec.Command("/usr/bin/python3", "-c", script, path, oddName).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
