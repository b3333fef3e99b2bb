package command

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model/inputs"
	"vmcpipe/internal/model/program"
)

// folder is a pipeline's folder, with the inputs that have been found in it.
type folder struct {
	task.Folder
	files *inputs.Tracker
}

const (
	// exportsFile, beside the pipeline, has a line with the hash and the path of each export into a folder of depends.
	exportsFile     = ".vmcpipe-exports"
	maxExportsBytes = 16 << 20

	// A report is known by the content policy at its start, so also one of another pipeline in the same folder.
	reportSignature = `content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'`
	reportHeadBytes = 1024
)

// isOwn is true of what a run writes: stores, reports and logs.
func (f folder) isOwn(path string) bool {
	if slices.Contains(f.Written, path) {
		return true
	}
	if ending := strings.ToLower(filepath.Ext(path)); ending == ".html" || ending == ".htm" {
		return strings.Contains(program.Head(path, reportHeadBytes), reportSignature)
	}
	return isStore(path)
}

func isStore(path string) bool {
	for _, name := range []string{"format", "runs", "tasks", "objects"} {
		if _, err := os.Stat(filepath.Join(path, name)); err != nil {
			return false
		}
	}
	return true
}

func exportLine(f inputs.File) string { return f.Hash + " " + filepath.ToSlash(f.Path) + "\n" }

// exports gives a test for the files that are still as an export wrote them.
func (f folder) exports() func(inputs.File) bool {
	lines := map[string]bool{}
	for line := range strings.Lines(program.Head(filepath.Join(f.Dir, exportsFile), maxExportsBytes)) {
		lines[line] = true
	}
	return func(file inputs.File) bool { return lines[exportLine(file)] }
}

// NoteExport keeps a file that has just been exported from counting as a change to the folder of depends that it
// lies in, if there is one.
func NoteExport(dir string, depends []string, output string) error {
	output, err := filepath.Abs(output)
	if err != nil {
		return err
	}
	files := inputs.New(dir)
	for _, entry := range depends {
		name, err := filepath.Rel(files.Path(entry), output)
		if err != nil || !filepath.IsLocal(name) {
			continue
		}
		file, err := files.Hash(filepath.Join(entry, name))
		if err != nil {
			continue // a pipe, or a device
		}
		if err := appendLine(filepath.Join(dir, exportsFile), exportLine(file)); err != nil {
			return fmt.Errorf("%s lies in depends, so it will have everything solved again; move it (%w)", output, err)
		}
	}
	return nil
}

func appendLine(path, line string) error {
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666)
	if err != nil {
		return err
	}
	if _, err := file.WriteString(line); err != nil {
		file.Close()
		return err
	}
	return file.Close()
}
