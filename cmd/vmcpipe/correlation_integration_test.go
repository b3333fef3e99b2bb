//go:build integration

package main

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestIntegrationNumPyEvaluatesACorrelatedSurrogate(t *testing.T) {
	w := newWorkspace(t, correlatedPipeline)
	w.run()
	w.export("fit")
	w.export("points")
	w.must("predict", "pipeline.yaml", "fit", "--at", "points.npz", "-o", "predicted.npz")
	w.mustProgram(debianPython, "-c", snippet(t, "commands.md", "python")+`
y = np.delete(np.load("points.npz")["y"], 1, axis=1)
np.savez("numpy.npz", u=evaluate(np.load("fit.npz"), y))`)
	distance := floats.Distance(w.arrays("numpy.npz")["u"].Values, w.arrays("predicted.npz")["u"].Values, 2)
	atMost(t, "the manual's NumPy against predict", distance/math.Sqrt(200), 1e-6)
}
