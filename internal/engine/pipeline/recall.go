package pipeline

import (
	"context"
	"slices"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/storage/loss"
	"vmcpipe/store"
)

// recall shows the subject the files of the last run that matches it, in case some are missing here.
func (p *Pipeline) recall(ctx context.Context, st *store.Store) error {
	recaller := p.Subject.Recaller()
	if recaller == nil || p.folder.Inputs != nil {
		return nil
	}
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
		if !recaller.Matches(past.Definition) {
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
		recaller.Recall(inputFiles(last.Files))
	}
	return nil
}

func inputFiles(files []store.File) []task.File {
	var converted []task.File
	for _, f := range files {
		converted = append(converted, task.File{Path: f.Path, Hash: string(f.Hash), Size: f.Size})
	}
	return converted
}
