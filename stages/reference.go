package stages

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"vmcpipe/internal/model"
	"vmcpipe/internal/task"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var referenceKind = &task.Kind{Name: "reference", Doc: "The mean and variance of many solves, which are not kept.",
	New: func() task.Stage { return &referenceStage{} }, Ops: []*task.Op{sumsOp, mergeOp}, Gives: givesMoments}

var (
	// Like solveOp's, the revision of sumsOp must never be raised.
	sumsOp  = &task.Op{Name: "reference", Revision: 1, Roles: []string{schemas.RoleSums, schemas.RoleHalfSums}, Run: runSums}
	mergeOp = &task.Op{Name: "merge", Revision: 1, Roles: []string{schemas.RoleMoments}, Run: runMerge}
)

// sumsChunk is how many solutions are summed at a time; few, so that they stay in the processor's cache.
const sumsChunk = 16

type referenceStage struct {
	Count  int    `json:"count" required:"true" min:"2" doc:"The number of solves."`
	Method string `json:"method" default:"sobol" enum:"sobol,random,lhs" doc:"How the points are drawn."`
	Seed   uint64 `json:"seed" default:"1000" min:"0" max:"1e15" doc:"The default differs from sample's, so that the two are independent."`
	failureSettings
}

func (s *referenceStage) Check(c *task.Checker) error {
	if err := cmp.Or(needSolver(c), checkDesign(c, s.Method, s.Count)); err != nil {
		return err
	}
	if limit := maxShards * sumsRows(c.Model); s.Count > limit {
		return c.Node.At("count").Errorf("%d solves make more than %d tasks; the limit for this problem is %d", s.Count, maxShards, limit)
	}
	return nil
}

func sumsRows(m *model.Model) int { return cmp.Or(m.Solver.Batch, 4*shardRows(m.Size())) }

func (s *referenceStage) Run(p task.Planner) (*task.Result, error) {
	merged, err := sampleMoments(p, []design{newDesign(p.Model(), s.Method, s.Seed, s.Count).slice(0, s.Count)}, s.policy(p.Model()))
	if err != nil {
		return nil, err
	}
	r := merged[0]
	return &task.Result{Objects: append([]store.Object{r.object}, r.failures...), Summary: r.summary, Dropped: r.dropped, Attempted: s.Count,
		Detail: &moments{object: r.object, reference: &r.summary},
		Headline: fmt.Sprintf("%s; good to %.0e (mean), %.0e (variance)",
			counted(r.summary.Count, "solve", "solves"), r.summary.MeanUncertainty, r.summary.VarianceUncertainty)}, nil
}

// referenceSummary has the distance of the first half's moments from the whole's, which is about their error.
type referenceSummary struct {
	Count               int     `json:"count"`
	HalfCount           int     `json:"half_count"`
	MeanUncertainty     float64 `json:"mean_uncertainty"`
	VarianceUncertainty float64 `json:"variance_uncertainty"`
}

type sampledMoments struct {
	object   store.Object
	summary  referenceSummary
	failures []store.Object
	dropped  int
}

type sumsKey struct {
	Problem json.RawMessage `json:"problem"`
	design
	// Keep is set in an outside solver's last, short batch, whose solutions a larger count will want.
	Keep bool `json:"keep,omitempty"`
}

type mergeKey struct {
	Mean     model.Norm `json:"mean_norm"`
	Variance model.Norm `json:"variance_norm"`
	// HalfShards is the number of shards in the first half; 0 if that is half of the first shard.
	HalfShards int  `json:"half_shards"`
	Stratified bool `json:"stratified"`
}

// sampleMoments gives the moments of the solutions at each design's points.
func sampleMoments(p task.Planner, designs []design, policy model.Policy) ([]sampledMoments, error) {
	m, rows := p.Model(), sumsRows(p.Model())
	var tasks []task.Task
	for _, d := range designs {
		for first := 0; first < d.Count; first += rows {
			taskFor := func(n int) keyedTask {
				return func(problem json.RawMessage) task.Task {
					t := solveTask(m, sumsOp, n, policy)
					t.Settings = sumsKey{Problem: problem, design: d.slice(first, n), Keep: n < m.Solver.Batch}
					t.Options, t.Memory = policy, t.Memory+8*int64(m.Size())*(sumsChunk+12)
					return t
				}
			}
			n := min(rows, d.Count-first)
			t, err := forThisVersion(p, taskFor(n))
			if err == nil && m.Solver.Batch > 1 {
				t, _, err = withReuse(p, n, taskFor)
			}
			if err != nil {
				return nil, err
			}
			tasks = append(tasks, t)
		}
	}
	all, err := doSolves(p, tasks)
	if err != nil {
		return nil, err
	}
	results, merges := make([]sampledMoments, len(designs)), make([]task.Task, len(designs))
	next := 0
	for i, d := range designs {
		shards := (d.Count + rows - 1) / rows
		key := mergeKey{Mean: m.H1(), Variance: m.L2(), HalfShards: (d.Count + rows/2) / (2 * rows), Stratified: d.stratified()}
		var inputs []store.Object
		if key.HalfShards == 0 {
			inputs = task.WithRole(all.records[next].Outputs, schemas.RoleHalfSums)
		}
		for k := next; k < next+shards; k++ {
			inputs = append(inputs, outputOf(all.records[k], schemas.RoleSums))
			results[i].failures = append(results[i].failures, task.WithRole(all.records[k].Outputs, schemas.RoleFailures)...)
			results[i].dropped += all.shards[k].Failed
		}
		merges[i], next = task.Task{Op: mergeOp, Settings: key, Inputs: inputs}, next+shards
	}
	records, err := p.Do(merges...)
	if err != nil {
		return nil, err
	}
	for i, record := range records {
		results[i].object = outputOf(record, schemas.RoleMoments)
		if results[i].summary, err = task.SummaryOf[referenceSummary](record); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func runSums(w *task.Work) (task.Output, error) {
	var key sumsKey
	var policy model.Policy
	if err := w.Decode(&key, &policy); err != nil {
		return task.Output{}, err
	}
	points, err := key.points()
	if err != nil {
		return task.Output{}, err
	}
	known, err := readEarlier(w)
	if err != nil {
		return task.Output{}, err
	}
	failures := &schemas.Failures{Points: schemas.Points{Names: points.Names}}
	var whole, half accumulator
	solutions := &schemas.Solutions{}
	chunk := cmp.Or(w.Model.Solver.Batch, sumsChunk)
	for first := 0; first < key.Count && (policy.Drop || len(failures.Sample) == 0); first += chunk {
		solutions, err = known.solve(w, points.Slice(first, min(first+chunk, key.Count)), policy, failures, solutions.Solution.Values)
		if err != nil {
			return task.Output{}, err
		}
		whole.add(solutions, len(solutions.Sample))
		if key.First == 0 {
			early, _ := slices.BinarySearch(solutions.Sample, int64(key.Count/2))
			half.add(solutions, early)
		}
		w.Progress(float64(first+chunk)/float64(key.Count), "")
	}
	parts := []part{{schemas.RoleSums, whole.sums()}}
	if key.First == 0 {
		parts = append(parts, part{schemas.RoleHalfSums, half.sums()})
	}
	if key.Keep || w.Model.Solver.Batch > 0 && len(failures.Sample) > 0 {
		parts = append(parts, part{schemas.RoleSolutions, solutions})
	}
	return known.finish(w, solvedShard{Solved: whole.moments.Count, Outputs: len(whole.moments.Mean), Names: whole.outputs}, policy, failures, parts...)
}

func runMerge(w *task.Work) (task.Output, error) {
	var key mergeKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	var whole, half pairwise
	shards := 0
	err := each(w, task.WithRole(w.Inputs, schemas.RoleHalfSums), func(s *schemas.Sums) error { half.add(fromSums(s)); return nil })
	if err != nil {
		return task.Output{}, err
	}
	err = each(w, task.WithRole(w.Inputs, schemas.RoleSums), func(s *schemas.Sums) error {
		if shards++; shards <= key.HalfShards {
			half.add(fromSums(s))
		}
		whole.add(fromSums(s))
		return nil
	})
	if err != nil {
		return task.Output{}, err
	}
	all, early := whole.total().result(key.Stratified), half.total().result(key.Stratified)
	summary := referenceSummary{Count: all.Count, HalfCount: early.Count, MeanUncertainty: 1, VarianceUncertainty: 1}
	if early.Count > 0 {
		summary.MeanUncertainty = relativeError(w.Model, key.Mean, early.Mean, all.Mean)
		summary.VarianceUncertainty = relativeError(w.Model, key.Variance, early.Variance, all.Variance)
	}
	return output(summary, part{schemas.RoleMoments, all})
}
