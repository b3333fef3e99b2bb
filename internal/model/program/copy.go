package program

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"time"
)

// maxCopy is the size up to which files are copied, so that a solver that edits its input spoils neither the
// original nor another call. Larger ones are linked.
const maxCopy = 16 << 20

// IsCopied reports whether a call gets its own copy of a data file of this size.
func IsCopied(size int64) bool { return size <= maxCopy }

const executableBits = 0o111

func isExecutable(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Mode()&executableBits != 0
}

// replicate copies a file into a replica. A large program gets a hard link where it can, which costs nothing and
// still lets it take the replica for its folder.
func replicate(from, to string) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	if info.Size() > maxCopy {
		if os.Link(from, to) == nil {
			return nil
		}
		return os.Symlink(from, to)
	}
	if err := copyFile(from, to, info); err != nil {
		return err
	}
	if info.Mode()&executableBits == 0 || canRun(to) || !canRun(from) {
		return nil
	}
	// The scratch folder is mounted with noexec.
	if err := os.Remove(to); err != nil {
		return err
	}
	return os.Symlink(from, to)
}

func canRun(path string) bool {
	_, err := exec.LookPath(path)
	return err == nil
}

// copyFile keeps the time of the last change too, which tools such as make go by.
func copyFile(from, to string, info fs.FileInfo) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	if info.Mode()&executableBits != 0 {
		defer holdForks()()
	}
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close(), os.Chtimes(to, time.Time{}, info.ModTime()))
}
