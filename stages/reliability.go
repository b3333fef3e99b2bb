package stages

import (
	"slices"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/reliability"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var reliabilityKind = &task.Kind{
	Name:           "reliability",
	Doc:            "The probability that a quantity passes a threshold, however small, from solves that it chooses.",
	New:            func() task.Stage { return &reliabilityStage{} },
	Ops:            []*task.Op{scoutOp, quantityValuesOp, assessOp},
	Gives:          "reliability",
	UsesQuantities: true,
}

// These two choose points. Raising a revision repeats the solves of any round whose points then differ.
var (
	scoutOp = &task.Op{Name: "reliability-scouts", Revision: 1, Roles: []string{schemas.RolePoints},
		Run: task.Alone(runScouts)}
	assessOp = &task.Op{Name: "reliability", Revision: 2, Roles: []string{schemas.RolePoints},
		Run: task.Alone(runAssess)}
)

// What a round's own work takes, roughly.
const roundSeconds, roundMemory = 1, 256 << 20

type reliabilityStage struct {
	Quantity  string   `json:"quantity" required:"true" doc:"The quantity or named output that decides failure."`
	Below     *float64 `json:"below,omitempty" doc:"It fails below this value."`
	Above     *float64 `json:"above,omitempty" doc:"It fails above this value."`
	From      string   `json:"from,omitempty" doc:"A solve or import stage whose solutions to start with."`
	MaxCount  int      `json:"max_count" default:"300" min:"8" max:"1200" doc:"The most solves to spend."`
	Tolerance float64  `json:"tolerance" default:"0.1" min:"0.01" below:"1" doc:"How far the interval's ends may lie from the probability, as a share of it."`
	Seed      uint64   `json:"seed" default:"0" min:"0" max:"1e15" doc:"Different seeds give independent searches."`
	roundSettings
}

func (s *reliabilityStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSolutions)
	switch {
	case s.Below == nil && s.Above == nil:
		return c.Node.Errorf("say when %q fails: add `below` or `above`, with the threshold", s.Quantity)
	case s.Below != nil && s.Above != nil:
		return c.Node.At("above").Errorf("give `below` or `above`, not both; for failure on either side, use a " +
			"stage for each and add their probabilities")
	}
	if err := needSolver(c); err != nil {
		return err
	}
	return checkDimension(c, reliability.MaxParameters)
}

// checkDimension wants from 1 to most parameters that are not constants.
func checkDimension(c *task.Checker, most int) error {
	dimension := param.NewMeasure(modelOf(c).Parameters).Dimension()
	if dimension == 0 {
		return c.Node.Errorf("every parameter is a constant, so nothing is uncertain; give one a distribution")
	}
	if dimension > most {
		return c.Node.Errorf("%d uncertain parameters are more than this stage's limit of %d; make constants of "+
			"those that a sensitivity stage finds to matter least", dimension, most)
	}
	return nil
}

func (s *reliabilityStage) problem(p task.Planner) reliability.Problem {
	problem := reliability.Problem{Parameters: modelOf(p).Parameters, Tolerance: s.Tolerance, Seed: s.Seed}
	if s.Above != nil {
		problem.Threshold, problem.Above = *s.Above, true
	} else {
		problem.Threshold = *s.Below
	}
	return problem
}

// checkQuantity passes while the outputs are unknown.
func (s *reliabilityStage) checkQuantity(p task.Planner, names []string, outputs int) error {
	m := modelOf(p)
	if err := m.CheckQuantities(names, outputs); err != nil || outputs == 0 {
		return err
	}
	return checkQuantity(p.Node().At("quantity"), s.Quantity, m.Space.QuantityNames(names, outputs))
}

func (s *reliabilityStage) Run(p task.Planner) (*task.Result, error) {
	problem := s.problem(p)
	solves := &chosenSolves{policy: s.policy(modelOf(p)), quantities: []string{s.Quantity}}
	given, err := s.start(p, solves)
	if err != nil {
		return nil, err
	}
	scouts := scoutKey{Parameters: problem.Parameters, Seed: s.Seed, Count: max(problem.ScoutCount(given), s.RoundSize)}
	records, err := p.Do(task.Task{Op: scoutOp, Settings: scouts, Class: task.Preview})
	if err != nil {
		return nil, err
	}
	next := records[0].Outputs[0]
	summary := &reliabilitySummary{Quantity: s.Quantity, Below: s.Below, Above: s.Above, Given: given}
	for {
		if err := s.solveRound(p, solves, next); err != nil {
			return nil, err
		}
		key := assessKey{Problem: problem, Given: given, Next: s.RoundSize}
		record, found, err := doOne[assessment](p, task.Task{Op: assessOp, Settings: key,
			Inputs: slices.Concat(solves.values, solves.failures), Seconds: roundSeconds, Memory: roundMemory})
		if err != nil {
			return nil, err
		}
		summary.add(found, solves.tried, s.MaxCount)
		if p.Pending() || summary.Settled || found.Exhausted || found.Blocked || solves.tried == s.MaxCount {
			return summary.result(s, problem.Parameters, solves), nil
		}
		next = outputOf(record, schemas.RolePoints)
	}
}

// start adds the solutions of the stage `from`, if there is one, and counts them.
func (s *reliabilityStage) start(p task.Planner, solves *chosenSolves) (given int, err error) {
	if s.From == "" {
		return 0, nil
	}
	from := samplesOf(p, s.From)
	if err := s.checkQuantity(p, from.names, from.outputs); err != nil {
		return 0, err
	}
	values, err := quantityValues(p, from.objects(), solves.quantities)
	solves.values = []store.Object{values}
	return from.count(), err
}

func (s *reliabilityStage) solveRound(p task.Planner, solves *chosenSolves, points store.Object) error {
	round, err := solves.solve(p, points, s.MaxCount-solves.tried)
	if err != nil || round.total.Solved == 0 {
		return err
	}
	if err := s.checkQuantity(p, round.total.Names, round.total.Outputs); err != nil {
		return err
	}
	return solves.keep(p, round)
}

type scoutKey struct {
	Parameters []param.Parameter `json:"parameters"`
	Seed       uint64            `json:"seed"`
	Count      int               `json:"count"`
}

func runScouts(w *task.Work) (task.Output, error) {
	var key scoutKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	y := reliability.Problem{Parameters: key.Parameters, Seed: key.Seed}.Scouts(0, key.Count)
	return output(nil, part{schemas.RolePoints, newPoints(key.Parameters, 0, y, nil)})
}

type assessKey struct {
	reliability.Problem
	Given int `json:"given"`
	Next  int `json:"next"`
}

// assessment is the summary of a round.
type assessment struct {
	reliability.Assessment
	Design *reliability.DesignPoint `json:"design,omitempty"`
	// Exhausted says that no point is left to solve, which only discrete parameters can bring about.
	Exhausted bool `json:"exhausted,omitempty"`
}

func runAssess(w *task.Work) (out task.Output, err error) {
	var key assessKey
	if err := w.Decode(&key, nil); err != nil {
		return out, err
	}
	solves := reliability.Solves{Given: key.Given}
	solves.Points, solves.Values, err = readValues(w)
	if err != nil {
		return out, err
	}
	solves.Unsolved, err = readUnsolved(w)
	if err != nil {
		return out, err
	}
	tried := len(solves.Values) - key.Given + len(solves.Unsolved)/len(key.Parameters)
	found, err := key.Assess(w.Context, solves, key.Next)
	if err != nil {
		return out, err
	}
	return output(assessment{found, found.Design, len(found.Next) == 0},
		part{schemas.RolePoints, newPoints(key.Parameters, tried, found.Next, nil)})
}
