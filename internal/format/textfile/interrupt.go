package textfile

import (
	"context"

	"vmcpipe/internal/base/guard"
)

// Interruptibly gives the result of read, or the context's error as soon as that is done. Hashing or
// parsing a long file may take minutes, and a read from a pipe or a lost mount cannot be stopped at all.
// So read is left behind to end by itself, and must write nothing that outlasts the program.
func Interruptibly[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var result T
	done := make(chan error, 1)
	go func() {
		done <- guard.Run(func() (err error) {
			result, err = read()
			return err
		})
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}
