//go:build integration

package asd

import "testing"

func TestIntegrationAffine(t *testing.T) {
	p := solveAffine(t, 2)
	fit, err := Fit(t.Context(), p.bases, p.y, p.v, nil, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if e := p.freshError(fit); e > 3e-3 {
		t.Errorf("error %g on fresh samples after %d sweeps", e, fit.Sweeps)
	}
}
