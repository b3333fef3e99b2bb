package main

import (
	"fmt"
	"math"
	"os"
	"testing"
)

func TestATableBecomesAReportInTwoCommands(t *testing.T) {
	w := newWorkspace(t, "mine")
	text := "run;span: l [m];\"\"\"true\"\" load\";plies;status;sag, tip\n"
	for i := range 120 {
		span, load, plies := 1+math.Mod(float64(i)*math.Phi, 1), 2*math.Mod(float64(i)*math.Sqrt2, 1), 4+i%3
		text += fmt.Sprintf("%d;%.6f;%.6f;%d;ok;%.6f\n", i+1, span, load, plies, span*load+float64(plies))
	}
	w.write("my runs.csv", text)
	w.fails(2, []string{"init", "--from", "my runs.csv"}, "exists already")
	wantAll(t, w.read("pipeline.yaml"), "mine")
	check(t, os.Remove(w.path("pipeline.yaml")))
	w.must("init", "--from", "my runs.csv")
	wantAll(t, w.read("pipeline.yaml"), "uniform, min: 1, max: 2}  # GUESS", "integer, min: 4, max: 6")
	w.run()
	wantAll(t, w.read("report.html"), "sag, tip")
	near(t, "the mean", w.export("moments")["mean"].Values[0], 1.5+5, 1e-4)

	w.must("export", "pipeline.yaml", "runs", "-o", "runs.xlsx")
	again := w.run("--set", "stages.runs.file=runs.xlsx", "--set", "stages.runs.sheet=Sheet1")
	if again.Stages["runs"].Digest != w.run().Stages["runs"].Digest {
		t.Error("the exported workbook gives other runs")
	}
	w.fails(2, runArgs("--set", "stages.runs.file=runs.xlsx", "--set", "stages.runs.sheet=Other"), `no sheet "Other"`)
	w.fails(2, []string{"predict", "pipeline.yaml", "surrogate", "--at", "runs.xlsx", "--sheet", "Other"}, "no sheet")
}
