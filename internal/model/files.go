package model

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"time"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/format/textfile"
)

// File is an input file, whose content is part of cache keys.
type File struct {
	task.File
	modified time.Time
}

// Path is where a path in the pipeline file leads.
func (m *Model) Path(path string) string { return task.Resolve(m.dir, path) }

// Files lists the input files by path.
func (m *Model) Files() []task.File {
	m.mu.Lock()
	defer m.mu.Unlock()
	var files []task.File
	for _, path := range slices.Sorted(maps.Keys(m.files)) {
		files = append(files, m.files[path].File)
	}
	return files
}

// Track makes a file one of the pipeline's inputs, and returns its hash.
func (m *Model) Track(path string) (string, error) {
	f, err := m.hash(path)
	if err != nil {
		return "", err
	}
	m.add(f)
	return f.Hash, nil
}

func (m *Model) add(f File) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.files[f.Path] = f
}

// TrackUpTo is Track for a file that will be read. One past the limit is refused by its size, unread.
func (m *Model) TrackUpTo(path string, limit int64) (string, error) {
	if info, err := os.Stat(m.Path(path)); err == nil && info.Size() > limit {
		return "", textfile.TooLarge(m.Path(path), limit)
	}
	return m.Track(path)
}

func (m *Model) hash(path string) (File, error) {
	info, err := os.Stat(m.Path(path))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return File{}, fmt.Errorf("there is no file %s; paths are relative to the pipeline file", m.Path(path))
	case err != nil:
		return File{}, err
	case !info.Mode().IsRegular():
		return File{}, fmt.Errorf("%s is a folder or a device; name a file", m.Path(path))
	}
	file, err := os.Open(m.Path(path))
	if err != nil {
		return File{}, err
	}
	defer file.Close()
	h := sha256.New()
	size, err := io.Copy(h, file)
	return File{File: task.File{Path: path, Hash: hex.EncodeToString(h.Sum(nil)), Size: size}, modified: info.ModTime()}, err
}

func (m *Model) tracked(path string) File {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.files[path]
}

// Read returns a tracked file's bytes, which are those that its hash stands for.
func (m *Model) Read(path string, limit int64) ([]byte, error) {
	data, err := textfile.ReadBytes(m.Path(path), limit)
	if err != nil {
		return nil, err
	}
	if sum := sha256.Sum256(data); hex.EncodeToString(sum[:]) != m.tracked(path).Hash {
		return nil, changedError(path)
	}
	return data, nil
}

// unchanged makes sure that no result is cached under the hash of a file's older content.
func (m *Model) unchanged(ctx context.Context, paths []string) error {
	for _, path := range paths {
		if m.differs(ctx, m.tracked(path)) {
			return cmp.Or(ctx.Err(), changedError(path))
		}
	}
	return nil
}

// differs reports whether a file's content is no longer what was hashed, or ctx ended before that was known.
func (m *Model) differs(ctx context.Context, was File) bool {
	info, err := os.Stat(m.Path(was.Path))
	if err == nil && info.Size() == was.Size && info.ModTime().Equal(was.modified) {
		return false
	}
	now, err := textfile.Interruptibly(ctx, func() (File, error) { return m.hash(was.Path) })
	return err != nil || now.Hash != was.Hash
}

func changedError(path string) error {
	return fmt.Errorf("%s changed during the run; run again to use it as it is now", path)
}
