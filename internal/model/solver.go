package model

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"vmcpipe/internal/base/guard"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/pde/fem"
)

// Solver turns points into outputs.
type Solver struct {
	// Key holds all that decides the solution at a point.
	Key json.RawMessage
	// Batch is the number of samples in a call of an outside solver, and 0 for the built-in one.
	Batch int
	// Concurrency, if set, is how many calls a server takes at once.
	Concurrency int
	Timeout     time.Duration // of a call; 0 for none
	Memory      int64         // that one call needs
	Seconds     float64       // a rough time for one sample; 0 if unknown
	// TimeoutRevision is raised when samples used to time out wrongly. Their cached failures are then tried again.
	TimeoutRevision int
	// Cores is how many one call uses; 0 counts as 1.
	Cores int
	// Sources is nil unless the solver is a program.
	Sources *Sources

	formerKey json.RawMessage // the first release's, if that differs from Key
	solve     func(ctx context.Context, y []float64, policy Policy, buffer []float64) (*Solved, error)
}

// VersionKey stands in for Key where that holds the solves of another version of the program.
func (s *Solver) VersionKey() json.RawMessage { return s.Sources.versionKey(s.Key) }

// Keys lists all under which a store may have a program's solves.
func (s *Solver) Keys() []json.RawMessage {
	keys := []json.RawMessage{s.VersionKey(), s.Key}
	if s.formerKey != nil {
		keys = append(keys, s.formerKey)
	}
	return keys
}

// Policy says what an outside solver does about a failure.
type Policy struct {
	Retries int `json:"retries"`
	// Drop asks to find out which samples make a call fail, so that the others can be kept.
	Drop bool `json:"drop"`
}

// Solved is the outputs of some points, a row for each. The rows that failed mean nothing.
type Solved struct {
	Names    []string // nil if the outputs have none
	Width    int      // 0 if no sample was solved
	Values   []float64
	Failures []fem.Failure // by row
}

// Solve solves row-major points. The values may reuse buffer. If an outside solver is
// stopped midway, the error comes with what it has solved, and the rest as failures.
func (s *Solver) Solve(ctx context.Context, y []float64, policy Policy, buffer []float64) (*Solved, error) {
	return s.solve(ctx, y, policy, buffer)
}

// builtInRevision is raised by every change that alters the built-in solver's results. It is part of
// that solver's key alone, so raising it repeats no solve of an outside solver.
const builtInRevision = 1

// builtInKey is the key of a problem for the given revision of the built-in solver.
func builtInKey(problem any, revision int) (json.RawMessage, error) {
	if revision == 1 {
		return json.Marshal(problem) // stores hold the first revision's keys without a number
	}
	return json.Marshal(map[string]any{"revision": revision, "problem": problem})
}

// useBuiltIn makes the finite elements that setUp gives the model's solver. The mesh must be loaded.
func (m *Model) useBuiltIn(key any, symmetric bool, setUp func() (*fem.Solver, error)) error {
	encoded, err := builtInKey(key, builtInRevision)
	size, solver := m.Space.Size(), inBackground(setUp)
	m.Solver = &Solver{Key: encoded, Memory: fem.WorkspaceBytes(size, symmetric) + fem.SharedBytes(size, symmetric), Seconds: 1e-7 * float64(size)}
	m.Solver.solve = func(ctx context.Context, y []float64, _ Policy, buffer []float64) (*Solved, error) {
		s, err := solver(ctx)
		if err != nil {
			return nil, err
		}
		n := len(y) / len(m.Parameters) * size
		solved := &Solved{Width: size, Values: slices.Grow(buffer[:0], n)[:n]}
		if solved.Failures, err = s.Solve(ctx, y, solved.Values); err != nil {
			return nil, err
		}
		return solved, nil
	}
	return err
}

// inBackground starts the set-up on first use. That may take long and cannot be stopped, but its callers can stop waiting.
func inBackground(setUp func() (*fem.Solver, error)) func(context.Context) (*fem.Solver, error) {
	var solver *fem.Solver
	var err error
	ready := make(chan struct{})
	start := sync.OnceFunc(func() {
		go func() {
			defer close(ready)
			err = guard.Run(func() (err error) {
				solver, err = setUp()
				return config.BadInput(err)
			})
		}()
	})
	return func(ctx context.Context) (*fem.Solver, error) {
		start()
		select {
		case <-ready:
			return solver, err
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
