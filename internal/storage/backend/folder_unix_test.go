//go:build unix

package backend

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestFolderModesFollowUmask(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "store")
	oldMask := syscall.Umask(0o002)
	defer syscall.Umask(oldMask)
	must(t, open(t, dir).Put(t.Context(), "d/x", nil))
	for name, want := range map[string]os.FileMode{"": 0o775, "d": 0o775, "d/x": 0o664} {
		info, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
		if info.Mode().Perm() != want {
			t.Errorf("%q has mode %v, want %v", name, info.Mode(), want)
		}
	}
}

// A limit on file size makes a write fail halfway, as a full disk does.
func TestFailedWriteLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	b := open(t, dir)
	must(t, b.Put(t.Context(), "x", []byte("old")))
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	replaceErr := b.Put(t.Context(), "x", noise(1, 2<<20))
	createErr := b.Put(t.Context(), "y", noise(1, 2<<20))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))

	if !errors.Is(replaceErr, syscall.EFBIG) || !errors.Is(createErr, syscall.EFBIG) {
		t.Fatalf("errors: %v, %v", replaceErr, createErr)
	}
	entries, err := os.ReadDir(dir)
	must(t, err)
	if data, _ := get(t.Context(), b, "x"); string(data) != "old" || len(entries) != 1 {
		t.Errorf("left %v, with %d bytes in x", entries, len(data))
	}
}

func TestFullDiskIsNamed(t *testing.T) {
	for _, errno := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT} {
		err := (&folder{"/s"}).explain("write", "d/x", &os.PathError{Op: "write", Path: "/s/d/.x.tmp", Err: errno})
		text := err.Error()
		if !strings.Contains(text, "/s/d/x") || !strings.Contains(text, "disk is full") || !errors.Is(err, errno) {
			t.Error(err)
		}
	}
}

func TestPipeIsNotOpened(t *testing.T) {
	dir := t.TempDir()
	must(t, syscall.Mkfifo(filepath.Join(dir, "x"), 0o666))
	if _, err := get(t.Context(), open(t, dir), "x"); !errors.Is(err, errNotAFile) {
		t.Error(err)
	}
}

func TestPutOutlivesDiscard(t *testing.T) {
	b := open(t, t.TempDir())
	done := make(chan error)
	go func() { done <- b.Put(t.Context(), "x", noise(1, 8<<20)) }()
	for discarded := false; ; {
		select {
		case err := <-done:
			must(t, err)
			if file, err := b.Stat(t.Context(), "x"); err != nil || file.Size != 8<<20 {
				t.Errorf("%+v, %v", file, err)
			}
			return
		default:
		}
		leftovers, _ := b.Leftovers(t.Context(), []string{""}, func(string) bool { return !discarded })
		if len(leftovers) > 0 {
			must(t, b.Discard(t.Context(), leftovers[0]))
			discarded = true
		}
	}
}

// A link to a disk that is not mounted must not pass for an empty folder.
func TestBrokenLinksAreNotOverlooked(t *testing.T) {
	dir := t.TempDir()
	must(t, os.Symlink("nowhere", filepath.Join(dir, "d")))
	if _, err := open(t, dir).List(t.Context(), "d"); err == nil {
		t.Error("a broken link lists as an empty folder")
	}
	if files, err := open(t, dir).List(t.Context(), ""); err != nil || len(files) != 1 {
		t.Errorf("listed %v, %v", files, err)
	}
}
