package stages

import (
	"fmt"
	"slices"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/calibrate"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var calibrateKind = &task.Kind{
	Name:           "calibrate",
	Doc:            "The posterior of the parameters, given measurements of quantities.",
	New:            func() task.Stage { return &calibrateStage{} },
	Ops:            []*task.Op{refineOp, posteriorOp},
	Gives:          "posterior",
	UsesQuantities: true,
}

var (
	// refineOp chooses points. Raising its revision repeats the solves of any round whose points then differ.
	refineOp = &task.Op{Name: "calibrate-round", Revision: 2, Roles: []string{schemas.RolePoints},
		Run: withSpace(runRefine)}
	posteriorOp = &task.Op{Name: "calibrate", Revision: 3, Roles: []string{schemas.RolePoints},
		Run: withSpace(runPosterior)}
)

// Ratios of the surrogate's error to the noise.
const (
	// Up to exactRatio no solve is spent on checking it. Solves go on down to wantedRatio, and above harmlessRatio
	// there is a warning.
	exactRatio, wantedRatio, harmlessRatio = 0.005, 0.05, 0.2
)

const (
	// leastChecking further solves can tell an error.
	leastChecking = 8
	// maxPredicted bounds the quantities that are summarised without being measured.
	maxPredicted     = 200
	posteriorSeconds = 5
)

type calibrateStage struct {
	From         string       `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
	Observations observations `json:"observations" required:"true" doc:"The measurements: a value or a list for each quantity, or a file with a column for each."`
	Noise        noises       `json:"noise" required:"true" doc:"The standard deviation of a measurement, or unknown: for all quantities, or by quantity."`
	MaxCount     int          `json:"max_count" default:"0" min:"0" max:"600" doc:"The most further solves to spend where the posterior lies."`
	Count        int          `json:"count" default:"8000" min:"100" max:"100000" doc:"The number of points of the posterior."`
	Quantiles    []float64    `json:"quantiles" above:"0" below:"1" doc:"The levels of the quantiles. The default is [0.05, 0.5, 0.95]."`
	Seed         uint64       `json:"seed" default:"0" min:"0" max:"1e15" doc:"Different seeds give independent points."`
	roundSettings
}

func (s *calibrateStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	if err := checkLevels(c, &s.Quantiles); err != nil {
		return err
	}
	if s.MaxCount > 0 && modelOf(c).Solver == nil {
		return c.Node.At("max_count").Errorf("further solves need a solver; add a `problem`, or remove this line")
	}
	if s.MaxCount > 0 && s.MaxCount < leastChecking {
		return c.Node.At("max_count").Errorf("fewer than %d solves cannot tell the surrogate's error; "+
			"allow more, or 0", leastChecking)
	}
	if err := s.Observations.load(modelOf(c)); err != nil {
		return c.Node.At("observations").Errorf("%v", err)
	}
	return checkDimension(c, calibrate.MaxParameters)
}

// calibrateKey is what all of the stage's own tasks share.
type calibrateKey struct {
	Quantities any                  `json:"quantities"`
	Data       []calibrate.Measured `json:"data"`
	// Predicted are the other quantities that the summary has.
	Predicted []string `json:"predicted"`
	Seed      uint64   `json:"seed"`

	measurements map[string][]float64 // of which Data has all that a task needs
}

// names lists the quantities that are kept of each further solve.
func (k calibrateKey) names() (names []string) {
	for _, m := range k.Data {
		names = append(names, m.Name)
	}
	return append(names, k.Predicted...)
}

// key has no data while the surrogate's outputs are unknown.
func (s *calibrateStage) key(p task.Planner, from *fittedSurrogate) (calibrateKey, error) {
	m := modelOf(p)
	key := calibrateKey{Quantities: m.Space.QuantitiesKey(), Seed: s.Seed}
	if err := m.CheckQuantities(from.names, from.outputs); err != nil || from.outputs == 0 {
		return key, err
	}
	quantities := m.Space.QuantityNames(from.names, from.outputs)
	values, err := s.Observations.match(p, quantities)
	if err != nil {
		return key, err
	}
	key.measurements = values
	measured := slices.DeleteFunc(slices.Clone(quantities), func(name string) bool { return values[name] == nil })
	others := slices.DeleteFunc(slices.Clone(quantities), func(name string) bool { return values[name] != nil })
	if len(others) > maxPredicted {
		p.Remark(nil, []string{fmt.Sprintf("only the first %d of the quantities that are not measured are summarised; "+
			"`predict` gives all at the posterior's points", maxPredicted)})
	}
	key.Predicted = others[:min(len(others), maxPredicted)]
	key.Data, err = measuredData(p.Node(), measured, values, s.Noise)
	return key, err
}

func (s *calibrateStage) Run(p task.Planner) (*task.Result, error) {
	from := surrogateOf(p, s.From)
	key, err := s.key(p, from)
	if err != nil {
		return nil, err
	}
	solves := &chosenSolves{quantities: key.names()}
	if s.MaxCount > 0 { // else there may be no solver
		solves.policy = s.policy(modelOf(p))
	}
	rounds, err := s.refine(p, from, key, solves)
	if err != nil {
		return nil, err
	}
	t := calibrateTask(posteriorOp, posteriorKey{key, s.Count, s.Quantiles}, from, solves)
	t.Memory += 4 * bytesPerValue * int64(s.Count) * int64(len(solves.quantities)+len(modelOf(p).Parameters))
	if p.Pending() {
		t.Inputs = append(t.Inputs, task.Unknown)
	}
	record, summary, err := doOne[posteriorSummary](p, t)
	if err != nil {
		return nil, err
	}
	c := &calibration{posteriorSummary: summary, Solves: solves.tried, Rounds: rounds,
		key: key, maxCount: s.MaxCount, points: record.Outputs[0]}
	return c.result(solves), nil
}

func calibrateTask(op *task.Op, key any, from *fittedSurrogate, solves *chosenSolves) task.Task {
	return task.Task{Op: op, Settings: key, Inputs: slices.Concat(from.withHeldOut(), solves.values, solves.failures),
		Memory: from.memory() + roundMemory + calibrate.Memory(len(solves.quantities)), Seconds: posteriorSeconds}
}

// refine solves where the posterior lies, round by round, until the surrogate's error there is well below the noise.
func (s *calibrateStage) refine(p task.Planner, from *fittedSurrogate, key calibrateKey,
	solves *chosenSolves) (rounds []calibrationRound, err error) {
	for solves.tried < s.MaxCount {
		count := max(s.RoundSize, leastChecking-solves.tried)
		record, found, err := doOne[refinement](p,
			calibrateTask(refineOp, refineKey{key, solves.tried, count}, from, solves))
		if err != nil {
			return nil, err
		}
		if p.Pending() || found.suffices(solves.tried-solves.failed) {
			break
		}
		rounds = append(rounds, calibrationRound{solves.tried, found.Ratio})
		round, err := solves.solve(p, outputOf(record, schemas.RolePoints), s.MaxCount-solves.tried)
		if err != nil {
			return nil, err
		}
		if err := solves.keep(p, round); err != nil {
			return nil, err
		}
	}
	return rounds, nil
}

type refineKey struct {
	calibrateKey
	First int `json:"first"`
	Count int `json:"count"`
}

// refinement is the summary of a round.
type refinement struct {
	calibrate.Accuracy
	Proposed int `json:"proposed"`
}

// suffices tells whether so many further solves are enough. Held-out samples seldom lie where the posterior does, so
// their word alone counts only for a surrogate that is all but exact.
func (r refinement) suffices(solved int) bool {
	switch {
	case r.Proposed == 0:
		return true
	case r.Unmeasured || r.Remote != nil:
		return false
	case solved < leastChecking:
		return solved == 0 && r.Ratio <= exactRatio
	}
	return r.Ratio <= wantedRatio
}

// problem reads the task's inputs. It also gives the surrogates of the quantities that are only predicted.
func (k calibrateKey) problem(w *task.Work, outputs *space.Space) (
	problem calibrate.Problem, others []*surrogate.Surrogate, err error,
) {
	problem = calibrate.Problem{Data: k.Data, Seed: k.Seed, Solves: calibrate.Solves{Names: k.names()}}
	problem.Solves.Points, problem.Solves.Values, err = readValues(w)
	if err != nil {
		return problem, nil, err
	}
	problem.Solves.Unsolved, err = readUnsolved(w)
	if err != nil {
		return problem, nil, err
	}
	s, err := readSurrogate(w)
	if err != nil {
		return problem, nil, err
	}
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return problem, nil, err
	}
	problem.Surrogates, err = namedSurrogates(s, q, k.names()[:len(k.Data)])
	if err != nil {
		return problem, nil, err
	}
	others, err = namedSurrogates(s, q, k.Predicted)
	return problem, others, err
}

func runRefine(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key refineKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	problem, _, err := key.problem(w, outputs)
	if err != nil {
		return task.Output{}, err
	}
	accuracy, next, err := problem.Propose(w.Context, key.Count)
	if err != nil {
		return task.Output{}, err
	}
	points := newPoints(problem.Surrogates[0].Parameters, key.First, next, nil)
	return output(refinement{accuracy, len(points.Sample)}, part{schemas.RolePoints, points})
}

type posteriorKey struct {
	calibrateKey
	Count  int       `json:"count"`
	Levels []float64 `json:"levels"`
}

func runPosterior(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key posteriorKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	problem, others, err := key.problem(w, outputs)
	if err != nil {
		return task.Output{}, err
	}
	posterior, err := problem.Sample(w.Context, key.Count, others)
	if err != nil {
		return task.Output{}, err
	}
	parameters := problem.Surrogates[0].Parameters
	return output(summarizePosterior(posterior, parameters, key),
		part{schemas.RolePoints, newPoints(parameters, 0, posterior.Points.Data, nil)})
}

// calibration is the stage's summary, and its Detail.
type calibration struct {
	posteriorSummary
	Solves  int                `json:"solves"`
	Rounds  []calibrationRound `json:"rounds,omitempty"`
	Verdict verdict.Verdict    `json:"verdict"`

	key      calibrateKey
	maxCount int
	points   store.Object
}

// calibrationRound is the surrogate's error over the noise, after Count further solves.
type calibrationRound struct {
	Count int     `json:"count"`
	Ratio float64 `json:"error_over_noise"`
}
