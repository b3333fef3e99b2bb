package main

import "testing"

func TestAReportOpensWithSampleMomentsWhereThereIsNoSurrogate(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, `
problem: {preset: affine, mesh: 4}
quantities: {total: {integral: all}}
stages:
  points:  {kind: sample, count: 16}
  solved:  {kind: solve, from: points}
  moments: {kind: moments, from: solved}
  report:  {kind: report}`)
	w.run()
	wantAll(t, w.read("report.html"), "Plain sample statistics, from 16 solves.", "Mean ± standard deviation")
}
