//go:build integration

package main

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestIntegrationTheManualsNumPyEvaluatesEveryFamily(t *testing.T) {
	w := newFamiliesWorkspace(t)
	w.run()
	w.export("fit")
	solved := w.export("solved")
	w.mustProgram(debianPython, "-c", snippet(t, "commands.md", "python")+`
f = np.load("fit.npz")
assert "log" not in f, "a script that knows no origins would pass"
np.savez("numpy.npz", u=evaluate(f, np.load("solved.npz")["y"]))`)
	distance := floats.Distance(w.arrays("numpy.npz")["u"].Values, solved["u"].Values, math.Inf(1))
	atMost(t, "the manual's NumPy against the formula", distance, 1e-6)
}
