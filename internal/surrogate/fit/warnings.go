package fit

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate/fit/greedy"
)

const (
	fewHeldOut      = 20   // below this an estimate can be far off by chance
	poorError       = 0.01 // for the upper end of the interval, if there is no tolerance
	poorUnexplained = 0.1
	noSignal        = 0.8   // Unexplained above this is hardly better than the mean
	exact           = 1e-10 // an error that no cap is blamed for
	wild            = 3     // the surrogate's standard deviation over the samples'
)

const otherCauses = "If that does not help, the output may be noisy, have jumps, or depend on something that is not " +
	"among the parameters."

// warnings says in plain sentences what is wrong with a fit and what to do about it.
func warnings(j *job, sp *space, m *model, r *Result) []string {
	var list []string
	if text := estimateWarning(j, r); text != "" {
		list = append(list, text)
	}
	if r.HeldOut == 0 {
		return list
	}
	met := j.Tolerance > 0 && r.ErrorHigh <= j.Tolerance
	if text := accuracyWarning(j, r, met); text != "" {
		if j.Method == Auto {
			text += " With `method: best` other classes of model compete, and often gain much."
		}
		list = append(list, text)
	}
	if !met && r.Error > exact {
		list = append(list, capWarnings(j, sp, m)...)
	}
	tame := r.Error <= exact || m.method == Smoothed
	design := j.designWarnings(r.Function, m, tame || m.virtual.used)
	if len(design) == 0 && m.virtual.used { // those are the points beyond which it may swing
		design = j.virtual.designWarnings(r.Function, m, tame)
	}
	list = append(list, design...)
	if ratio := spreadRatio(j, sp, m); ratio > wild {
		list = append(list, fmt.Sprintf("The surrogate varies %.2g times as much over the parameters' distributions "+
			"as the samples do, so its moments rest on regions without samples. Check that the distributions match "+
			"the data, or add samples that cover them.", ratio))
	}
	return list
}

// estimateWarning says if the design cannot tell the error.
func estimateWarning(j *job, r *Result) string {
	switch {
	case j.exhaustive():
		return ""
	case r.HeldOut < fewHeldOut:
		return fmt.Sprintf("There are too few samples to tell how good the fit is: %d distinct, %d of them held out. "+
			"Do not rely on the surrogate or its error estimate; add samples, to at least %d.",
			len(j.points.order), r.HeldOut, j.enoughSamples())
	case j.points.entangled:
		return "This design cannot tell how good the fit is: its samples lie so close together that none is new to " +
			"the others, so the error estimate may be far too low. Add samples spread over the whole distribution, " +
			"or validate on such."
	case r.Groups > 0 && r.Groups < fewHeldOut:
		return fmt.Sprintf("This design can hardly tell how good the fit is: its samples share values or lie close "+
			"together, so they were held out in groups, and there are only %d. "+
			"Add independent samples, to at least %d.",
			r.Groups, j.enoughSamples())
	}
	return ""
}

// capWarnings names the caps that held a fit back.
func capWarnings(j *job, sp *space, m *model) (list []string) {
	say := func(format string, args ...any) { list = append(list, fmt.Sprintf(format, args...)) }
	if m.limits.degree && j.Degree > 0 {
		say("The cap of %d on the degree limits the fit. Raise or remove `degree`.", j.Degree)
	} else if m.limits.degree {
		say("The fit reaches the highest degree that the method allows. If the output has a jump or a kink, fit each " +
			"side on its own; otherwise narrow the parameters' ranges.")
	}
	if m.limits.rank && j.MaxRank > 0 {
		say("The cap of %d on the rank limits the fit. Raise or remove `max_rank`.", j.MaxRank)
	} else if m.limits.rank {
		say("The method's own cap on the rank limits the fit. Set a higher `max_rank`, or use `method: auto`.")
	}
	if m.limits.terms {
		say("The fit stopped at its cap of %d terms, so more samples will gain little. Set `tolerance` to the error "+
			"that is enough, or fit fewer parameters.", greedy.MaxTerms)
	}
	if sp.full && sp.limits(m) {
		say("The cap of %d on the spatial basis limits the fit. Fit fewer outputs, or use a coarser mesh.",
			sp.basis.Rows)
	}
	return list
}

// enoughSamples is the count to advise. BlockASD holds out only a quarter of few samples.
func (j *job) enoughSamples() int {
	if j.Method == BlockASD {
		return max(4*fewHeldOut, pointsPerParameter*len(j.bases))
	}
	return max(fewHeldOut, pointsPerParameter*len(j.bases))
}

func accuracyWarning(j *job, r *Result, met bool) string {
	const advice = "Add samples. " + otherCauses
	if len(r.Unresolved) > 0 {
		return unresolvedWarning(j, r)
	}
	unexplained := r.Unexplained
	switch {
	case unexplained > noSignal && !met:
		return fmt.Sprintf("The fit is poor: on held-out samples it predicts the data hardly better than the mean "+
			"does, or worse. %s", advice)
	case j.Tolerance > 0 && r.Error > j.Tolerance:
		return fmt.Sprintf("The held-out error of %.2g misses the tolerance of %g. %s", r.Error, j.Tolerance, advice)
	case j.Tolerance > 0 && !met:
		return fmt.Sprintf("The held-out error is %.2g but may be as high as %.2g, above the tolerance of %g. Add "+
			"samples to be sure.", r.Error, r.ErrorHigh, j.Tolerance)
	case r.ErrorHigh > poorError && !met:
		return fmt.Sprintf("The fit is poor: its error on held-out samples is %s, and may be as high as %s. %s",
			percent(r.Error), percent(r.ErrorHigh), advice)
	case unexplained > poorUnexplained && met:
		return fmt.Sprintf("The tolerance is met, but the held-out error is %s of the spread of the data, so "+
			"variances and sensitivities are unreliable. Lower `tolerance`.", percent(unexplained))
	case unexplained > poorUnexplained:
		return fmt.Sprintf("The fit is poor: its held-out error is %s of the spread of the data, so variances and "+
			"sensitivities are unreliable. %s", percent(unexplained), advice)
	}
	return ""
}

// unresolvedWarning names those of several outputs that are fitted poorly on their own scale.
func unresolvedWarning(j *job, r *Result) string {
	var all, noise []string
	for _, k := range r.Unresolved {
		all = append(all, name(j.OutputNames, k))
		if r.Outputs[k].Unexplained > noSignal {
			noise = append(noise, name(j.OutputNames, k))
		}
	}
	outputs := func(names []string) string { return wording.Plural(len(names), "output") + " " + listed(names) }
	worst, _ := stats.Worst(r.Outputs)
	text := "The fit is poor for " + outputs(all)
	if j.Tolerance > 0 {
		text = fmt.Sprintf("The tolerance of %g does not resolve %s", j.Tolerance, outputs(all))
	}
	text += fmt.Sprintf(": the held-out error may be as high as %s of an output's own size, and is up to %s of its "+
		"spread. Add samples. %s", percent(worst.High), percent(worst.Unexplained), otherCauses)
	if len(noise) > 0 {
		text += fmt.Sprintf(" It predicts %s hardly better than the mean does, or worse. An imported column may be no "+
			"result at all, such as a run number: leave it out by listing the results in the import stage's `outputs`.",
			outputs(noise))
	}
	if !j.Balance {
		text += " If the outputs are one field whose small values do not matter, give the problem a `mesh` or a `gram`."
	}
	return text
}

func percent(x float64) string {
	if x >= 0.1 && x < 1e4 {
		return fmt.Sprintf("%.0f%%", 100*x)
	}
	return fmt.Sprintf("%.2g%%", 100*x)
}

// spreadRatio is the surrogate's exact standard deviation over the samples'.
// With unrelated outputs it is the largest such ratio.
func spreadRatio(j *job, sp *space, m *model) float64 {
	sampled, variances := columnVariances(sp.coordinates, j.points.weights), m.variances
	if j.Balance && sp.basis.Rows == 0 {
		return math.Sqrt(slices.Max(floats.DivTo(sampled, variances, sampled)))
	}
	return math.Sqrt(floats.Sum(variances) / floats.Sum(sampled))
}
