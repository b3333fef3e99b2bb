// Package inputs tracks the files that a pipeline reads, so that no result is cached under the hash of other bytes.
package inputs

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
	"sync"
	"time"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/format/textfile"
)

// File is an input file, whose content is part of cache keys.
type File struct {
	task.File
	Modified time.Time // when it was hashed; only a hint that it is unchanged
}

// Tracker is the input files of a pipeline. It is safe for concurrent use.
type Tracker struct {
	dir string

	mu    sync.Mutex
	files map[string]File
}

// New tracks paths that are relative to dir.
func New(dir string) *Tracker { return &Tracker{dir: dir, files: map[string]File{}} }

// Path is where a path in the pipeline file leads.
func (t *Tracker) Path(path string) string { return task.Resolve(t.dir, path) }

// Files lists the input files by path.
func (t *Tracker) Files() []task.File {
	t.mu.Lock()
	defer t.mu.Unlock()
	var files []task.File
	for _, path := range slices.Sorted(maps.Keys(t.files)) {
		files = append(files, t.files[path].File)
	}
	return files
}

// Track makes a file one of the pipeline's inputs, and returns its hash.
func (t *Tracker) Track(path string) (string, error) {
	f, err := t.Hash(path)
	if err != nil {
		return "", err
	}
	t.Add(f)
	return f.Hash, nil
}

// Add makes a file that has been hashed one of the inputs.
func (t *Tracker) Add(f File) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.files[f.Path] = f
}

// TrackUpTo is Track for a file that will be read. One past the limit is refused by its size, unread.
func (t *Tracker) TrackUpTo(path string, limit int64) (string, error) {
	if info, err := os.Stat(t.Path(path)); err == nil && info.Size() > limit {
		return "", textfile.TooLarge(t.Path(path), limit)
	}
	return t.Track(path)
}

// Hash reads a file, without making it an input.
func (t *Tracker) Hash(path string) (File, error) {
	info, err := os.Stat(t.Path(path))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return File{}, fmt.Errorf("there is no file %s; paths are relative to the pipeline file", t.Path(path))
	case err != nil:
		return File{}, err
	case !info.Mode().IsRegular():
		return File{}, fmt.Errorf("%s is a folder or a device; name a file", t.Path(path))
	}
	file, err := os.Open(t.Path(path))
	if err != nil {
		return File{}, err
	}
	defer file.Close()
	h := sha256.New()
	size, err := io.Copy(h, file)
	hashed := task.File{Path: path, Hash: hex.EncodeToString(h.Sum(nil)), Size: size}
	return File{File: hashed, Modified: info.ModTime()}, err
}

func (t *Tracker) tracked(path string) File {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.files[path]
}

// HashOf is a tracked file's hash.
func (t *Tracker) HashOf(path string) string { return t.tracked(path).Hash }

// Read returns a tracked file's bytes, which are those that its hash stands for.
func (t *Tracker) Read(path string, limit int64) ([]byte, error) {
	data, err := textfile.ReadBytes(t.Path(path), limit)
	if err != nil {
		return nil, err
	}
	if sum := sha256.Sum256(data); hex.EncodeToString(sum[:]) != t.tracked(path).Hash {
		return nil, ChangedError(path)
	}
	return data, nil
}

// CheckUnchanged makes sure that no result is cached under the hash of a file's older content.
func (t *Tracker) CheckUnchanged(ctx context.Context, paths []string) error {
	for _, path := range paths {
		if t.Differs(ctx, t.tracked(path)) {
			return cmp.Or(ctx.Err(), ChangedError(path))
		}
	}
	return nil
}

// Differs reports whether a file's content is no longer what was hashed, or ctx ended before that was known.
func (t *Tracker) Differs(ctx context.Context, was File) bool {
	info, err := os.Stat(t.Path(was.Path))
	if err == nil && info.Size() == was.Size && info.ModTime().Equal(was.Modified) {
		return false
	}
	now, err := textfile.Interruptibly(ctx, func() (File, error) { return t.Hash(was.Path) })
	return err != nil || now.Hash != was.Hash
}

// ChangedError is the error of work during which an input changed.
func ChangedError(path string) error {
	return fmt.Errorf("%s changed during the run; run again to use it as it is now", path)
}
