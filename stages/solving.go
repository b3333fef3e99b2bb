package stages

import (
	"cmp"
	"fmt"
	"slices"

	"vmcpipe/internal/model"
	"vmcpipe/internal/task"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

// maxShards bounds the tasks of one stage.
const maxShards = 1_000_000

// failureSettings are those of every stage that solves.
type failureSettings struct {
	OnFailure string `json:"on_failure" default:"stop" enum:"stop,drop" doc:"Whether a sample that cannot be solved stops the run, or is left out."`
	Retries   int    `json:"retries" default:"0" min:"0" max:"100" doc:"How often an outside solver tries a failed sample again."`
}

func (f failureSettings) policy(m *model.Model) model.Policy {
	policy := model.Policy{Drop: f.OnFailure == "drop"}
	if m.Solver.Batch > 0 { // ours would only fail the same way again
		policy.Retries = f.Retries
	}
	return policy
}

func needSolver(c *task.Checker) error {
	if c.Model.Solver == nil {
		return c.Node.Errorf("there is nothing to solve with; add a `problem` with a preset, an equation, a command or a umbridge server")
	}
	return nil
}

// solvedShard is the summary of a task that solves.
type solvedShard struct {
	Solved  int      `json:"solved"`
	Failed  int      `json:"failed"`
	Retries int      `json:"retries,omitempty"` // that the failures were given
	Timeout float64  `json:"timeout,omitempty"` // likewise, in seconds
	Dropped bool     `json:"dropped,omitempty"` // whether each failure was narrowed down to its sample
	Outputs int      `json:"outputs"`
	Names   []string `json:"names,omitempty"`
	// TimeoutRevision is that of the solver, if there are failures and a timeout.
	TimeoutRevision int `json:"timeout_revision,omitempty"`
	// VarianceKept is the share of a random field's variance that its expansion keeps.
	VarianceKept float64          `json:"variance_kept,omitempty"`
	Sources      model.Provenance `json:"sources,omitzero"`
}

// acceptance lets a cached shard with failures stand only where they may be
// dropped, and have been tried often and long enough. The policy is not in the key, so
// that changing it repeats no solve that succeeded.
// No shard stands that another version of the program has solved.
func acceptance(policy model.Policy, solver *model.Solver) func(*store.Task) bool {
	timeout := solver.Timeout.Seconds()
	return func(record *store.Task) bool {
		s, err := task.SummaryOf[solvedShard](record)
		if err != nil || len(solver.Sources.Changed(s.Sources)) > 0 {
			return false
		}
		longEnough := s.Timeout == 0 || timeout > 0 && s.Timeout >= timeout && s.TimeoutRevision >= solver.TimeoutRevision
		return s.Failed == 0 || policy.Drop && s.Dropped && s.Retries >= policy.Retries && longEnough
	}
}

// withReuse returns the task for n samples. If that is not cached but one for
// fewer of them is, the task is given those, and solves only the rest.
func withReuse(p task.Planner, n int, taskFor func(n int) keyedTask) (t task.Task, cached bool, err error) {
	sources := p.Model().Solver.Sources
	for k := n; k > 0; k-- {
		candidate, err := forThisVersion(p, taskFor(k))
		if err != nil {
			return t, false, err
		}
		if k == n {
			t = candidate
		}
		record, err := p.Cached(candidate)
		if err != nil {
			return t, false, err
		}
		if record == nil {
			continue
		}
		// One record cannot speak for the solves of two versions, even if they differ only in a module.
		if then := provenanceOf(record); len(sources.Changed(then))+len(sources.ChangedBeside(then)) > 0 {
			if k == n && t.Accept(record) {
				return t, true, nil
			}
			continue
		}
		t.Extra = append(t.Extra, task.WithRole(record.Outputs, schemas.RoleSolutions)...)
		if !t.Accept(record) {
			return t, false, nil
		}
		t.Extra = append(t.Extra, task.WithRole(record.Outputs, schemas.RoleFailures)...)
		return t, k == n, nil
	}
	return t, false, nil
}

// earlier is what withReuse has handed a task.
type earlier struct {
	names  []string
	width  int
	values map[int64][]float64
	causes map[int64]string
	cut    error // what stopped an outside solver midway
}

func readEarlier(w *task.Work) (*earlier, error) {
	e := &earlier{values: map[int64][]float64{}, causes: map[int64]string{}}
	err := eachSolutions(w, task.WithRole(w.Extra, schemas.RoleSolutions), func(s *schemas.Solutions) error {
		e.names, e.width = s.Outputs, s.Solution.Width()
		for i, sample := range s.Sample {
			e.values[sample] = s.Solution.Row(i)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return e, each(w, task.WithRole(w.Extra, schemas.RoleFailures), func(f *schemas.Failures) error {
		for i, sample := range f.Sample {
			e.causes[sample] = f.Cause[i]
		}
		return nil
	})
}

// solve solves those of the points that are not known, and appends to failures.
// The solutions may use buffer.
func (e *earlier) solve(w *task.Work, points *schemas.Points, policy model.Policy, failures *schemas.Failures, buffer []float64) (*schemas.Solutions, error) {
	open := &schemas.Points{}
	for i, sample := range points.Sample {
		if _, failed := e.causes[sample]; !failed && e.values[sample] == nil {
			open.Add(points, i)
		}
	}
	solved := &model.Solved{}
	if len(open.Sample) > 0 {
		if solved, e.cut = w.Model.Solver.Solve(w.Context, open.Parameters.Values, policy, buffer); solved == nil {
			return nil, e.cut
		}
	}
	if len(open.Sample) == len(points.Sample) && len(solved.Failures) == 0 {
		return &schemas.Solutions{Points: *points, Outputs: solved.Names, Solution: schemas.Matrix(solved.Values, len(points.Sample), solved.Width)}, nil
	}
	return e.merge(points, open.Sample, solved, failures)
}

// merge puts new solutions, of the samples in open, among the earlier ones.
func (e *earlier) merge(points *schemas.Points, open []int64, solved *model.Solved, failures *schemas.Failures) (*schemas.Solutions, error) {
	if e.width > 0 && solved.Width > 0 {
		if err := model.SameOutputs(e.names, e.width, solved.Names, solved.Width); err != nil {
			return nil, err
		}
	} else if solved.Width > 0 {
		e.names, e.width = solved.Names, solved.Width
	}
	for _, f := range solved.Failures {
		e.causes[open[f.Row]] = f.Cause
	}
	solutions := &schemas.Solutions{Points: schemas.Points{Names: points.Names}}
	var values []float64
	for i, sample := range points.Sample {
		if cause, failed := e.causes[sample]; failed {
			failures.Add(points, i)
			failures.Cause = append(failures.Cause, cause)
			continue
		}
		row := e.values[sample]
		if k, isNew := slices.BinarySearch(open, sample); isNew {
			row = solved.Values[k*e.width : (k+1)*e.width]
		}
		solutions.Add(points, i)
		solutions.Outputs, values = e.names, append(values, row...)
	}
	solutions.Solution = schemas.Matrix(values, len(solutions.Sample), e.width)
	return solutions, nil
}

// finish encodes a shard's parts with its failures. If those may not be dropped, or the
// solver was cut short, it is an error, and an outside solver's costly successes are still stored.
func (e *earlier) finish(w *task.Work, summary solvedShard, policy model.Policy, failures *schemas.Failures, parts ...part) (task.Output, error) {
	summary.VarianceKept = w.Model.VarianceKept()
	summary.Sources = w.Model.Solver.Sources.Provenance()
	if summary.Failed = len(failures.Sample); summary.Failed == 0 {
		return output(summary, parts...)
	}
	summary.Retries, summary.Timeout, summary.Dropped = policy.Retries, w.Model.Solver.Timeout.Seconds(), policy.Drop && e.cut == nil
	if summary.Timeout > 0 {
		summary.TimeoutRevision = w.Model.Solver.TimeoutRevision
	}
	var out task.Output
	var err error
	if summary.Dropped || w.Model.Solver.Batch > 0 && summary.Solved > 0 {
		out, err = output(summary, append(parts, part{schemas.RoleFailures, lasting(failures)})...)
	}
	if policy.Drop || e.cut != nil {
		return out, cmp.Or(err, e.cut)
	}
	return out, cmp.Or(err, fmt.Errorf("%s\nFinished shards are kept. Remove the cause, or set `on_failure: drop` to go on without such samples",
		describeFailures(failures)))
}

// lasting is the failures as they are stored.
func lasting(failures *schemas.Failures) *schemas.Failures {
	stored := &schemas.Failures{Points: failures.Points}
	for _, cause := range failures.Cause {
		stored.Cause = append(stored.Cause, model.LastingCause(cause))
	}
	return stored
}

func describeFailures(f *schemas.Failures) string {
	text := fmt.Sprintf("sample %d failed: %s\nIts parameters: %s", f.Sample[0], f.Cause[0], describePoint(&f.Points, 0))
	if n := len(f.Sample); n > 1 {
		text += fmt.Sprintf("\nIn the same task %s failed too, up to sample %d.", counted(n-1, "other sample", "other samples"), f.Sample[n-1])
	}
	return text
}

// solvedShards is what a round of tasks that solve has given.
type solvedShards struct {
	records  []*store.Task
	shards   []solvedShard
	total    solvedShard
	failures []store.Object
}

// doSolves runs tasks that solve Units samples each.
func doSolves(p task.Planner, tasks []task.Task) (*solvedShards, error) {
	if p.Model().Solver.Sources != nil {
		p.Remark(p.Model().Warnings, nil)
	}
	all, err := tallySolves(p, tasks)
	if err == nil && all.total.Solved == 0 && !p.Ran() {
		// What made every sample fail may lie outside the key, and have been mended since.
		for i, record := range all.records {
			tasks[i].Extra = nil
			accept := tasks[i].Accept
			tasks[i].Accept = func(other *store.Task) bool {
				return !other.Finished.Equal(record.Finished) && accept(other)
			}
		}
		all, err = tallySolves(p, tasks)
	}
	if err != nil || all.total.Solved > 0 {
		return all, err
	}
	data, err := p.Read(all.failures[0])
	if err != nil {
		return nil, err
	}
	failures := &schemas.Failures{}
	if err := schemas.Decode(data, failures); err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("every sample failed, so nothing is left; %s", describeFailures(failures))
}

func tallySolves(p task.Planner, tasks []task.Task) (*solvedShards, error) {
	records, err := p.Do(tasks...)
	if err != nil {
		return nil, err
	}
	all := &solvedShards{records: records, total: solvedShard{Outputs: p.Model().Size()}}
	for i, record := range records {
		s, err := task.SummaryOf[solvedShard](record)
		if err != nil {
			return nil, err
		}
		if len(record.Summary) == 0 {
			s.Solved = tasks[i].Units
		} else if s.Solved > 0 {
			if err := cmp.Or(p.Model().CheckSize(s.Outputs), model.SameOutputs(all.total.Names, cmp.Or(all.total.Outputs, s.Outputs), s.Names, s.Outputs)); err != nil {
				return nil, err
			}
			all.total.Outputs, all.total.Names, all.total.VarianceKept = s.Outputs, s.Names, s.VarianceKept
		}
		p.Remark(p.Model().Solver.Sources.Remarks(s.Sources))
		all.shards = append(all.shards, s)
		all.total.Solved, all.total.Failed = all.total.Solved+s.Solved, all.total.Failed+s.Failed
		all.failures = append(all.failures, task.WithRole(record.Outputs, schemas.RoleFailures)...)
	}
	return all, nil
}

// solveTask has what all tasks that solve n samples share.
func solveTask(m *model.Model, op *task.Op, n int, policy model.Policy) task.Task {
	t := task.Task{
		Op:      op,
		Class:   task.Solves,
		Units:   n,
		Cores:   m.Solver.Cores,
		Pool:    m.Solver.Concurrency,
		Memory:  m.Solver.Memory,
		Seconds: m.Solver.Seconds * float64(n),
		Accept:  acceptance(policy, m.Solver),
	}
	if m.Solver.Sources != nil {
		t.Amend = completeProvenance(m.Solver.Sources)
	}
	return t
}
