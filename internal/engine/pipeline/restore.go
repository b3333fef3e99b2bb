package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model"
	"vmcpipe/internal/pde/space"
	"vmcpipe/store"
)

func parseDefinition(definition json.RawMessage) (*config.Node, error) {
	var text bytes.Buffer
	if err := json.Indent(&text, definition, "", " "); err != nil {
		return nil, err
	}
	return config.Parse("the run's definition", text.String())
}

// restore rebuilds the pipeline of a run from its definition. The files that
// it names must lie in dir as they were then.
func restore(definition json.RawMessage, files []store.File, dir string) (*Pipeline, error) {
	root, err := parseDefinition(definition)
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
	h.folder = model.Folder{Dir: dir, Inputs: func(path string) bool { return inputs[path] }}
	p, err := h.check()
	if err != nil {
		return nil, err
	}
	return p, sameFiles(files, p.Model)
}

// sameFiles refuses a model whose files are not as a run saw them.
func sameFiles(files []store.File, m *model.Model) error {
	for _, change := range CompareFiles(files, filesOf(m)) {
		if change.After != nil {
			return fmt.Errorf("%s has changed since the run began; restore it, or run the pipeline again", change.Path)
		}
	}
	return nil
}

// GridOf is the grid of a past run, or nil if it had none. A mesh file must lie in dir as it was then.
func GridOf(past *store.Run, dir string) (*space.Grid, error) {
	root, err := parseDefinition(past.Definition)
	if err != nil || !root.Get("problem").Has("mesh") {
		return nil, err
	}
	problem := root.Get("problem")
	m, err := model.Load(model.Folder{Dir: dir}, problem.Without(problem.Without("mesh").Keys...), nil, nil)
	if err != nil {
		return nil, err
	}
	return m.Space.Grid(), sameFiles(past.Files, m)
}

// Rebuild computes again what some stages of a past run have lost. It makes no run of its own.
func Rebuild(ctx context.Context, st *store.Store, past *store.Run, dir string, options Options) error {
	p, err := restore(past.Definition, past.Files, dir)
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
