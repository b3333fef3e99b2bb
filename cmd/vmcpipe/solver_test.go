package main

import (
	"encoding/csv"
	"fmt"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

// fakeSolver is a user's program: solver INPUT OUTPUT. It gives the sum and the
// product of each row, and logs a line per sample to $SOLVER_LOG. Where the first
// parameter is above $SOLVER_LIMIT, $SOLVER_FAULT says what goes wrong: crash, nan,
// once (a crash on the first try), or hold (it waits while the file $SOLVER_LOG.hold exists).
func fakeSolver() {
	input, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(input))).ReadAll()
	if err != nil {
		log.Fatal(err)
	}
	logPath, fault := os.Getenv("SOLVER_LOG"), os.Getenv("SOLVER_FAULT")
	limit, _ := strconv.ParseFloat(os.Getenv("SOLVER_LIMIT"), 64)
	earlier, _ := os.ReadFile(logPath)
	output := "sum,product\n"
	logged := ""
	crash := false
	for _, row := range rows[1:] {
		sum, product := 0.0, 1.0
		for _, cell := range row {
			y, _ := strconv.ParseFloat(cell, 64)
			sum = sum + y
			product = product * y
		}
		if first, _ := strconv.ParseFloat(row[0], 64); first > limit {
			crash = crash || fault == "crash" || fault == "once" && !strings.Contains(string(earlier), row[0])
			for _, err := os.Stat(logPath + ".hold"); fault == "hold" &&
				err == nil; _, err = os.Stat(logPath + ".hold") {
				time.Sleep(10 * time.Millisecond)
			}
			if fault == "nan" {
				sum, _ = strconv.ParseFloat("nan", 64)
			}
		}
		output = output + fmt.Sprintf("%v,%v\n", sum, product)
		logged = logged + row[0] + " " + os.Getenv("SLURMD_NODENAME") + "\n"
	}
	if file, err := os.OpenFile(logPath, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666); err == nil {
		_, _ = file.WriteString(logged)
		_ = file.Close()
	}
	if crash {
		log.Fatal("the iteration diverged")
	}
	if err := os.WriteFile(os.Args[2], []byte(output), 0o666); err != nil {
		log.Fatal(err)
	}
}

// solves counts the samples that the solver was given, and the distinct ones among them.
func (w *workspace) solves() (all, distinct int) {
	data, _ := os.ReadFile(w.path("solver.log"))
	var samples []string
	for line := range strings.Lines(string(data)) {
		samples = append(samples, strings.Fields(line)[0])
	}
	slices.Sort(samples)
	return len(samples), len(slices.Compact(samples))
}

const commandPipeline = `
parameters:
  - {name: a, distribution: uniform, min: 0, max: 1}
  - {name: two, distribution: constant, value: 2}
  - {name: b, distribution: normal, mean: 3, std: 0.5}
problem:
  command: [solver, "{input}", "{output}"]
  batch: 10
stages:
  train:     {kind: sample, count: 64}
  solved:    {kind: solve, from: train}
  surrogate: {kind: reconstruct, from: solved}
  moments:   {kind: moments, from: surrogate}
`
