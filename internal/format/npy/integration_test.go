//go:build integration

package npy

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func python(t *testing.T, script string, input []byte, args ...string) []byte {
	t.Helper()
	cmd := exec.Command("/usr/bin/python3", append([]string{"-c", "import io, sys, numpy as np\n" + script},
		args...)...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return out
}

func TestIntegrationNumPyReadsOurs(t *testing.T) {
	data, _ := example()
	python(t, `
z = np.load(io.BytesIO(sys.stdin.buffer.read()))
assert np.array_equal(z["u"], np.arange(15000).reshape(3, 5000) / 7)
assert z["one"].shape == () and z["one"] == 2.5 and z["none"].shape == (0, 2)
assert z["ranks"].dtype == np.int64 and list(z["ranks"]) == [1, -4]
assert list(z["names"]) == ["gr\u00f6\u00dfe", ""]
`, data)
}

func TestIntegrationWeReadNumPys(t *testing.T) {
	folder := t.TempDir()
	python(t, `
arrays = {}
for kind in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8".split():
    for end, mark in ("little", "<"), ("big", ">"):
        for order in "CF":
            a = np.arange(24).reshape(2, 3, 4) - (0 if kind[0] == "u" else 5)
            arrays[f"{kind}_{end}_{order}"] = a.astype(mark + kind, order=order)
np.savez(sys.argv[1] + "/plain", **arrays)
np.savez_compressed(sys.argv[1] + "/compressed", **arrays)
halves = np.arange(65536, dtype="u2").view("f2")
halves = halves[~np.isnan(halves)]
np.savez(sys.argv[1] + "/halves", halves, halves.astype(float))
for version in 1, 2, 3:
    with open(f"{sys.argv[1]}/{version}.npy", "wb") as f:
        np.lib.format.write_array(f, np.array([True, False]), (version, 0))
`, nil, folder)
	read := func(name string) []byte { return must(os.ReadFile(filepath.Join(folder, name))) }
	members := append(must(ParseArchive(read("plain.npz"))), must(ParseArchive(read("compressed.npz")))...)
	if len(members) != 2*11*4 {
		t.Errorf("%d arrays", len(members))
	}
	for _, m := range members {
		want := make([]float64, 24)
		for i := range want {
			want[i] = float64(i)
			if !strings.HasPrefix(m.Name, "u") {
				want[i] -= 5
			}
		}
		if m.Err != nil || !slices.Equal(m.Shape, []int{2, 3, 4}) || !slices.Equal(m.Values, want) {
			t.Errorf("got %v", m)
		}
	}
	if halves := must(ParseArchive(read("halves.npz"))); !slices.Equal(halves[0].Values, halves[1].Values) {
		t.Error("half-precision numbers differ")
	}
	for _, name := range []string{"1.npy", "2.npy", "3.npy"} {
		if a := must(Parse(read(name))); !slices.Equal(a.Values, []float64{1, 0}) {
			t.Errorf("%s gave %v", name, a)
		}
	}
}
