package stages

import (
	"fmt"
	"slices"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/rare"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate/reliability"
)

// reliabilitySummary is also the stage's Detail.
type reliabilitySummary struct {
	Quantity string   `json:"quantity"`
	Below    *float64 `json:"below,omitempty"`
	Above    *float64 `json:"above,omitempty"`
	reliability.Assessment
	Settled bool `json:"settled"`
	Solves  int  `json:"solves"`
	Given   int  `json:"given_solves,omitempty"`
	// Index is the distance of a half-space with the same probability.
	Index       *float64           `json:"reliability_index,omitempty"`
	DesignPoint map[string]float64 `json:"design_point"`
	Shares      map[string]float64 `json:"shares,omitempty"`
	Rounds      []reliabilityRound `json:"rounds"`
	Verdict     verdict.Verdict    `json:"verdict"`

	confirming int // the latest solves that have left the estimate standing
}

type reliabilityRound struct {
	Count       int            `json:"count"`
	Probability float64        `json:"probability"`
	Interval    stats.Interval `json:"probability_interval"`
	IsBound     bool           `json:"is_bound,omitempty"`
}

// confirmingSolves must leave a narrow estimate standing, for it to have settled. Half as many do at max_count.
const confirmingSolves = 16

// add takes the assessment after so many solves.
func (s *reliabilitySummary) add(found assessment, solves, maxCount int) {
	if found.Confirms(s.Assessment) {
		s.confirming += solves - s.Solves
	} else {
		s.confirming = 0
	}
	s.Settled = s.confirming >= confirmingSolves || solves == maxCount && s.confirming >= confirmingSolves/2 ||
		found.Exhausted && found.Narrow
	s.Assessment = found.Assessment
	s.Design = found.Design
	s.Solves = solves
	s.Rounds = append(s.Rounds, reliabilityRound{solves, found.Probability, found.Interval, found.IsBound})
}

func (s *reliabilitySummary) result(stage *reliabilityStage, parameters []param.Parameter,
	solves *chosenSolves) *task.Result {
	if !s.Settled {
		s.coverLatestRounds()
	}
	if s.Design != nil {
		s.DesignPoint = byParameter(parameters, s.Design.Point)
		s.Shares = byParameter(parameters, s.Design.Shares)
	}
	if !s.IsBound && 0 < s.Probability && s.Probability < 1 {
		s.Index = new(rare.Index(s.Probability))
	}
	warnings := s.doubts(stage, solves.failed)
	s.Verdict = verdict.OnProbability(s.Probability, s.Interval, s.IsBound, s.Settled)
	return &task.Result{Objects: slices.Concat(solves.solutions, solves.failures), Summary: s, Detail: s,
		Headline: s.headline(), Warnings: warnings, Dropped: solves.failed, Attempted: solves.tried}
}

// coverLatestRounds widens the interval to the latest estimates. Where those jump about, the process's doubt is too
// small to go by.
func (s *reliabilitySummary) coverLatestRounds() {
	const latest = 4
	for _, round := range s.Rounds[max(len(s.Rounds)-latest, len(s.Rounds)/2):] {
		if !round.IsBound {
			s.Interval = stats.Interval{min(s.Interval[0], round.Probability), max(s.Interval[1], round.Probability)}
		}
	}
	if s.IsBound {
		s.Probability = s.Interval[1]
	}
	s.Rounds[len(s.Rounds)-1] = reliabilityRound{s.Solves, s.Probability, s.Interval, s.IsBound}
}

func (s *reliabilitySummary) verdict() verdict.Verdict { return s.Verdict }

func byParameter(parameters []param.Parameter, values []float64) map[string]float64 {
	named := map[string]float64{}
	for i, value := range values {
		named[parameters[i].Name] = value
	}
	return named
}

// event is failure as a formula.
func (s *reliabilitySummary) event() string {
	if s.Above != nil {
		return fmt.Sprintf("%s > %g", s.Quantity, *s.Above)
	}
	return fmt.Sprintf("%s < %g", s.Quantity, *s.Below)
}

func (s *reliabilitySummary) headline() string {
	text := fmt.Sprintf("P(%s) = %.2e (%.2e to %.2e)", s.event(), s.Probability, s.Interval[0], s.Interval[1])
	if s.IsBound {
		text = fmt.Sprintf("P(%s) is at most %.1e", s.event(), s.Probability)
	}
	text += " after " + wording.Counted(s.Solves, "solve")
	if !s.Settled {
		text += "; not settled"
	}
	return text
}

func (s *reliabilitySummary) doubts(stage *reliabilityStage, unsolved int) (warnings []string) {
	add := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	solved := wording.Counted(s.Solves+s.Given-unsolved, "solve")
	switch {
	case s.Constant:
		add("%s is %g in all %s, so there is no slope to follow, and the interval rests on that count alone; "+
			"use a quantity that shows how near failure is", s.Quantity, s.Nearest, solved)
	case s.IsBound && s.Failing == 0:
		add("no failure was found, so the probability is only an upper bound. It rests on a Gaussian process through "+
			"%s, the worst of which gave %s = %.4g, and would not hold if the quantity jumped or spiked between them",
			solved, s.Quantity, s.Nearest)
	case s.IsBound:
		add("%s passed the threshold, but too far out for the probability to be told from none, so it is only an "+
			"upper bound. It rests on a Gaussian process through %s", wording.Counted(s.Failing, "solve"), solved)
	case s.Failing == 0:
		add("no solve has passed the threshold (the worst gave %s = %.4g), so the probability rests on extrapolation",
			s.Quantity, s.Nearest)
	}
	if !s.Settled {
		warnings = append(warnings, s.unsettled(stage.MaxCount))
	}
	if unsolved > 0 {
		add("%s failed. Unless a point just beyond one could be solved, the inputs around it are not counted as "+
			"safe: they have a probability of %.2g, all of which the interval's upper end counts as failure",
			wording.Counted(unsolved, "solve"), s.Unsolved)
	}
	return warnings
}

// unsettled says why the search has ended all the same.
func (s *reliabilitySummary) unsettled(maxCount int) string {
	state := fmt.Sprintf("it may be from %.2e to %.2e", s.Interval[0], s.Interval[1])
	if s.Narrow {
		state = "its interval is narrow, but too few further solves have confirmed it"
	}
	switch {
	case s.Blocked:
		return "the probability has not settled, since the solver fails in a region that matters: " + state +
			". Make the solver give a value there; `export --part failures` lists the points"
	case s.Solves < maxCount:
		return "the probability has not settled, and no further point is worth solving: " + state
	}
	return fmt.Sprintf("the probability has not settled after max_count = %d solves: %s. Raise max_count to go on "+
		"from here", maxCount, state)
}

var reliabilityView = newView("reliability", reliabilitySummary.show)

func (s *reliabilitySummary) figures(task.Planner) figures { return reliabilityView.of(*s) }

func (s reliabilitySummary) show(of section, c *report.Content, _ *task.Work) error {
	shown := report.Reliability{Stage: of.Stage, Event: s.event(), Settled: s.Settled, Index: orNaN(s.Index)}
	for _, round := range s.Rounds {
		shown.Rounds = append(shown.Rounds, report.ProbabilityRound(round))
	}
	for _, p := range c.Parameters {
		if value, found := s.DesignPoint[p.Name]; found {
			shown.DesignPoint = append(shown.DesignPoint, value)
		}
		if share, found := s.Shares[p.Name]; found {
			shown.Shares = append(shown.Shares, share)
		}
	}
	c.Reliabilities = append(c.Reliabilities, shown)
	return nil
}
