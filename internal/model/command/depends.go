package command

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"vmcpipe/internal/model/inputs"
	"vmcpipe/internal/model/program"
)

const maxDependencies = 10_000

// dependencies are the files of depends.
type dependencies struct {
	paths []string
	// hashes go into the cache key, each with the file's name within its folder.
	hashes []string
	// formerHashes are those of the first release, which counted the pipeline file, reports and exports too.
	formerHashes []string
}

// trackDependencies makes the files of depends inputs of the pipeline.
func (f folder) trackDependencies(depends []string, scripts program.Neighbours) (dependencies, error) {
	var d dependencies
	isExport := f.exports()
	isInput := func(file inputs.File) bool {
		if f.Inputs != nil {
			return f.Inputs(file.Path)
		}
		path := f.files.Path(file.Path)
		if path == f.File || isExport(file) {
			return scripts.Mentions(path)
		}
		return !f.isOwn(path)
	}
	for _, entry := range depends {
		entry = filepath.Clean(entry)
		paths, err := f.filesBelow(entry)
		if err != nil {
			return d, err
		}
		for _, path := range paths {
			file, err := f.files.Hash(path)
			if err != nil && strings.ContainsAny(entry, "*?") {
				return d, fmt.Errorf("%q has a wildcard, which is not expanded; "+
					"list the files, or name their folder", entry)
			} else if err != nil {
				return d, err
			}
			name, _ := filepath.Rel(filepath.Dir(entry), path) // the one lies below the other
			line := filepath.ToSlash(name) + " " + file.Hash
			d.formerHashes = append(d.formerHashes, line)
			if path == entry || isInput(file) {
				f.files.Add(file)
				d.paths = append(d.paths, path)
				d.hashes = append(d.hashes, line)
			}
		}
	}
	d.hashes = sortedSet(d.hashes)
	d.formerHashes = sortedSet(d.formerHashes)
	return d, nil
}

func sortedSet(texts []string) []string {
	slices.Sort(texts)
	return slices.Compact(texts)
}

// filesBelow is the path itself, or the files in that folder less hidden ones, Python's caches, stores and logs.
func (f folder) filesBelow(path string) (files []string, err error) {
	if info, err := os.Stat(f.files.Path(path)); err != nil || !info.IsDir() {
		return []string{path}, nil //nolint:nilerr // hashing it says what is wrong
	}
	err = fs.WalkDir(os.DirFS(f.files.Path(path)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		file := filepath.Join(path, name)
		passedOver := strings.HasPrefix(entry.Name(), ".") || entry.Name() == "__pycache__"
		switch {
		case entry.IsDir() && (passedOver || f.isOwn(f.files.Path(file))):
			return fs.SkipDir
		case entry.IsDir() || passedOver:
			return nil
		case len(files) == maxDependencies:
			return fmt.Errorf("%s holds more than %d files, which is the limit; name only those that matter",
				path, maxDependencies)
		}
		files = append(files, file)
		return nil
	})
	return files, err
}
