package audit

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"vmcpipe/internal/engine/pipeline"
	"vmcpipe/store"
)

// Repair clears away the damage that a report lists, computes again what the
// pipeline's runs have lost, and returns the problems that remain.
func Repair(
	ctx context.Context, engine pipeline.Engine, st *store.Store,
	header *pipeline.Header, report *store.VerifyReport, options pipeline.Options,
) ([]store.Problem, error) {
	if err := st.Repair(ctx, report); err != nil {
		return nil, err
	}
	stagesByRun := map[string][]string{}
	for _, problem := range report.Problems {
		for _, use := range problem.NeededBy {
			if use.Pipeline == header.Name {
				stagesByRun[use.Run] = append(stagesByRun[use.Run], use.Stage)
			}
		}
	}
	rebuilt := map[string]bool{} // by digest, since runs share most results
	for _, id := range slices.Backward(slices.Sorted(maps.Keys(stagesByRun))) {
		run, err := st.GetRun(ctx, id)
		if err != nil {
			return nil, err
		}
		options.Stages = slices.DeleteFunc(stagesByRun[id], func(name string) bool {
			stage := pipeline.StageOf(run, name)
			return stage.State != store.Done || rebuilt[stage.Digest]
		})
		if len(options.Stages) == 0 {
			continue
		}
		err = engine.Rebuild(ctx, st, run, header.Dir, options)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			options.Observer.Message(fmt.Sprintf("run %s cannot be computed again: %v", id, err))
			continue
		}
		for _, name := range options.Stages {
			rebuilt[pipeline.StageOf(run, name).Digest] = true
		}
	}
	after, err := st.Verify(ctx)
	if err != nil {
		return nil, err
	}
	return after.Problems, nil
}
