package program

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	// maxScriptBytes is how much of a script is searched for names; a longer one is mostly data.
	maxScriptBytes = 1 << 20
	// maxNeighbours keeps the record of a solve small, since it has a hash for each.
	maxNeighbours = 200
	// maxPackageEntries bounds the search of a folder that only shares its name with a word of a script.
	maxPackageEntries = 2000
)

// Neighbours is what the command's scripts seem to use. It is read off their text, so it is a guess.
type Neighbours struct {
	// Files are the modules and data that a script names, or a module of it does.
	Files []File
	// mentioned has each part of each path in the command and in those scripts.
	mentioned map[string]bool
}

// Mentions reports whether the command or a script has the file's name in it.
func (n Neighbours) Mentions(path string) bool { return n.mentioned[filepath.Base(path)] }

// neighbourSearch follows names from script to script.
type neighbourSearch struct {
	Config
	found  Neighbours
	seen   map[string]bool // paths
	unread []string        // scripts
	homes  []string        // folders of the command's own scripts, from which modules are imported
}

// Neighbours searches the command's scripts for the files beside them.
func (c Config) Neighbours() Neighbours {
	s := neighbourSearch{Config: c, seen: map[string]bool{}}
	s.found.mentioned = map[string]bool{}
	s.mention(c.Names())
	for _, file := range c.Files() {
		path := resolved(c.path(file.Name))
		s.seen[path] = true
		if isScript(path) {
			s.unread = append(s.unread, path)
			s.homes = append(s.homes, filepath.Dir(path))
		}
	}
	for len(s.unread) > 0 {
		script := s.unread[0]
		s.unread = s.unread[1:]
		s.read(script)
	}
	return s.found
}

func (s *neighbourSearch) mention(names []string) {
	for _, name := range names {
		for part := range strings.SplitSeq(filepath.ToSlash(name), "/") {
			s.found.mentioned[part] = true
		}
	}
}

func (s *neighbourSearch) read(script string) {
	distinct := map[string]bool{}
	for _, word := range words(Head(script, maxScriptBytes)) {
		distinct[word] = true
	}
	names := slices.Sorted(maps.Keys(distinct))
	s.mention(names)
	folders := append([]string{filepath.Dir(script)}, s.homes...)
	slices.Sort(folders)
	for _, folder := range slices.Compact(folders) {
		for _, name := range names {
			s.try(folder, name, filepath.Ext(script))
		}
	}
}

// try takes a word for a path from the folder, and for the name of a module or a package there.
func (s *neighbourSearch) try(folder, word, ending string) {
	s.add(filepath.Join(folder, word))
	if _, rest, ok := strings.Cut(word, "/"); ok {
		s.add(filepath.Join(folder, rest)) // as in $HERE/lib.sh
	}
	module := strings.Trim(strings.ReplaceAll(word, ".", "/"), "/")
	if module == "" {
		return
	}
	if ending == "" {
		ending = ".py" // of the scripts without an ending, only Python's import by a bare name
	}
	s.add(filepath.Join(folder, module+ending))
	for parent := filepath.Dir(module); parent != "."; parent = filepath.Dir(parent) {
		s.add(filepath.Join(folder, parent, "__init__.py"))
	}
	s.addPackage(filepath.Join(folder, module))
}

func (s *neighbourSearch) addPackage(folder string) {
	if s.seen[folder] || !isFolder(folder) {
		return
	}
	s.seen[folder] = true
	entries := 0
	_ = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		path := filepath.Join(folder, name)
		entries++
		switch {
		case err != nil || entries > maxPackageEntries:
			return fs.SkipAll
		case entry.IsDir() && s.isApart(path):
			return fs.SkipDir
		case hasScriptEnding(path):
			s.add(path)
		}
		return nil
	})
}

func (s *neighbourSearch) add(path string) {
	if s.seen[path] || len(s.found.Files) == maxNeighbours || !isRegular(path) {
		return
	}
	s.seen[path] = true
	name, err := filepath.Rel(resolved(s.path(".")), path)
	if err != nil || s.isOwn(path) {
		return
	}
	file, ok := s.file(name)
	if !ok || file.Size > maxCopy {
		return
	}
	s.found.Files = append(s.found.Files, file)
	if isScript(path) {
		s.unread = append(s.unread, path)
	}
}

// isApart is true of a folder that holds none of the solver's own work: a hidden one, an environment, or vmcpipe's.
func (c Config) isApart(folder string) bool {
	name := filepath.Base(folder)
	return strings.HasPrefix(name, ".") || name == "node_modules" || isEnvironment(folder) || c.isOwn(folder)
}

func (c Config) isOwn(path string) bool { return c.Own != nil && c.Own(path) }
