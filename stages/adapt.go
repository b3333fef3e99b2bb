package stages

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
)

var adaptKind = &task.Kind{
	Name:  "adapt",
	Doc:   "A surrogate that meets a tolerance, from as many solves as that takes.",
	New:   func() task.Stage { return &adaptStage{} },
	Gives: givesSurrogate,
}

const (
	firstRound = 32 // fewer samples cannot tell an error
	rateRounds = 5  // the last rounds, whose errors give the rate of convergence
	// At a rate above slowestRate, or past mostSolves, no count is worth suggesting.
	slowestRate, mostSolves = -0.05, 1e15
	leastError              = 1e-300 // stands in for 0 in a logarithm
)

type adaptStage struct {
	Tolerance float64 `json:"tolerance" required:"true" above:"0" below:"1" doc:"The relative error on unseen samples to get below."`
	MaxCount  int     `json:"max_count" default:"4096" min:"8" doc:"The most solves to spend."`
	fitSettings
	lossSetting
	failureSettings
}

func (s *adaptStage) Check(c *task.Checker) error {
	if err := needSolver(c); err != nil {
		return err
	}
	return cmp.Or(s.checkFit(c), s.checkLoss(c, s.fitSettings),
		checkKept(c, "max_count", s.MaxCount), checkDesign(c, sampling.Sobol, s.MaxCount))
}

type adaptSummary struct {
	Tolerance float64      `json:"tolerance"`
	Met       bool         `json:"tolerance_met"`
	Solves    int          `json:"solves"`
	Suggested int          `json:"suggested_count,omitempty"` // about how many solves a missed tolerance calls for
	Rounds    []adaptRound `json:"rounds"`
}

type adaptRound struct {
	Count    int        `json:"count"`
	Error    float64    `json:"estimated_error"`
	Interval [2]float64 `json:"estimated_error_interval"`
}

// counts are the sample sizes of the rounds: 32, 48, 64, 96, … They do not depend
// on the tolerance, so a tighter one finds the earlier rounds in the cache.
func (s *adaptStage) counts(m *model.Model) []int {
	batch := max(m.Solver.Traits().Batch, 1)
	least := 2 * param.NewMeasure(m.Parameters).Dimension()
	var counts []int
	for power := firstRound; power < s.MaxCount; power *= 2 {
		for _, n := range []int{power, power / 2 * 3} {
			n = (n + batch - 1) / batch * batch
			if n >= least && n < s.MaxCount {
				counts = append(counts, n)
			}
		}
	}
	return append(slices.Compact(counts), s.MaxCount)
}

func (s *adaptStage) Run(p task.Planner) (*task.Result, error) {
	summary := &adaptSummary{Tolerance: s.Tolerance}
	var best, last *fittedSurrogate
	for _, n := range s.counts(modelOf(p)) {
		var err error
		last, err = s.round(p, n)
		if err != nil {
			return nil, err
		}
		fit := last.fit
		if best == nil || fit.Interval[1] < best.fit.Interval[1] || p.Pending() {
			best = last
		}
		summary.Solves = n
		summary.Rounds = append(summary.Rounds, adaptRound{n, fit.Error, fit.Interval})
		summary.Met = fit.Interval[1] < s.Tolerance
		if summary.Met || p.Pending() {
			break
		}
	}
	best.rounds = summary
	headline := best.fit.headline() + " after " + wording.Counted(summary.Solves, "solve")
	var warnings []string
	if !summary.Met && !p.Pending() {
		headline += "; tolerance missed"
		warnings = []string{summary.missed(best.fit)}
	}
	result := best.result(headline, warnings)
	result.Dropped, result.Attempted = last.loss.Dropped, last.loss.Attempted
	return result, nil
}

// round fits the first n samples, with the tasks that sample, solve, orthogonalize and reconstruct would have.
func (s *adaptStage) round(p task.Planner, n int) (*fittedSurrogate, error) {
	m := modelOf(p)
	points, err := drawPoints(p, newDesign(m, sampling.Sobol, s.Seed, n), n)
	if err != nil {
		return nil, err
	}
	set, _, err := solvePoints(p, points, s.policy(m))
	if err != nil {
		return nil, err
	}
	// The solves may have brought a mesh.
	if norm := modelOf(p).Space.H1(); !norm.Euclidean() && !s.takesLogarithms() {
		set, _, err = orthogonalize(p, set, norm)
		if err != nil {
			return nil, err
		}
	}
	return fitter{from: set, settings: s.fitSettings, loss: s.Loss, goal: s.Tolerance}.fitAll(p)
}

// missed says so, and extrapolates the last rounds' error as a power of the count.
func (s *adaptSummary) missed(best fitSummary) string {
	text := fmt.Sprintf("the tolerance %.3g was missed: after max_count = %d solves the best surrogate, which is "+
		"kept, has an error of %.2g (at most %.2g)",
		s.Tolerance, s.Solves, best.Error, best.Interval[1])
	if best.WorstOutput != "" {
		text += fmt.Sprintf(", with each output on its own scale; %q is fitted worst", best.WorstOutput)
	}
	var logCount, logError []float64
	for _, round := range s.Rounds[max(0, len(s.Rounds)-rateRounds):] {
		logCount = append(logCount, math.Log(float64(round.Count)))
		logError = append(logError, math.Log(max(round.Error, leastError)))
	}
	if len(logCount) < 2 {
		return text + "; one round shows no rate, so raise max_count to learn how many solves it needs"
	}
	_, slope := stat.LinearRegression(logCount, logError, nil, false)
	needed := float64(s.Solves) * math.Pow(best.Interval[1]/s.Tolerance, -1/slope)
	if slope > slowestRate || needed > mostSolves {
		return text + "; the error hardly falls with more solves, so no count is likely to reach it: look for noise " +
			"or a jump in the solver's output, or loosen the tolerance"
	}
	unit := math.Pow(10, math.Floor(math.Log10(needed))-1)
	s.Suggested = max(int(math.Ceil(needed/unit)*unit), s.Solves+1)
	return fmt.Sprintf("%s; at the observed rate, N^%.1f, it needs about %d solves. Raise max_count to go on from here",
		text, slope, s.Suggested)
}

func (s *adaptSummary) show(of section, c *report.Content) {
	shown := report.Adaptation{Stage: of.Stage, Tolerance: s.Tolerance, Met: s.Met}
	for _, round := range s.Rounds {
		measured := estimate(round.Error, round.Interval)
		shown.Rounds = append(shown.Rounds, report.Round{Count: round.Count, Error: *measured})
	}
	c.Adaptations = append(c.Adaptations, shown)
}
