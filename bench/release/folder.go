//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// folder is where one build does one job.
type folder struct {
	binary, dir string
	prepared    map[string]bool // the files that were there before the timed command
}

// newFolder has the default pipeline of the build author, and the pipelines of many stages.
func newFolder(binary, author string) (*folder, error) {
	dir, err := os.MkdirTemp("", "vmcpipe-bench")
	if err != nil {
		return nil, err
	}
	for _, count := range []int{250, 1000} {
		path := filepath.Join(dir, fmt.Sprint(count, ".yaml"))
		if err := os.WriteFile(path, []byte(manyStages(count)), 0o666); err != nil {
			return nil, err
		}
	}
	_, _, err = (&folder{binary: author, dir: dir}).run("init")
	return &folder{binary: binary, dir: dir, prepared: map[string]bool{}}, err
}

func (f *folder) remove() { _ = os.RemoveAll(f.dir) }

func (f *folder) run(args string) (out []byte, cpuSeconds float64, err error) {
	var messages strings.Builder
	cmd := exec.Command(f.binary, strings.Fields(args)...)
	cmd.Dir = f.dir
	cmd.Stderr = &messages
	out, err = cmd.Output()
	if err != nil {
		return nil, 0, fmt.Errorf("%s %s: %w\n%s", f.binary, args, err, &messages)
	}
	return out, (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), nil
}

func (f *folder) eachFile(visit func(path string) error) error {
	return filepath.WalkDir(f.dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return visit(path)
	})
}

func (f *folder) prepare(commands []string) error {
	for _, args := range commands {
		if _, _, err := f.run(args); err != nil {
			return err
		}
	}
	return f.eachFile(func(path string) error {
		f.prepared[path] = true
		return nil
	})
}

// time first takes away what an earlier repeat has left, so that none of it is cached.
func (f *folder) time(args string) (cpuSeconds float64, err error) {
	err = f.eachFile(func(path string) error {
		if f.prepared[path] {
			return nil
		}
		return os.Remove(path)
	})
	if err == nil {
		_, cpuSeconds, err = f.run(args)
	}
	return cpuSeconds, err
}

func (f *folder) measuredError(args string) (float64, error) {
	out, _, err := f.run(args)
	if err != nil {
		return 0, err
	}
	var printed struct {
		Stages struct {
			Errors struct{ Summary struct{ Error float64 } }
		}
	}
	err = json.Unmarshal(out, &printed)
	return printed.Stages.Errors.Summary.Error, err
}
