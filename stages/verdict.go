package stages

import (
	"cmp"
	"math"
	"slices"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/present/verdict"
)

// evidence is what the fit itself knows of the surrogate's error.
func (s *fittedSurrogate) evidence() verdict.Evidence {
	var e verdict.Evidence
	if s.fit.HeldOut > 0 {
		e.HeldOut = &verdict.Measure{Error: s.fit.Error, Interval: s.fit.Interval,
			Unexplained: s.fit.Unexplained, Worst: s.fit.WorstOutput}
	}
	if s.rounds != nil && !s.rounds.Met {
		e.MissedTolerance = s.rounds.Tolerance
	}
	return e
}

// judge gives the verdict on the surrogate, with a test's evidence and the warnings of the stage that made that.
func (s *fittedSurrogate) judge(test verdict.Evidence, warnings []string) verdict.Verdict {
	count := len(s.fit.Warnings) + len(warnings)
	if s.loss.Dropped > 0 {
		count++ // the scheduler adds that warning
	}
	return s.evidence().With(test).Judge().Given(count, s.loss)
}

// selfJudged is the Detail of a stage whose answer stands beside the one that a report opens with.
type selfJudged interface{ verdict() verdict.Verdict }

// judgeAnswer gives the stage whose answer a report opens with, and the verdict on it, given all other stages' results.
func judgeAnswer(m *model.Model, results []*task.Result) (stage string, judged verdict.Verdict) {
	var losses []verdict.Loss
	warnings := map[string]bool{} // every stage repeats the warning about dropped samples
	for _, r := range results {
		losses = append(losses, verdict.Loss{Dropped: r.Dropped, Attempted: r.Attempted})
		for _, text := range r.Warnings {
			warnings[text] = true
		}
	}
	stage, judged = chooseAnswer(results)
	for _, r := range results {
		question, isQuestion := r.Detail.(selfJudged)
		switch {
		case isQuestion && stage == "":
			stage, judged = r.Name, question.verdict()
		case isQuestion:
			judged = judged.And(question.verdict())
		}
	}
	return stage, withMeshError(m, results, stage, judged).Given(len(warnings), losses...)
}

// withMeshError adds what each discretization stage has found, or that there is none.
func withMeshError(m *model.Model, results []*task.Result, answer string, v verdict.Verdict) verdict.Verdict {
	measured := false
	for _, r := range results {
		if summary, ok := r.Detail.(*meshErrorSummary); ok {
			v, measured = v.WithMesh(summary.evidence(), surrogateError(results, answer)), true
		}
	}
	isOutside := m.Solver != nil && m.Solver.Traits().Outside
	if measured || answer == "" || !m.Space.HasMesh() && !isOutside {
		return v
	}
	return v.WithoutMesh(m.Space.HasMesh())
}

// surrogateError is the relative error of the surrogate behind the answer, or NaN.
func surrogateError(results []*task.Result, answer string) float64 {
	at := slices.IndexFunc(results, func(r *task.Result) bool { return r.Name == answer })
	if at < 0 {
		return math.NaN()
	}
	switch detail := results[at].Detail.(type) {
	case *fittedSurrogate:
		return evidenceOn(results, answer).RelativeError()
	case *studySummary:
		last := detail.Rows[len(detail.Rows)-1]
		return orNaN(cmp.Or(last.Error, last.HeldOutError))
	}
	if needs := results[at].Needs; len(needs) > 0 {
		return surrogateError(results, needs[0])
	}
	// The answer is a reference's moments, and a study may have measured surrogates by them.
	if study, _ := firstWith(results, func(*studySummary) bool { return true }); study != nil {
		return surrogateError(results, study.Name)
	}
	return math.NaN()
}

// chooseAnswer prefers a surrogate's moments, then its distribution, then the moments of a reference or of samples.
func chooseAnswer(results []*task.Result) (stage string, judged verdict.Verdict) {
	if r, _ := firstWith(results, func(m *moments) bool { return m.exact }); r != nil {
		return r.Name, verdictOnSurrogate(results, r.Needs[0])
	}
	if r, _ := firstWith(results, func(d *distribution) bool { return len(d.summary.Order) > 0 }); r != nil {
		return r.Name, verdictOnSurrogate(results, r.Needs[0])
	}
	if r, m := firstWith(results, func(m *moments) bool { return m.reference != nil }); r != nil {
		return r.Name, verdictOnSamples(m.reference.Count)
	}
	if r, m := firstWith(results, func(*moments) bool { return true }); r != nil {
		return r.Name, verdictOnSamples(m.summary.Count)
	}
	if r, _ := firstWith(results, func(*evolveSummary) bool { return true }); r != nil {
		return r.Name, verdict.Plain("The error of the evolution is not measured.",
			"It depends on the number of samples and on the time step. "+
				"Run again with more samples and a smaller step, and compare.")
	}
	if r, _ := firstWith(results, func(*fittedSurrogate) bool { return true }); r != nil {
		return r.Name, verdictOnSurrogate(results, r.Name)
	}
	if r, study := firstWith(results, func(*studySummary) bool { return true }); r != nil {
		return r.Name, study.Verdict
	}
	return "", verdict.Plain("This pipeline has no statistics to show.",
		"Add a moments or distribution stage for an answer.")
}

// firstWith finds the first result whose Detail is of this type and is wanted.
func firstWith[T any](results []*task.Result, wanted func(*T) bool) (*task.Result, *T) {
	for _, r := range results {
		if detail, ok := r.Detail.(*T); ok && wanted(detail) {
			return r, detail
		}
	}
	return nil, nil
}

func verdictOnSurrogate(results []*task.Result, stage string) verdict.Verdict {
	return evidenceOn(results, stage).Judge()
}

func evidenceOn(results []*task.Result, stage string) verdict.Evidence {
	fitted := results[slices.IndexFunc(results, func(r *task.Result) bool { return r.Name == stage })]
	evidence := fitted.Detail.(*fittedSurrogate).evidence()
	for _, r := range results {
		if v, ok := r.Detail.(*validation); ok && v.From == stage {
			evidence = evidence.With(v.summary.evidence())
		}
	}
	return evidence
}

func verdictOnSamples(count int) verdict.Verdict {
	v := verdict.Plain("Plain sample statistics, from " + wording.Counted(count, "solve") + ".")
	if count > 1 {
		v.Reasons = []string{"Random samples leave each mean uncertain by about " +
			verdict.Percent(1/math.Sqrt(float64(count))) +
			" of its standard deviation; quasi-random ones usually by less."}
	}
	return v
}
