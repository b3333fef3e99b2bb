package stages

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/calibrate"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

const (
	// unlikely is the chance below which a misfit is not put down to the noise.
	unlikely = 1e-3
	// Chains have mixed up to mixedRHat, if their points are worth enoughEffective independent ones, or
	// half their count.
	mixedRHat, enoughEffective = 1.05, 400
)

// posteriorSummary is that of the task which samples.
type posteriorSummary struct {
	Count      int                  `json:"count"`
	Parameters map[string]marginal  `json:"parameters"`
	Quantities map[string]predicted `json:"quantities"`
	Order      []string             `json:"quantity_names"`
	// Noise has each quantity's, where it was unknown.
	Noise     map[string]marginal `json:"noise,omitempty"`
	RHat      float64             `json:"r_hat"`
	Effective float64             `json:"effective_samples"`
	Mixed     bool                `json:"converged"`
	calibrate.Accuracy
	Fits       bool     `json:"fits_data"`
	FitChance  float64  `json:"fit_probability"`
	Uninformed []string `json:"uninformed"`
	Warnings   []string `json:"warnings,omitempty"`
	Notes      []string `json:"notes,omitempty"`
}

// marginal describes one scalar under the posterior.
type marginal struct {
	Mean      float64             `json:"mean"`
	Std       float64             `json:"std"`
	Quantiles []posteriorQuantile `json:"quantiles"`
}

type posteriorQuantile struct {
	Level float64 `json:"level"`
	Value float64 `json:"value"`
}

type predicted struct {
	marginal
	Error float64 `json:"surrogate_error"`
}

func marginalOf(values, levels []float64) marginal {
	sorted := slices.Sorted(slices.Values(values))
	m := marginal{Mean: sorted[0]}
	if sorted[0] < sorted[len(sorted)-1] {
		m.Mean, m.Std = stat.MeanStdDev(sorted, nil)
	}
	for _, level := range levels {
		m.Quantiles = append(m.Quantiles, posteriorQuantile{level, stat.Quantile(level, stat.Empirical, sorted, nil)})
	}
	return m
}

func summarizePosterior(p *calibrate.Posterior, parameters []param.Parameter, key posteriorKey) posteriorSummary {
	s := posteriorSummary{Count: key.Count, RHat: p.RHat, Effective: p.Effective, Accuracy: p.Accuracy,
		Parameters: map[string]marginal{}, Quantities: map[string]predicted{}, Noise: map[string]marginal{},
		Fits: p.Chance >= unlikely && !p.RuledOut, FitChance: p.Chance,
		Uninformed: append([]string{}, p.Uninformed...)}
	s.Mixed = p.Arrived && p.RHat <= mixedRHat && p.Effective >= min(enoughEffective, float64(key.Count)/2)
	byParameter := dense.Transpose(p.Points)
	for i, parameter := range parameters {
		s.Parameters[parameter.Name] = marginalOf(dense.Row(byParameter, i), key.Levels)
	}
	for _, name := range key.names() {
		own := predicted{marginalOf(p.Quantities[name], key.Levels), p.Errors[name]}
		if !dense.Finite(p.Quantities[name]...) || !dense.Finite(own.Mean, own.Std, own.Error) {
			s.warn("%s is not finite at some of the posterior's points, so it has no summary; check its formula", name)
			continue
		}
		s.Order = append(s.Order, name)
		s.Quantities[name] = own
	}
	for _, noise := range p.Noises {
		s.addNoise(noise, key.Levels)
	}
	s.addDoubts(p)
	return s
}

func (s *posteriorSummary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// twoDigits writes 300 where %.2g has 3e+02.
func twoDigits(ratio float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", ratio), 64)
	return fmt.Sprint(rounded)
}

func (s *posteriorSummary) addNoise(noise calibrate.Noise, levels []float64) {
	own := marginalOf(noise.Values, levels)
	for _, name := range noise.Quantities {
		s.Noise[name] = own
	}
	names := suggest.List(noise.Quantities)
	if len(noise.Quantities) > 1 {
		s.Notes = append(s.Notes, names+" share one unknown noise, which takes them to have one unit")
	}
	if noise.Vague {
		s.warn("the data are too few to tell the noise of %s, so the posterior rests on a guess at it; "+
			"state the noise, or repeat the measurements", names)
	}
}

func (s *posteriorSummary) addDoubts(p *calibrate.Posterior) {
	if p.Chance < unlikely {
		s.warn("the data fit no parameters that the prior allows: the posterior's points miss %s by %s times the "+
			"noise, so they are only the least bad, and their spread means nothing. Check the units, the model, "+
			"the noise and the parameters' ranges", p.Furthest, twoDigits(p.Deviations))
	}
	if p.ScatterChance < unlikely {
		s.warn("the repeated measurements scatter more than the stated noise allows, so the posterior is too narrow; " +
			"raise the noise, or make it `unknown`")
	}
	if p.RuledOut {
		s.warn("the data fit no parameters that the prior allows: they push %s to where it has a probability below "+
			"1e-9; check the units, or widen the distribution", suggest.List(p.Extreme))
	} else if p.Extreme != nil {
		s.warn("the data push %s into the far tail of the prior, so the two disagree; check the units, or widen the "+
			"distribution", suggest.List(p.Extreme))
	}
	switch {
	case !p.Arrived:
		s.warn("the sampler has not converged: the posterior lies too far from the prior for it to get there")
	case !s.Mixed:
		s.warn("the sampler has not converged: R-hat is %.3f, and the points are worth %.0f independent ones. "+
			"Compare other seeds; a very thin, curved posterior gets easier with more noise", p.RHat, p.Effective)
	}
	if p.Undefined {
		s.warn("a measured quantity is not finite for some parameters, which were taken to be impossible")
	}
	if p.Uninformed != nil {
		s.Notes = append(s.Notes, "the data do not inform "+suggest.List(p.Uninformed)+
			": there the posterior is much like the prior")
	}
}

func (c *calibration) result(solves *chosenSolves) *task.Result {
	if c.Rounds != nil {
		c.Rounds = append(c.Rounds, calibrationRound{c.Solves, c.Ratio})
	}
	c.addSurrogateDoubts()
	c.Verdict = c.verdict().Given(len(c.Warnings), verdict.Loss{Dropped: solves.failed, Attempted: solves.tried})
	return &task.Result{Objects: slices.Concat([]store.Object{c.points}, solves.solutions, solves.failures),
		Summary: c, Detail: c, Headline: c.headline(), Warnings: c.Warnings, Notes: c.Notes,
		Dropped: solves.failed, Attempted: solves.tried}
}

// verdict leaves out the warnings, which a report counts for all stages.
func (c *calibration) verdict() verdict.Verdict {
	return verdict.OnPosterior(verdict.Posterior{Fits: c.Fits, Mixed: c.Mixed,
		Measured: !c.Unmeasured && c.Remote == nil, Ratio: c.Ratio, Harmless: harmlessRatio})
}

func (c *calibration) addSurrogateDoubts() {
	advice := "set max_count, to solve further where the posterior lies"
	switch {
	case c.Solves == c.maxCount && c.Solves > 0:
		advice = fmt.Sprintf("max_count = %d is spent; raise it to go on from here", c.Solves)
	case c.maxCount > 0:
		advice = "the rounds found no further point to solve; another seed may"
	}
	if c.Unmeasured {
		c.warn("the surrogate's error is not known, so the likelihood leaves it out; %s", advice)
	}
	if c.Remote != nil {
		c.warn("in %s the posterior lies beyond all solves, where the surrogate's error is not known; %s",
			suggest.List(c.Remote), advice)
	}
	if c.Ratio > harmlessRatio {
		c.warn("the surrogate's error in %s is %s times the noise, and not well below it, so it widens the "+
			"posterior; %s", c.Worst, twoDigits(c.Ratio), advice)
	}
}

func (c *calibration) headline() string {
	informed := slices.DeleteFunc(slices.Sorted(maps.Keys(c.Parameters)), func(name string) bool {
		return c.Parameters[name].Std == 0 || slices.Contains(c.Uninformed, name)
	})
	text := firstFew(informed, func(name string) string {
		return fmt.Sprintf("%s %.4g ± %.2g", name, c.Parameters[name].Mean, c.Parameters[name].Std)
	})
	if text == "" {
		text = wording.Counted(c.Count, "point")
	}
	if c.Solves > 0 {
		text += " after " + wording.Counted(c.Solves, "further solve")
	}
	if !c.Fits {
		text += "; does not fit the data"
	}
	return text
}

var calibrationView = newView("calibration", calibrationFigures.show)

// maxShownRepeats bounds the measurements of one quantity that the report is given.
const maxShownRepeats = 100

type calibrationFigures struct {
	Posterior posteriorSummary
	Solves    int
	Measured  []report.Measured
}

func (c *calibration) figures(task.Planner) figures {
	f := calibrationFigures{Posterior: c.posteriorSummary, Solves: c.Solves}
	for _, m := range c.key.Data {
		values := c.key.measurements[m.Name]
		shown := report.Measured{Name: m.Name, Count: m.Count, Mean: m.Mean, Noise: m.Noise,
			Values: values[:min(len(values), maxShownRepeats)]}
		if m.Noise == 0 {
			shown.Noise, shown.Inferred = c.Noise[m.Name].Mean, true
		}
		f.Measured = append(f.Measured, shown)
	}
	return calibrationView.of(f, c.points)
}

func (f calibrationFigures) show(of section, c *report.Content, w *task.Work) error {
	points, err := read[schemas.Points](w, schemas.RolePoints)
	if err != nil {
		return err
	}
	s := f.Posterior
	shown := report.Calibration{Stage: of.Stage, Solves: f.Solves, RHat: s.RHat, Effective: s.Effective,
		ErrorOverNoise: s.Ratio, Measured: f.Measured, Uninformed: s.Uninformed}
	if s.Unmeasured {
		shown.ErrorOverNoise = math.NaN()
	}
	byParameter := dense.Transpose(dense.View(len(points.Sample), len(points.Names), points.Parameters.Values))
	for i := range points.Names {
		shown.Points = append(shown.Points, dense.Row(byParameter, i))
	}
	for _, name := range s.Order {
		q := s.Quantities[name]
		shown.Predicted = append(shown.Predicted, report.QuantityMoments{Name: name, Mean: q.Mean, Std: q.Std})
	}
	c.Calibrations = append(c.Calibrations, shown)
	return nil
}
