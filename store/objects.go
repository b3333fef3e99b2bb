package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
)

// maxObjectSize is far above any object, since each is held in memory.
const maxObjectSize = 64 << 30

// hashBufferSize makes the cost of each read small beside that of hashing it.
const hashBufferSize = 128 << 10

const hashMismatch = "its bytes do not match its hash"

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// PutObject stores data under its hash. It always writes, so it replaces a
// damaged object, and dates an old one anew, which keeps GC away from it.
func (s *Store) PutObject(ctx context.Context, role string, data []byte) (Object, error) {
	if int64(len(data)) > maxObjectSize {
		return Object{}, fmt.Errorf("cannot store %s: it has %d bytes, and the limit is 64 GiB", role, len(data))
	}
	hash := digest(data)
	if err := s.write(ctx, objectArea.name(hash), data); err != nil {
		return Object{}, err
	}
	return Object{Role: role, Hash: Hash(hash), Size: int64(len(data))}, nil
}

// GetObject returns an object's bytes, checked against the hash.
// The error may wrap ErrMissing or ErrDamaged.
func (s *Store) GetObject(ctx context.Context, hash Hash) ([]byte, error) {
	if err := objectArea.check(string(hash)); err != nil {
		return nil, err
	}
	name := objectArea.name(string(hash))
	data, err := s.read(ctx, name, maxObjectSize)
	if err != nil {
		return nil, err
	}
	if digest(data) != string(hash) {
		return nil, s.damaged(name, hashMismatch)
	}
	return data, nil
}

// CheckObject is GetObject without keeping the bytes.
func (s *Store) CheckObject(ctx context.Context, hash Hash) error {
	if err := objectArea.check(string(hash)); err != nil {
		return err
	}
	name := objectArea.name(string(hash))
	return s.stream(ctx, name, func(r io.Reader, size int64) error {
		sum := sha256.New()
		if _, err := io.CopyBuffer(sum, r, make([]byte, min(size+1, hashBufferSize))); err != nil {
			return err
		}
		if hex.EncodeToString(sum.Sum(nil)) != string(hash) {
			return s.damaged(name, hashMismatch)
		}
		return nil
	})
}
