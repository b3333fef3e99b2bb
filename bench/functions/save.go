package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
)

// savedCount is the number of samples that compare.py fits.
const savedCount = 200

// savedSet has row-major points and the values at them.
type savedSet struct {
	Y []float64 `json:"y"`
	U []float64 `json:"u"`
}

// save writes a function's samples for compare.py: a set to fit for each seed, and one to test on.
func save(folder string, f function, method string, first, seeds uint64) error {
	inputs := slices.Clone(f.inputs)
	for m := range inputs {
		inputs[m].Name = fmt.Sprint("x", m+1)
	}
	content := struct {
		Parameters []param.Parameter `json:"parameters"`
		Train      []savedSet        `json:"train"`
		Test       savedSet          `json:"test"`
	}{Parameters: inputs}
	for seed := range seeds {
		y, u := draw(f, method, first+seed, savedCount)
		content.Train = append(content.Train, savedSet{y, u})
	}
	content.Test.Y, content.Test.U = draw(f, sampling.Random, testSeed, testCount)
	text, err := json.Marshal(content)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, f.name+".json"), text, 0o666)
}
