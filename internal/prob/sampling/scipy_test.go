//go:build integration

package sampling

import (
	"encoding/binary"
	"os/exec"
	"testing"
)

// The script prints SciPy's first points, and then its direction numbers, which reach the digits that
// only late points use.
const scipyPoints = `
import sys
from scipy.stats import qmc
engine = qmc.Sobol(1024, scramble=False, bits=30)
sys.stdout.buffer.write((engine.random(1024) * 2**30).astype("<u4").tobytes())
sys.stdout.buffer.write(engine._sv.astype("<u4").tobytes())
`

func TestIntegrationUnscrambledPointsEqualSciPys(t *testing.T) {
	const n = 1024
	output, err := exec.Command("/usr/bin/python3", "-c", scipyPoints).Output()
	if err != nil {
		t.Fatalf("python3-scipy is needed: %v", err)
	}
	var want struct {
		Points     [n][MaxSobolDimension]uint32
		Directions [MaxSobolDimension][sobolDigits]uint32
	}
	if _, err := binary.Decode(output, binary.LittleEndian, &want); err != nil {
		t.Fatal(err)
	}
	for d := range MaxSobolDimension {
		v := &directions()[d]
		if *v != want.Directions[d] {
			t.Fatalf("the direction numbers of dimension %d differ", d)
		}
		for i := range n {
			if got := sobolPoint(v, i); got != want.Points[i][d] {
				t.Fatalf("point %d, dimension %d: got %d, want %d", i, d, got, want.Points[i][d])
			}
		}
	}
}
