package store

import (
	"context"
	"errors"
	"io"
	"maps"
	"strings"
)

// A note's first line marks it as ours and gives the SHA-256 of the rest.
const (
	noteMark   = "vmcpipe-note "
	noteHeader = len(noteMark) + digestLength + len("\n")
)

// PutNote keeps data on work in progress, such as a checkpoint. A name has up to
// 200 letters, digits and inner ".", "_" or "-". GC spares a note whose name
// starts with the key of a kept task or the id of a kept, unfinished run,
// and a note named otherwise that may belong to a run at work or a killed one.
func (s *Store) PutNote(ctx context.Context, name string, data []byte) error {
	if err := noteArea.check(name); err != nil {
		return err
	}
	return s.write(ctx, noteArea.name(name), append([]byte(noteMark+digest(data)+"\n"), data...))
}

// GetNote reads a note. The error may wrap ErrMissing or ErrDamaged.
func (s *Store) GetNote(ctx context.Context, name string) ([]byte, error) {
	if err := noteArea.check(name); err != nil {
		return nil, err
	}
	data, err := s.read(ctx, noteArea.name(name), maxObjectSize)
	if err != nil {
		return nil, err
	}
	if len(data) < noteHeader || string(data[:noteHeader]) != noteMark+digest(data[noteHeader:])+"\n" {
		return nil, s.damaged(noteArea.name(name), "its bytes do not match its checksum")
	}
	return data[noteHeader:], nil
}

// DeleteNote removes a note. An absent note is no error.
func (s *Store) DeleteNote(ctx context.Context, name string) error {
	if err := noteArea.check(name); err != nil {
		return err
	}
	return s.files.Delete(ctx, noteArea.name(name))
}

// Notes returns the sorted names of the notes that start with prefix.
func (s *Store) Notes(ctx context.Context, prefix string) ([]string, error) {
	notes, err := list[string](ctx, s, noteArea)
	maps.DeleteFunc(notes, func(name string, _ Entry) bool { return !strings.HasPrefix(name, prefix) })
	return sortedKeys(notes), err
}

// isNote tells a note from a file that someone else put beside the notes.
func (s *Store) isNote(ctx context.Context, name string) (marked bool, err error) {
	err = s.stream(ctx, noteArea.name(name), func(r io.Reader, _ int64) error {
		start, err := io.ReadAll(io.LimitReader(r, int64(len(noteMark))))
		marked = string(start) == noteMark
		return err
	})
	if errors.Is(err, ErrMissing) {
		return false, nil
	}
	return marked, err
}
