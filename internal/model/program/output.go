package program

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"vmcpipe/internal/format/npy"
	"vmcpipe/internal/format/table"
	"vmcpipe/internal/format/textfile"
)

var errNoOutput = errors.New("ended without writing its output file")

// readOutput reads the results of n samples. Its errors continue a sentence that begins with the program.
func readOutput(path string, n int) (Output, error) {
	info, err := os.Stat(path)
	if err != nil {
		path += ".npy" // numpy.save adds this to any other name
		info, err = os.Stat(path)
	}
	switch {
	case err != nil || !info.Mode().IsRegular():
		return Output{}, errNoOutput
	case info.Size() == 0:
		return Output{}, errors.New("left its output file empty")
	}
	data, err := textfile.ReadBytes(path, table.MaxBytes)
	var out Output
	if err == nil {
		out, err = parseOutput(data, n)
	}
	if err != nil {
		return Output{}, fmt.Errorf("wrote a result that cannot be read: %w", err)
	}
	if rows := len(out.Values) / out.Width; rows != n {
		return Output{}, fmt.Errorf("wrote a table of %d × %d values for a batch of %d; "+
			"it must write one row for each row of its input", rows, out.Width, n)
	}
	return out, nil
}

func parseOutput(data []byte, n int) (Output, error) {
	if n == 1 && bytes.HasPrefix(data, []byte(npy.Magic)) {
		if array, err := npy.Parse(data); err == nil && len(array.Shape) == 1 && len(array.Values) > 0 {
			return Output{Width: len(array.Values), Values: array.Values}, nil
		}
	}
	t, err := table.ParseLenient(outputMark, data)
	if err != nil {
		return Output{}, err
	}
	names, values, err := t.Outputs(nil, nil)
	if err != nil {
		return Output{}, err
	}
	if len(values) == 0 {
		return Output{}, errors.New(outputMark + " has no column of numbers")
	}
	return Output{Names: names, Width: len(values) / t.Rows(), Values: values, Warnings: t.Warnings()}, nil
}
