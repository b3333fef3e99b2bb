package pipeline

import (
	"context"
	"encoding/json"
	"slices"

	"vmcpipe/internal/model"
	"vmcpipe/internal/storage/loss"
	"vmcpipe/store"
)

// programOf is what a run's definition says of its program, if it has one.
func programOf(run *store.Run) (command, depends []string) {
	var definition struct {
		Problem struct{ Command, Depends []string }
	}
	_ = json.Unmarshal(run.Definition, &definition) // what cannot be read has no program
	return definition.Problem.Command, definition.Problem.Depends
}

// recall shows the model the files of the last run that had its command, in case some are missing here.
func (p *Pipeline) recall(ctx context.Context, st *store.Store) error {
	if p.Model.Solver == nil || p.Model.Solver.Sources == nil || p.folder.Inputs != nil {
		return nil
	}
	now, err := p.newRecord()
	if err != nil {
		return err
	}
	command, _ := programOf(now)
	ids, err := st.RunIDs(ctx)
	if err != nil {
		return err
	}
	var last *store.Run
	for _, id := range slices.Backward(ids[max(0, len(ids)-runsSearched):]) {
		past, err := st.GetRun(ctx, id)
		if loss.Is(err) {
			continue
		} else if err != nil {
			return err
		}
		if pastCommand, _ := programOf(past); !slices.Equal(pastCommand, command) {
			continue
		}
		// On another machine the pipeline may have another name, since that comes from its folder's.
		if last == nil || past.Pipeline == p.Name {
			last = past
		}
		if past.Pipeline == p.Name {
			break
		}
	}
	if last != nil {
		p.Model.Solver.Sources.Recall(modelFiles(last.Files))
	}
	return nil
}

func modelFiles(files []store.File) []model.File {
	var converted []model.File
	for _, f := range files {
		converted = append(converted, model.File{Path: f.Path, Hash: string(f.Hash), Size: f.Size})
	}
	return converted
}

// NoteExport keeps a file that was exported from a run from counting as a change to the pipeline in dir.
func NoteExport(run *store.Run, dir, output string) error {
	_, depends := programOf(run)
	return model.NoteExport(dir, depends, output)
}
