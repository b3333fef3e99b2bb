package command

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	// Files up to this size are copied, so that a solver that edits its input spoils neither the
	// original nor another call. Larger ones are linked.
	maxCopy = 16 << 20
	// maxNesting also ends a cycle of links.
	maxNesting = 32
)

// scripts run from where they are, so that they find their modules as they do when run by hand.
var scripts = []string{".py", ".sh", ".bash", ".jl", ".r", ".m", ".js", ".mjs", ".pl", ".rb", ".lua", ".tcl", ".jar", ".ps1", ".bat"}

// furnish makes the working directory under root. It holds what Depends lists and what the arguments
// name, at the same relative paths as from the pipeline. The arguments come back with scripts' paths made
// absolute.
func (c Config) furnish(root string) (scratch string, args []string, err error) {
	var listed, named []string
	for _, name := range c.Depends {
		if relative, ok := c.relative(name); ok {
			listed = append(listed, relative)
		}
	}
	args = slices.Clone(c.Argv[1:])
	for i, arg := range args {
		if isScript(c.path(arg)) {
			args[i] = c.path(arg)
			continue
		}
		_, value, _ := strings.Cut(arg, "=") // as in --mesh=plate.msh
		for _, name := range []string{arg, value} {
			if _, err := os.Stat(c.path(name)); err == nil && !filepath.IsAbs(name) {
				if relative, ok := c.relative(name); ok && !encloses(relative) {
					named = append(named, relative)
				}
			}
		}
	}

	// A path like ../data needs room above the working directory.
	depth := 0
	for _, name := range slices.Concat(listed, named) {
		depth = max(depth, strings.Count(filepath.ToSlash(name)+"/", "../"))
	}
	if scratch, err = filepath.Abs(root + strings.Repeat("/vmcpipe-work", depth)); err != nil {
		return "", nil, err
	}
	if err := os.MkdirAll(scratch, 0o700); err != nil {
		return "", nil, err
	}
	for _, name := range listed {
		if err := mirror(c.path(name), filepath.Join(scratch, name), 0); err != nil {
			return "", nil, err
		}
	}
	// Inner paths first, so that nothing is made through a link into the user's folder.
	slices.SortFunc(named, func(a, b string) int { return len(b) - len(a) })
	for _, name := range named {
		if err := provide(c.path(name), filepath.Join(scratch, name)); err != nil {
			return "", nil, err
		}
	}
	return scratch, args, nil
}

// relative is a name's path from the pipeline's folder. A file elsewhere that is named by its absolute
// path has none.
func (c Config) relative(name string) (string, bool) {
	relative, err := filepath.Rel(c.path("."), c.path(name))
	return relative, err == nil && (!filepath.IsAbs(name) || filepath.IsLocal(relative))
}

// encloses is true of the pipeline's folder and those above it.
func encloses(relative string) bool {
	base := filepath.Base(relative)
	return base == "." || base == ".."
}

func isScript(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && slices.Contains(scripts, strings.ToLower(filepath.Ext(path)))
}

// mirror provides a file, or each file of a folder. Hidden folders, such as the store, are left out.
func mirror(from, to string, depth int) error {
	info, err := os.Stat(from)
	switch {
	case err != nil:
		return err
	case !info.IsDir():
		return provide(from, to)
	case depth == maxNesting:
		return fmt.Errorf("%s lies more than %d folders deep", from, maxNesting)
	}
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		// A dangling link, such as an editor's lock, has nothing to provide.
		if err := mirror(filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name()), depth+1); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return os.MkdirAll(to, 0o700)
}

// provide copies a small file of data, and links anything else. A program is linked, since it may look
// for its libraries beside itself, and a fresh copy may be too busy to run.
func provide(from, to string) error {
	if _, err := os.Lstat(to); err == nil {
		return nil
	}
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	if !info.Mode().IsRegular() || info.Size() > maxCopy || info.Mode()&0o111 != 0 {
		// Windows lets few users make links.
		if err := os.Symlink(from, to); err == nil || !info.Mode().IsRegular() {
			return err
		}
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}
