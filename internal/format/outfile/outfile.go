// Package outfile writes a user's file whole or not at all.
package outfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what write produces, creating its folder
// if need be. If anything fails, an existing file is left as it was.
func Write(path string, write func(io.Writer) error) (err error) {
	defer func() {
		var pathError *fs.PathError
		if errors.As(err, &pathError) && filepath.Dir(pathError.Path) == filepath.Dir(path) {
			err = fmt.Errorf("cannot write %s: %w", path, pathError.Err)
		}
	}()
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("cannot write %s: it is a folder; name a file", path)
	} else if err == nil && !info.Mode().IsRegular() { // a pipe or a device must not be replaced
		return fill(path, os.O_WRONLY, write)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	temporary := filepath.Join(filepath.Dir(path), ".vmcpipe-"+rand.Text()+".tmp")
	defer os.Remove(temporary)
	if err := fill(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, write); err != nil {
		return err
	}
	return os.Rename(temporary, path)
}

// bufferBytes keeps the writes few, which counts on a network file system.
const bufferBytes = 1 << 20

func fill(path string, flags int, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, 0o666)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, bufferBytes)
	err = write(buffered)
	if err == nil {
		err = buffered.Flush()
	}
	if err == nil && flags&os.O_CREATE != 0 {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}
