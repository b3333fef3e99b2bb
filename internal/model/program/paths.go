package program

import (
	"os"
	"path/filepath"
)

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

// relative is a name's path from the pipeline's folder. A file elsewhere that is named by its absolute
// path has none.
func (c Config) relative(name string) (string, bool) {
	relative, err := filepath.Rel(c.path("."), c.path(name))
	return relative, err == nil && (!filepath.IsAbs(name) || filepath.IsLocal(relative))
}

// encloses is true of the relative paths of the pipeline's folder and those above it.
func encloses(relative string) bool {
	base := filepath.Base(relative)
	return base == "." || base == ".."
}

// within reports whether path is the folder or lies below it.
func within(folder, path string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}

// resolved is the path with all links followed.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// located follows the links among a path's folders, but not one that the path itself is.
func located(path string) string {
	return filepath.Join(resolved(filepath.Dir(path)), filepath.Base(path))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
