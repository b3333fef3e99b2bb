// Package command runs a user's program on a batch of samples.
//
// Each call has a scratch folder as its working directory, and a process group of its own that does not
// outlive the call. No shell is involved. The program reads a CSV file with a header and a row per
// sample, and writes a row per sample, as text or as .npy content.
package command

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	inputMark, outputMark = "{input}", "{output}"
	inputName, outputName = "vmcpipe-input.csv", "vmcpipe-output.csv"
)

// Config describes the program.
type Config struct {
	// Argv is the program and its arguments, in which {input} and {output} stand for the two files.
	Argv []string
	// Dir is the pipeline's folder, to which the paths in Argv and Depends are relative.
	Dir string
	// Depends are files and folders that appear in the scratch folder under their relative names.
	Depends []string
	// Timeout bounds one call; zero is no limit.
	Timeout time.Duration
	// Names are the parameters', for the input's header.
	Names []string
}

// Output has a row of Width values per sample. Values may be NaN or infinite.
type Output struct {
	// Names is nil if the output has no header.
	Names  []string
	Width  int
	Values []float64
}

// CallError means that the program ran and gave no usable output, which other samples or another try
// may change. Any other error of Call would meet every sample.
type CallError struct {
	// Reason is one line. Log is the end of the program's standard error, or of its standard output if it
	// wrote only there.
	Reason, Log string
}

func (e *CallError) Error() string {
	if e.Log == "" {
		return e.Reason
	}
	return e.Reason + "; it last wrote:\n    " + strings.ReplaceAll(e.Log, "\n", "\n    ")
}

// Check finds the program and its dependencies, without running it.
func Check(c Config) error {
	if _, err := c.program(); err != nil {
		return err
	}
	for _, name := range c.Depends {
		if _, err := os.Stat(c.path(name)); err != nil {
			return fmt.Errorf("depends: %w", err)
		}
	}
	return nil
}

// path is the absolute path of a name that is relative to the pipeline.
func (c Config) path(name string) string {
	if !filepath.IsAbs(name) {
		name = filepath.Join(c.Dir, name)
	}
	if absolute, err := filepath.Abs(name); err == nil {
		return absolute
	}
	return name
}

// program looks for a bare name beside the pipeline and then on the PATH. Links are not resolved, since
// a virtual environment's python is one.
func (c Config) program() (string, error) {
	if len(c.Argv) == 0 || c.Argv[0] == "" {
		return "", errors.New(`the command names no program; write it like [python3, solver.py, "{input}", "{output}"]`)
	}
	name := c.Argv[0]
	if found, err := exec.LookPath(c.path(name)); err == nil {
		return found, nil
	}
	bare := filepath.Base(name) == name
	if found, err := exec.LookPath(name); err == nil && bare {
		return found, nil
	}
	switch info, err := os.Stat(c.path(name)); {
	case err == nil && info.IsDir():
		return "", fmt.Errorf("the program %q is a folder", name)
	case err == nil:
		return "", fmt.Errorf("the program %q is not executable; make it so with chmod +x, or put its interpreter before it", name)
	case strings.Contains(name, " ") && len(c.Argv) == 1:
		return "", fmt.Errorf(`there is no program %q; no shell splits the command, so list its words: [python3, solver.py, "{input}", "{output}"]`, name)
	case bare:
		return "", fmt.Errorf("there is no program %q on the PATH or beside the pipeline; install it, or give its path", name)
	case errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("there is no program %q; it was looked for at %s", name, c.path(name))
	default:
		return "", fmt.Errorf("the program %q: %w", name, err)
	}
}

// Call runs the program once, on the samples in y, each of len(c.Names) values. If ctx ends first, so
// does the program, and the error is ctx's.
func Call(ctx context.Context, c Config, y []float64) (Output, error) {
	if len(y) == 0 || len(c.Names) == 0 || len(y)%len(c.Names) != 0 {
		return Output{}, fmt.Errorf("%d values are no batch of samples of %d parameters", len(y), len(c.Names))
	}
	if err := ctx.Err(); err != nil {
		return Output{}, err
	}
	program, err := c.program()
	if err != nil {
		return Output{}, err
	}
	root, err := os.MkdirTemp("", "vmcpipe-call-")
	if err != nil {
		return Output{}, fmt.Errorf("making a scratch folder: %w; set TMPDIR to a folder that can be written", err)
	}
	defer os.RemoveAll(root)
	scratch, args, err := c.furnish(root)
	if err != nil {
		return Output{}, fmt.Errorf("filling the scratch folder: %w", err)
	}
	input, output := filepath.Join(scratch, inputName), filepath.Join(scratch, outputName)
	if err := writeInput(input, c.Names, y); err != nil {
		return Output{}, fmt.Errorf("writing the solver's input: %w", err)
	}
	// Forward slashes survive inside a quoted string of a script, on Windows too.
	marks := strings.NewReplacer(inputMark, filepath.ToSlash(input), outputMark, filepath.ToSlash(output))
	for i := range args {
		args[i] = marks.Replace(args[i])
	}

	cmd := exec.Command(program, args...)
	cmd.Dir = scratch
	end, err := run(ctx, cmd, c.Timeout)
	if err != nil {
		return Output{}, err
	}
	var out Output
	if err = end.failure; err == nil {
		out, err = readOutput(output, len(y)/len(c.Names))
	}
	switch {
	case err == nil:
		return out, nil
	case errors.Is(err, errNoOutput) && !slices.ContainsFunc(c.Argv, func(arg string) bool { return strings.Contains(arg, outputMark) }):
		return Output{}, fmt.Errorf(`%s %w, and is not told where to; add "%s" to the command`, c.Argv[0], err, outputMark)
	}
	// Without the scratch folder's random name, equal failures read the same.
	plain := strings.NewReplacer(scratch+string(filepath.Separator), "", root, "")
	return Output{}, &CallError{Reason: c.Argv[0] + " " + plain.Replace(err.Error()), Log: plain.Replace(end.log)}
}

func writeInput(path string, names []string, y []float64) error {
	rows := [][]string{names}
	for sample := range slices.Chunk(y, len(names)) {
		row := make([]string, len(sample))
		for i, v := range sample {
			row[i] = strconv.FormatFloat(v, 'g', -1, 64)
		}
		rows = append(rows, row)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(csv.NewWriter(file).WriteAll(rows), file.Close())
}
