package model

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model/program"
)

// maxSourceBytes bounds a file that is hashed, at every start, without being listed in depends.
const maxSourceBytes = 1 << 30

// Provenance is what the record of a solve says of the program's files outside depends, by their names and hashes.
// The first release recorded none.
type Provenance struct {
	// Named are the files that the command names. A solve is void once one of them has changed.
	Named map[string]string `json:"named,omitempty"`
	// Beside are those that its scripts seem to use. That is a guess, so a change only gets a warning.
	Beside map[string]string `json:"beside,omitempty"`
	// Written are named files that changed during the call, such as a log.
	Written []string `json:"written,omitempty"`
	// Unsure are named files whose hash was added after the solve, and which are newer than it.
	Unsure []string `json:"unsure,omitempty"`
}

// Sources are the files of a program that depends does not list, as they are now. A solver that is no program has
// none: the methods work on nil.
type Sources struct {
	model  *Model
	named  map[string]source
	beside map[string]source
	// absent are paths that the command may mean, and that are not on this machine.
	absent []string
	// pinned has the hashes that tell this version of the program from others.
	pinned map[string]string

	mu      sync.Mutex
	written map[string]bool
}

type source struct {
	File
	// writable is true of data that the program may write itself, since it is given the original and not a copy.
	writable bool
}

// findSources hashes the files of a program that are not among its dependencies.
func (m *Model) findSources(c program.Config, scripts program.Neighbours, dependencies []string) *Sources {
	s := &Sources{
		model:   m,
		named:   map[string]source{},
		beside:  map[string]source{},
		pinned:  map[string]string{},
		written: map[string]bool{},
	}
	listed := map[string]bool{}
	for _, path := range dependencies {
		listed[m.Path(path)] = true
	}
	names := c.Names()
	for _, f := range c.Files() {
		path := m.Path(f.Name)
		if !listed[path] && !m.folder.isOwn(path) {
			// A relative name leads to the original too after a shell's cd to an absolute path.
			getsOriginal := slices.Contains(names, path) || !program.IsCopied(f.Size)
			s.addNamed(f, !f.Code && getsOriginal)
		}
	}
	for _, f := range scripts.Files {
		if listed[m.Path(f.Name)] || m.Path(f.Name) == m.folder.File {
			continue
		}
		if file, err := m.hash(f.Name); err == nil {
			s.beside[f.Name] = source{File: file, writable: !f.Code}
		}
	}
	for _, name := range names {
		if _, err := os.Stat(m.Path(name)); err != nil {
			s.absent = append(s.absent, name)
		}
	}
	return s
}

func (s *Sources) addNamed(f program.File, writable bool) {
	m := s.model
	if f.Size > maxSourceBytes {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%s is too large to be checked unasked, so after a change to it "+
			"the old solutions would still be used; add it to the problem's depends", f.Name))
		return
	}
	file, err := m.hash(f.Name)
	if err != nil {
		return // a program may be executable and yet not readable
	}
	s.named[f.Name] = source{File: file, writable: writable}
	// A hash that every run may change must stay out of the keys, and out of the inputs that a worker insists on.
	if !writable && (m.folder.Inputs == nil || m.folder.Inputs(f.Name)) {
		s.pinned[f.Name] = file.Hash
		m.add(file)
	}
}

// Recall takes the program's files that are missing here to be as a past run saw them. So a machine without the
// program finds the solves of the version that ran last.
func (s *Sources) Recall(past []task.File) {
	for _, file := range past {
		if slices.Contains(s.absent, file.Path) {
			s.pinned[file.Path] = file.Hash
			s.model.add(File{File: file})
		}
	}
}

// versionKey is the key of a problem for this version of the program alone.
func (s *Sources) versionKey(problem json.RawMessage) json.RawMessage {
	key, _ := json.Marshal(map[string]any{"problem": problem, "sources": s.pinned}) // cannot fail
	return key
}

// afterCall makes sure that no result is recorded with the hash of a file's older content.
func (s *Sources) afterCall(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, file := range s.named {
		if s.written[name] || !s.model.differs(ctx, file.File) {
			continue
		}
		if !file.writable || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), changedError(name))
		}
		s.written[name] = true
	}
	for name, file := range s.beside {
		if file.writable && !s.written[name] && s.model.differs(ctx, file.File) {
			s.written[name] = true
		}
	}
	return nil
}

// Provenance describes the solves that this process has made.
func (s *Sources) Provenance() Provenance {
	if s == nil {
		return Provenance{}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var p Provenance
	for _, name := range slices.Sorted(maps.Keys(s.named)) {
		if s.written[name] {
			p.Written = append(p.Written, name)
		} else {
			p.Named = withHash(p.Named, s.named[name])
		}
	}
	for name, file := range s.beside {
		if !s.written[name] {
			p.Beside = withHash(p.Beside, file)
		}
	}
	return p
}

func withHash(hashes map[string]string, file source) map[string]string {
	if hashes == nil {
		hashes = map[string]string{}
	}
	hashes[file.Path] = file.Hash
	return hashes
}
