package stages

import (
	"encoding/json"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/store"
)

// keyedTask makes a task that solves, for one of the solver's keys.
type keyedTask func(problem json.RawMessage) task.Task

// forThisVersion returns the task under the key where its solves by the program as it is now are, or belong.
//
// The first version of a program to solve some points has the problem's plain key, and its record says which version
// that was. Each later one has a key of its own. So no version's solves replace another's, and undoing an edit finds
// them again.
func forThisVersion(p task.Planner, taskFor keyedTask) (task.Task, error) {
	solver := modelOf(p).Solver
	if solver.Sources == nil {
		return taskFor(solver.Key), nil
	}
	var changed []string
	for _, key := range solver.Keys() {
		t := taskFor(key)
		record, err := p.Recorded(t)
		if err != nil {
			return t, err
		}
		if record == nil {
			continue
		}
		differences := solver.Sources.Changed(provenanceOf(record))
		if len(differences) == 0 {
			return t, nil
		}
		if changed == nil {
			changed = differences
		}
	}
	if changed == nil {
		return taskFor(solver.Key), nil
	}
	t := taskFor(solver.VersionKey())
	t.Outdated = "the file " + changed[0] + " has changed"
	if len(changed) > 1 {
		t.Outdated = "the files " + suggest.List(changed) + " have changed"
	}
	return t, nil
}

// provenanceOf is empty for a record whose summary cannot be read, which acceptance refuses.
func provenanceOf(record *store.Task) model.Provenance {
	shard, _ := task.SummaryOf[solvedShard](record)
	return shard.Sources
}

// completeProvenance gives a record that lacks them the hashes of the program's files.
func completeProvenance(sources *model.Sources) func(*store.Task) any {
	return func(record *store.Task) any {
		shard, err := task.SummaryOf[solvedShard](record)
		completed, grown := sources.Complete(shard.Sources, record.Finished)
		if err != nil || !grown {
			return nil
		}
		shard.Sources = completed
		return shard
	}
}
