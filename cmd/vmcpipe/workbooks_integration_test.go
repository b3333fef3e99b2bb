//go:build integration

package main

import (
	"slices"
	"testing"
)

// writeTables saves the same runs in many ways. openpyxl keeps 16 digits, so the numbers have no more.
const writeTables = `
import datetime, gzip
import numpy as np, openpyxl, scipy.io
random = np.random.default_rng(1)
runs = random.random((50, 3)) * [1, 1, 10.0] ** random.integers(-200, 200, (50, 3))
runs = np.array([[float("%.16g" % v) for v in row] for row in runs])
a, b, u = runs.T
np.savez("want.npz", y=runs[:, :2], u=u)

book = openpyxl.Workbook()
book.active.append(["version", 2])
sheet = book.create_sheet("Runs")
sheet.append(["Beam runs"])
sheet.merge_cells("A1:D1")
sheet.append(["day", "b [m]", "a", "=u", "twice"])
sheet["D2"].data_type = "s"
for i, row in enumerate(runs):
    sheet.append([datetime.date(2025, 3, 3), row[1], row[0], row[2], f"=2*C{i + 3}"])
    sheet.cell(i + 3, 2).number_format = "0%"
    sheet.cell(i + 3, 3).number_format = "0.0"
book.save("runs.xlsx")

named = {"a": a, "b": b, "u": u}
scipy.io.savemat("rows.mat", {**named, "note": "beam", "z": 1j, "cells": np.array([1, "x"], object)})
scipy.io.savemat("columns.mat", named, oned_as="column", do_compression=True)
scipy.io.savemat("four.mat", {**named, "note": "beam"}, format="4")
scipy.io.savemat("struct.mat", {"runs": named})
scipy.io.savemat("structs.mat", {"runs": np.rec.fromarrays([b, a, u], names="b,a,u")})
scipy.io.savemat("matrix.mat", {"data": runs}, do_compression=True)
scipy.io.savemat("blocks.mat", {"y": runs[:, :2], "u": u})
scipy.io.savemat("named.mat", {"y": runs[:, 1::-1], "u": u, "parameter_names": np.array(["b", "a"], object)})
np.savetxt("runs.txt.gz", runs, header="a b u")
`

const readExport = `
import numpy as np, openpyxl
header, *rows = openpyxl.load_workbook("out.xlsx").active.rows
assert [(c.value, c.data_type) for c in header] == [("a", "s"), ("b", "s"), ("=u", "s")], header
want = np.load("want.npz")
assert np.array_equal([[c.value for c in row] for row in rows], np.c_[want["y"], want["u"]])
`

func TestIntegrationWorkbooksAndMATLABFilesAreReadExactly(t *testing.T) {
	w := newWorkspace(t, `
parameters:
  - {name: a, distribution: uniform, min: 0, max: 1}
  - {name: b, distribution: uniform, min: 0, max: 1}
stages:
  runs: {kind: import, file: runs.xlsx, sheet: Runs, outputs: ["=u"]}
`)
	w.mustProgram(debianPython, "-c", writeTables)
	want := w.arrays("want.npz")
	wantRuns := func(file string, args ...string) {
		w.run(args...)
		got := w.export("runs", args...)
		if !slices.Equal(got["y"].Values, want["y"].Values) || !slices.Equal(got["u"].Values, want["u"].Values) {
			t.Errorf("%s is not read exactly", file)
		}
	}
	wantRuns("runs.xlsx")
	w.must("export", "pipeline.yaml", "runs", "-o", "out.xlsx")
	w.mustProgram(debianPython, "-c", readExport)
	w.fails(2, runArgs("--set", "stages.runs.outputs=[twice]"), `sheet "Runs", row 3, column E`, "not its result")
	for _, file := range []string{"rows.mat", "columns.mat", "four.mat", "struct.mat", "structs.mat", "matrix.mat",
		"blocks.mat", "named.mat", "runs.txt.gz"} {
		wantRuns(file, "--set", "stages.runs={kind: import, outputs: [u], file: "+file+"}")
	}
}
