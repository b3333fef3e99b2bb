package model

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/space"
)

// outside holds what every solver that is not ours takes.
type outside struct {
	Batch   int             `json:"batch" default:"1" min:"1" max:"100000" doc:"The number of samples that are solved and stored together."`
	Timeout config.Duration `json:"timeout,omitempty" doc:"How long a call may take, such as 10m. By default there is no limit."`
	outputSpace
}

// useOutside makes call the model's solver.
func (m *Model) useOutside(o *outside, node *config.Node, key any, call caller) error {
	if err := m.NeedParameters(node); err != nil {
		return err
	}
	encoded, err := json.Marshal(key)
	if err != nil {
		return err
	}
	m.Solver = &Solver{Key: encoded, Batch: o.Batch, Timeout: time.Duration(o.Timeout)}
	m.Solver.solve = func(ctx context.Context, y []float64, policy Policy, _ []float64) (*Solved, error) {
		return m.solveOutside(ctx, call, y, policy)
	}
	return o.load(m, node)
}

// caller makes one call of an outside solver. A failure that is the samples'
// own, not the set-up's, comes back as the cause. An error may come with part of an answer.
type caller func(ctx context.Context, y []float64) (answer *Solved, cause string, err error)

// cutShort is the cause of a sample that the solver did not get to finish.
const cutShort = "its solve was cut short"

// attempts is the work on one batch of an outside solver.
type attempts struct {
	model  *Model
	call   caller
	policy Policy
	y      []float64
	solved Solved
	causes map[int]string // of the rows that have no solution
}

// solveOutside calls the solver, tries failures again, and if they may be
// dropped halves a failing call until it has found the samples at fault.
func (m *Model) solveOutside(ctx context.Context, call caller, y []float64, policy Policy) (*Solved, error) {
	a := attempts{model: m, call: call, policy: policy, y: y, causes: map[int]string{}}
	rows := make([]int, len(y)/len(m.Parameters))
	for i := range rows {
		rows[i], a.causes[i] = i, cutShort
	}
	err := a.solve(ctx, rows)
	if err != nil && len(a.causes) == len(rows) {
		return nil, err
	}
	for _, row := range rows {
		if cause, failed := a.causes[row]; failed {
			a.solved.Failures = append(a.solved.Failures, fem.Failure{Row: row, Cause: cause})
		}
	}
	return &a.solved, err
}

func (a *attempts) solve(ctx context.Context, rows []int) error {
	m := len(a.model.Parameters)
	cause := ""
	for attempt := 0; attempt <= a.policy.Retries && len(rows) > 0; attempt++ {
		var y []float64
		for _, row := range rows {
			y = append(y, a.y[row*m:(row+1)*m]...)
		}
		answer, failure, err := a.call(ctx, y)
		if ctx.Err() != nil && (err != nil || failure != "") {
			err = ctx.Err()
		}
		if cause = failure; answer != nil {
			var unusable error
			rows, unusable = a.take(answer, rows)
			err = cmp.Or(err, unusable)
		}
		if err != nil {
			return err
		}
	}
	if len(rows) > 0 && a.policy.Drop && a.model.Warn != nil {
		a.model.firstDrop.Do(func() { // at once, since all may be going to fail
			a.model.Warn("a solve failed, and the run goes on without the samples at fault: " + cmp.Or(cause, a.causes[rows[0]]))
		})
	}
	if cause == "" {
		return nil
	}
	if half := len(rows) / 2; half > 0 && a.policy.Drop {
		if err := a.solve(ctx, rows[:half]); err != nil {
			return err
		}
		return a.solve(ctx, rows[half:])
	}
	for _, row := range rows {
		a.causes[row] = cause
	}
	return nil
}

// take keeps an answer's finite rows, and returns the others.
func (a *attempts) take(answer *Solved, rows []int) (failed []int, err error) {
	s, width := &a.solved, answer.Width
	if s.Width == 0 {
		s.Names, s.Width, s.Values = answer.Names, width, make([]float64, len(a.y)/len(a.model.Parameters)*width)
	}
	if width > 0 {
		if err := cmp.Or(a.model.Space.CheckSize(width), SameOutputs(s.Names, s.Width, answer.Names, width)); err != nil {
			return nil, err
		}
	}
	refused := answer.Failures
	for i, row := range rows {
		if len(refused) > 0 && refused[0].Row == i {
			a.causes[row], refused, failed = refused[0].Cause, refused[1:], append(failed, row)
			continue
		}
		values := answer.Values[i*width : (i+1)*width]
		if bad := slices.IndexFunc(values, func(x float64) bool { return !dense.Finite(x) }); bad >= 0 {
			a.causes[row] = fmt.Sprintf("the solver gave %v for output %s", values[bad], space.OutputNames(s.Names, width)[bad])
			failed = append(failed, row)
			continue
		}
		copy(s.Values[row*width:], values)
		delete(a.causes, row)
	}
	return failed, nil
}

// SameOutputs refuses two sets of solutions whose outputs differ in number or names.
func SameOutputs(names []string, width int, otherNames []string, otherWidth int) error {
	if width != otherWidth {
		return fmt.Errorf("some samples have %s and others %s; every sample needs the same outputs (an import's are chosen by `outputs`)",
			describeOutputs(names, width), describeOutputs(otherNames, otherWidth))
	}
	if names == nil || otherNames == nil {
		return nil
	}
	for i, name := range names {
		if otherNames[i] != name {
			return fmt.Errorf("output %d is named %q for some samples and %q for others; every sample needs the same outputs, in the same order",
				i+1, name, otherNames[i])
		}
	}
	return nil
}

func describeOutputs(names []string, width int) string {
	if names == nil {
		return wording.Counted(width, "output")
	}
	return fmt.Sprintf("%s (%s)", wording.Counted(width, "output"), suggest.List(names))
}
