//go:build integration

package kolmogorov

import "testing"

func TestIntegrationTenDimensions(t *testing.T) {
	coarse := chainOfSprings(10).errorAfter(t, 0.05, 20, 1e4, 1)
	fine := chainOfSprings(10).errorAfter(t, 0.05, 20, 1e5, 1)
	if fine > 0.05 || fine >= coarse {
		t.Errorf("error %g on 10⁴ points and %g on 10⁵", coarse, fine)
	}
}

func TestIntegrationDoubleWell(t *testing.T) {
	for _, count := range []int{1e4, 1e5} {
		if e := doubleWellError(t, first, 2, 0.05, 20, count, 1); e > 0.04 {
			t.Errorf("error %g on %d points", e, count)
		}
	}
}
