package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"vmcpipe/store"
)

// Mismatch is a task that gave other bytes when it ran again.
type Mismatch struct {
	Task       store.Key      `json:"task"`
	Stored     []store.Object `json:"stored"`
	Recomputed []store.Object `json:"recomputed"`
}

// Recomputed is the result of running a stage again.
type Recomputed struct {
	Stage      string     `json:"stage"`
	Tasks      int        `json:"tasks"`
	Mismatches []Mismatch `json:"mismatches"`
}

// recomputation makes a pass run one stage's cached tasks again, and compare.
type recomputation struct {
	mu sync.Mutex
	Recomputed
}

// Recompute runs a cached stage again and compares its bytes with the store's. It writes nothing.
func Recompute(
	ctx context.Context, p *Pipeline, st *store.Store, stage string, options Options,
) (*Recomputed, error) {
	options.Stages = []string{stage}
	r, err := newRunner(ctx, p, st, options)
	if err != nil {
		return nil, err
	}
	r.cache.trust = true
	planned, err := r.plan(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range planned {
		if s.due {
			return nil, fmt.Errorf("stage %q has not been run with its present settings, "+
				"so there is nothing to compare; run it first", s.stage.Name)
		}
	}
	r.check = &recomputation{Recomputed: Recomputed{Stage: stage, Mismatches: []Mismatch{}}}
	if _, err := r.execute(ctx); err != nil {
		return nil, err
	}
	slices.SortFunc(r.check.Mismatches, func(a, b Mismatch) int { return cmp.Compare(a.Task, b.Task) })
	return &r.check.Recomputed, nil
}

func (c *recomputation) covers(s *stageRun) bool { return c != nil && c.Stage == s.stage.Name }

// compare runs the jobs without storing their results. The stage goes on from the stored ones.
func (c *recomputation) compare(s *stageRun, jobs []*job, records []*store.Task) error {
	for i, j := range jobs {
		if j.Stale == nil {
			return fmt.Errorf("the record of task %s has gone; run the pipeline first", j.Key)
		}
		records[i] = j.Stale
		s.records[j.Key] = j.Stale
	}
	b := s.newBatch(jobs, func(j *job, record *store.Task, _ bool) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.Tasks++
		if !slices.Equal(j.Stale.Outputs, record.Outputs) {
			c.Mismatches = append(c.Mismatches, Mismatch{
				Task:       j.Key,
				Stored:     j.Stale.Outputs,
				Recomputed: record.Outputs,
			})
		}
	})
	b.discard = true
	return s.runner.local.run(s.ctx, b)
}
