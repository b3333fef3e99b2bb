package stages

import (
	"cmp"
	"fmt"
	"slices"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/stored"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/fit"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var reconstructKind = &task.Kind{
	Name:  "reconstruct",
	Doc:   "A surrogate, fitted to solutions: by default a tensor train of polynomials.",
	New:   func() task.Stage { return &reconstructStage{} },
	Ops:   []*task.Op{reconstructOp, reduceOp, virtualOp},
	Gives: givesSurrogate,
}

var reconstructOp = &task.Op{
	Name:     "reconstruct",
	Revision: 8,
	Roles:    []string{schemas.RoleSurrogate, schemas.RoleTraining, schemas.RoleHeldOut},
	Run:      task.Alone(runReconstruct),
}

// fitSettings are those of every stage that fits.
type fitSettings struct {
	Method    string `json:"method" default:"auto" enum:"auto,best,kernel,sparse,block-asd" doc:"The model: auto, sparse and block-asd fit a train of polynomials, kernel a Gaussian process, and best whatever predicts best."`
	Transform string `json:"transform" default:"none" enum:"none,log" doc:"With log, the logarithms of the outputs are fitted, and predictions are positive."`
	Degree    int    `json:"degree,omitempty" min:"1" max:"64" doc:"The highest degree in each parameter. By default the method chooses."`
	MaxRank   int    `json:"max_rank,omitempty" min:"1" max:"10000" doc:"The highest rank of the train. By default the method chooses."`
	Seed      uint64 `json:"seed" default:"0" min:"0" max:"1e15" doc:"Decides which samples are held out."`
}

func (s fitSettings) checkFit(c *task.Checker) error {
	if s.Method != fit.Kernel || s.Degree == 0 && s.MaxRank == 0 {
		return nil
	}
	key := "degree"
	if s.Degree == 0 {
		key = "max_rank"
	}
	return c.Node.At(key).Errorf("a kernel has no degrees or ranks; remove this line, or use `method: best`, " +
		"whose trains obey it")
}

// takesLogarithms tells whether the fit needs the outputs themselves: coordinates have no logarithm.
func (s fitSettings) takesLogarithms() bool { return s.Transform == fit.Log }

type toleranceSetting struct {
	Tolerance float64 `json:"tolerance" default:"0" min:"0" below:"1" doc:"A relative error that is good enough. With 0 the fit is as good as the samples allow."`
}

type reconstructStage struct {
	From string `json:"from" required:"true" doc:"The orthogonalize, solve or import stage to fit."`
	fitSettings
	toleranceSetting
	lossSetting
	coarseSetting
}

func (s *reconstructStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesCoordinates, givesSolutions)
	return cmp.Or(s.checkFit(c), s.checkLoss(c, s.fitSettings), s.checkCoarse(c, s.From))
}

func (s *reconstructStage) Run(p task.Planner) (*task.Result, error) {
	fitted, err := fitter{from: samplesOf(p, s.From), settings: s.fitSettings, tolerance: s.Tolerance,
		loss: s.Loss, coarse: s.Coarse}.fitAll(p)
	if err != nil {
		return nil, err
	}
	return fitted.result(fitted.fit.headline(), nil), nil
}

// result is that of the stage which gives the surrogate, and adds these warnings to the fit's.
func (s *fittedSurrogate) result(headline string, warnings []string) *task.Result {
	judged := s.judge(verdict.Evidence{}, warnings)
	summary := struct {
		fitSummary
		*adaptSummary
		Verdict verdict.Verdict `json:"verdict"`
	}{s.fit, s.rounds, judged}
	return &task.Result{Objects: s.objects, Summary: summary, Detail: s, Headline: judged.After(headline),
		Warnings: slices.Concat(s.fit.Warnings, warnings), Notes: s.fit.virtualNotes()}
}

// fittedSurrogate is the Detail of a stage that gives a surrogate.
type fittedSurrogate struct {
	objects []store.Object // the surrogate, and its training points
	outputs int
	names   []string
	fit     fitSummary
	loss    verdict.Loss  // of the samples that it was to be fitted to
	rounds  *adaptSummary // if it comes from adapt
	// otherNorm says that its error was estimated in another norm than the one that it is tested in.
	otherNorm bool
}

func surrogateOf(p task.Planner, stage string) *fittedSurrogate {
	return p.Input(stage).Detail.(*fittedSurrogate)
}

func (s *fittedSurrogate) train() []store.Object {
	return task.WithRole(s.objects, schemas.RoleSurrogate)
}

// withHeldOut is the train and, if the fit has kept any, the held-out samples that give it error bars.
func (s *fittedSurrogate) withHeldOut() []store.Object {
	return slices.Concat(s.train(), task.WithRole(s.objects, schemas.RoleHeldOut))
}

// memory estimates what working on these takes: their bytes, their numbers and a copy.
func (s *fittedSurrogate) memory() (bytes int64) {
	for _, o := range s.withHeldOut() {
		bytes += 4 * o.Size
	}
	return bytes
}

type fitSummary struct {
	Method          string      `json:"method"`
	Samples         int         `json:"samples"`
	HeldOut         int         `json:"held_out"`
	Groups          int         `json:"held_out_groups,omitempty"`
	Terms           int         `json:"terms,omitempty"`
	Error           float64     `json:"estimated_error"`
	Interval        [2]float64  `json:"estimated_error_interval"`
	TrainingError   float64     `json:"training_error"`
	ProjectionError float64     `json:"projection_error"`
	Unexplained     float64     `json:"unexplained"`
	ByOutput        []float64   `json:"unexplained_by_output,omitempty"`
	ErrorByOutput   []float64   `json:"estimated_error_by_output,omitempty"`
	WorstOutput     string      `json:"worst_output,omitempty"` // whose unexplained share is the largest
	Unresolved      []string    `json:"unresolved_outputs,omitempty"`
	Ranks           []int       `json:"ranks,omitzero"` // of a lone train
	Degrees         []int       `json:"degrees,omitzero"`
	Candidates      []candidate `json:"candidates,omitempty"`
	virtualSummary
	Warnings []string `json:"warnings,omitempty"`
}

// candidate is a fit.Candidate in a summary.
type candidate struct {
	Name   string  `json:"name"`
	Error  float64 `json:"held_out_error"`
	Weight float64 `json:"weight"`
}

func (s fitSummary) headline() string {
	model := s.Method
	if s.Ranks != nil {
		model += fmt.Sprintf(", rank %d", slices.Max(append([]int{1}, s.Ranks...)))
	}
	return fmt.Sprintf("estimated error %.1e (%s%s)", s.Error, model, s.virtualHeadline())
}

type fitKey struct {
	Parameters []param.Parameter `json:"parameters"`
	Count      int               `json:"count"`
	Scalars    bool              `json:"scalars"`
	OwnScales  bool              `json:"own_scales"`
	Mixed      bool              `json:"mixed,omitzero"`
	Drawn      bool              `json:"drawn"`
	Stratified bool              `json:"stratified,omitzero"`
	fitSettings
	Tolerance float64    `json:"tolerance"`
	Virtual   virtualKey `json:"virtual,omitzero"`
}

func (k fitKey) options() fit.Options {
	options := fit.Options{Method: k.Method, Degree: k.Degree, MaxRank: k.MaxRank, Tolerance: k.Tolerance,
		Seed: k.Seed, Balance: k.Scalars || k.Mixed, OwnScales: k.OwnScales}
	if k.takesLogarithms() {
		options.Transform = fit.Log
	}
	return options
}

func runReconstruct(w *task.Work) (task.Output, error) {
	var key fitKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	own, virtual := key.Virtual.split(w.Inputs)
	data, err := readFitData(w, own, key.Count)
	if err != nil {
		return task.Output{}, err
	}
	options := key.options()
	options.Progress = w.Progress
	if key.Method == fit.BlockASD {
		options.Resume, options.Checkpoint = w.Checkpoint(), w.SaveCheckpoint
	}
	samples := data.forFit(key)
	samples.Virtual, err = readVirtual(w, virtual, key, data)
	if err != nil {
		return task.Output{}, err
	}
	result, err := fit.Fit(w.Context, samples, options)
	if err != nil {
		return task.Output{}, err
	}
	var bases []poly.Basis
	for _, variable := range samples.Parameters {
		bases = append(bases, variable.Basis())
	}
	function := data.back.Restore(result.Function, bases)
	summary := fitSummary{Method: result.Method, Samples: key.Count, HeldOut: result.HeldOut, Terms: result.Terms,
		Error: result.Error, Interval: [2]float64{result.ErrorLow, result.ErrorHigh},
		TrainingError: result.TrainingError, ProjectionError: result.ProjectionError,
		Unexplained: result.Unexplained, Groups: result.Groups, Warnings: result.Warnings,
		virtualSummary: summarizeVirtual(result.Virtual)}
	artifact := stored.Artifact(function, key.Parameters, data.outputs)
	summary.Ranks, summary.Degrees = stored.Shapes(artifact)
	for _, c := range result.Candidates {
		summary.Candidates = append(summary.Candidates, candidate(c))
	}
	summary.describeOutputs(result, space.OutputNames(data.outputs, data.width), key.Scalars)
	parts := []part{{schemas.RoleSurrogate, artifact}, {schemas.RoleTraining, &data.points}}
	if result.Kept != nil {
		parts = append(parts, part{schemas.RoleHeldOut, data.heldOut(result.Kept, key)})
	}
	return output(summary, parts...)
}

// describeOutputs names the outputs that are fitted worst, and for scalars gives each one's errors.
func (s *fitSummary) describeOutputs(result *fit.Result, names []string, scalars bool) {
	if scalars {
		for _, o := range result.Outputs {
			s.ByOutput = append(s.ByOutput, o.Unexplained)
			s.ErrorByOutput = append(s.ErrorByOutput, o.Error)
		}
	}
	if len(result.Outputs) > 1 {
		_, worst := stats.Worst(result.Outputs)
		s.WorstOutput = names[worst]
	}
	for _, k := range result.Unresolved[:min(len(result.Unresolved), maxListedOutputs)] {
		s.Unresolved = append(s.Unresolved, names[k])
	}
}

// maxListedOutputs bounds the names in a summary. The warning counts them all.
const maxListedOutputs = 1000

// readSurrogate decodes the task's surrogate, with its held-out samples if the task has them.
func readSurrogate(w *task.Work) (*surrogate.Surrogate, error) {
	var s *surrogate.Surrogate
	err := w.Each(task.WithRole(w.Inputs, schemas.RoleSurrogate), func(data []byte) (err error) {
		s, _, err = stored.Surrogate(data)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, w.Each(task.WithRole(w.Inputs, schemas.RoleHeldOut), func(data []byte) error {
		return stored.AddHeldOut(s, data)
	})
}

var surrogateView = newView("surrogate", surrogateFigures.show)

type surrogateFigures struct {
	Fit    fitSummary
	Rounds *adaptSummary
}

func (s *fittedSurrogate) figures(task.Planner) figures {
	return surrogateView.of(surrogateFigures{s.fit, s.rounds})
}

func (f surrogateFigures) show(s section, c *report.Content, _ *task.Work) error {
	shown := report.Surrogate{Stage: s.Stage, Method: f.Fit.Method, Samples: f.Fit.Samples,
		Ranks: f.Fit.Ranks, Degrees: f.Fit.Degrees, VirtualSamples: f.Fit.usedVirtual()}
	if f.Fit.Ranks != nil {
		for _, m := range param.NewMeasure(c.Parameters).Positions() {
			shown.Modes = append(shown.Modes, c.Parameters[m].Name)
		}
	}
	for _, one := range f.Fit.Candidates {
		shown.Candidates = append(shown.Candidates, report.Candidate(one))
	}
	if f.Fit.HeldOut > 0 {
		shown.Error = estimate(f.Fit.Error, f.Fit.Interval)
	}
	c.Surrogates = append(c.Surrogates, shown)
	if f.Rounds != nil {
		f.Rounds.show(s, c)
	}
	return nil
}
