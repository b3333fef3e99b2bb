package model

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"vmcpipe/internal/command"
	"vmcpipe/internal/config"
	"vmcpipe/internal/param"
)

const maxDependencies = 10_000

// commandProblem is any program.
type commandProblem struct {
	Command []string `json:"command" required:"true" doc:"The program and its arguments, in which {input} and {output} stand for its two files. No shell is involved."`
	Depends []string `json:"depends,omitempty" doc:"Files and folders whose content is part of the cache key."`
	outside
}

func (p *commandProblem) load(m *Model, node *config.Node) error {
	if len(p.Command) == 0 || p.Command[0] == "" {
		return node.At("command").Errorf(`expected the program and its arguments, such as [python3, solver.py, "{input}", "{output}"]`)
	}
	advice := ""
	if !slices.ContainsFunc(p.Command, func(argument string) bool { return strings.Contains(argument, "{output}") }) {
		advice = "\nNo argument of the command has {output}, so the program is not told where to write; add \"{input}\" and \"{output}\"."
	}
	files, hashes, err := p.trackDependencies(m, node)
	if err != nil {
		return err
	}
	for _, argument := range p.Command[:min(2, len(p.Command))] {
		info, err := os.Stat(m.Path(argument))
		if err == nil && info.Mode().IsRegular() && !filepath.IsAbs(argument) && !slices.Contains(files, filepath.Clean(argument)) {
			m.Warnings = append(m.Warnings, fmt.Sprintf("%s is not in the problem's depends, so after a change to it the old solutions would still be used; add it", argument))
		}
	}
	settings := command.Config{Argv: p.Command, Dir: m.dir, Depends: p.Depends, Timeout: time.Duration(p.Timeout), Names: param.Names(m.Parameters)}
	// Not at load: cached results are of use on a machine without the program.
	check := sync.OnceValue(func() error { return command.Check(settings) })
	m.Description = "The program " + strings.Join(p.Command, " ")
	key := map[string]any{"command": p.Command, "depends": hashes, "parameters": settings.Names}
	return m.useOutside(&p.outside, node, key, func(ctx context.Context, y []float64) (*Solved, string, error) {
		if err := check(); err != nil {
			if strings.Contains(p.Command[0], " ") {
				err = fmt.Errorf("%w. No shell splits %q: make each argument an item of the list", err, p.Command[0])
			}
			return nil, "", node.At("command").Errorf("%v", err)
		}
		out, err := command.Call(ctx, settings, y)
		if err := m.unchanged(ctx, files); err != nil {
			return nil, "", err
		}
		var failure *command.CallError
		if errors.As(err, &failure) {
			return nil, failure.Error() + advice, nil
		} else if err != nil {
			return nil, "", err
		}
		return &Solved{Names: out.Names, Width: out.Width, Values: out.Values}, "", nil
	})
}

// trackDependencies lists the files of depends, and for the key their hashes, each with its name within its folder.
func (p *commandProblem) trackDependencies(m *Model, node *config.Node) (files, hashes []string, err error) {
	for _, entry := range p.Depends {
		found, err := filesBelow(m, filepath.Clean(entry))
		if err != nil {
			return nil, nil, node.At("depends").Errorf("%v", err)
		}
		for _, path := range found {
			hash, err := m.Track(path)
			if err != nil && strings.ContainsAny(entry, "*?") {
				return nil, nil, node.At("depends").Errorf("%q has a wildcard, which is not expanded; list the files, or name their folder", entry)
			} else if err != nil {
				return nil, nil, node.At("depends").Errorf("%v", err)
			}
			name, _ := filepath.Rel(filepath.Dir(filepath.Clean(entry)), path) // the one lies below the other
			files, hashes = append(files, path), append(hashes, filepath.ToSlash(name)+" "+hash)
		}
	}
	slices.Sort(hashes)
	return files, slices.Compact(hashes), nil
}

// filesBelow is the path itself, or the files in that folder less hidden ones and Python's caches.
func filesBelow(m *Model, path string) (files []string, err error) {
	if info, err := os.Stat(m.Path(path)); err != nil || !info.IsDir() {
		return []string{path}, nil //nolint:nilerr // Track says what is wrong with it
	}
	err = fs.WalkDir(os.DirFS(m.Path(path)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		passedOver := name != "." && strings.HasPrefix(entry.Name(), ".") || entry.Name() == "__pycache__"
		switch {
		case passedOver && entry.IsDir():
			return fs.SkipDir
		case len(files) == maxDependencies:
			return fmt.Errorf("%s holds more than %d files, which is the limit; name only those that matter", path, maxDependencies)
		case !passedOver && !entry.IsDir():
			files = append(files, filepath.Join(path, name))
		}
		return nil
	})
	return files, err
}
