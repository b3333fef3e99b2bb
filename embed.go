// Package vmcpipe holds the example pipelines that are built into the program.
// The program itself is in cmd/vmcpipe.
package vmcpipe

import "embed"

// Examples has pipeline.yaml and the folder examples.
//
//go:embed pipeline.yaml examples/*/*.yaml examples/heat/plate.* examples/python/solver.py examples/spreadsheet/runs.csv
var Examples embed.FS
