package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/task"
	"vmcpipe/store"
)

// ParseDefinition reads a run's definition as the pipeline file that it is.
func ParseDefinition(definition json.RawMessage) (*config.Node, error) {
	var text bytes.Buffer
	if err := json.Indent(&text, definition, "", " "); err != nil {
		return nil, err
	}
	return config.Parse("the run's definition", text.String())
}

// restore rebuilds the pipeline of a run from its definition. The files that
// it names must lie in dir as they were then.
func (e Engine) restore(definition json.RawMessage, files []store.File, dir string) (*Pipeline, error) {
	root, err := ParseDefinition(definition)
	if err != nil {
		return nil, err
	}
	h, err := decodeHeader(root, dir)
	if err != nil {
		return nil, err
	}
	inputs := map[string]bool{}
	for _, f := range files {
		inputs[f.Path] = true
	}
	h.folder = task.Folder{Dir: dir, Inputs: func(path string) bool { return inputs[path] }}
	p, err := e.check(h)
	if err != nil {
		return nil, err
	}
	return p, CheckFiles(files, p.Subject)
}

// CheckFiles refuses a subject whose files are not as a run saw them.
func CheckFiles(files []store.File, subject task.Subject) error {
	for _, change := range CompareFiles(files, filesOf(subject)) {
		if change.After != nil {
			return fmt.Errorf("%s has changed since the run began; restore it, or run the pipeline again", change.Path)
		}
	}
	return nil
}

// Rebuild computes again what some stages of a past run have lost. It makes no run of its own.
func (e Engine) Rebuild(ctx context.Context, st *store.Store, past *store.Run, dir string, options Options) error {
	p, err := e.restore(past.Definition, past.Files, dir)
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
