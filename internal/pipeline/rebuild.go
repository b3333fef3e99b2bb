package pipeline

import (
	"context"

	"vmcpipe/store"
)

// Rebuild computes again what some stages of a past run have lost. It makes no run of its own.
func Rebuild(ctx context.Context, st *store.Store, past *store.Run, dir string, options Options) error {
	p, err := Restore(past.Definition, past.Files, dir)
	if err != nil {
		return err
	}
	r, err := newRunner(ctx, p, st, options)
	if err != nil {
		return err
	}
	_, err = r.repeat(ctx, func() ([]*stageRun, error) { return r.execute(ctx) })
	return err
}
