package verdict

import (
	"fmt"

	"vmcpipe/internal/base/wording"
)

// limits are where good and fair end.
type limits struct{ good, fair float64 }

// An error is held against the size of the solution, and also against its spread, since a 1% error says nothing
// about an output that varies by 1%.
var (
	ofSize     = limits{0.01, 0.1}
	ofSpread   = limits{0.15, 0.5}
	ofVariance = limits{0.1, 0.5}
)

func (l limits) grade(err float64) Trust {
	switch {
	case err <= l.good:
		return Good
	case err <= l.fair:
		return Fair
	}
	return Poor
}

// Measure is a surrogate's error on samples.
type Measure struct {
	Error    float64
	Interval [2]float64
	// Unexplained is the RMS error over the spread, of the output or quantity Worst if that is not empty.
	Unexplained float64
	Worst       string
	// Samples and Shared count test samples, and those of them that were fitted to.
	Samples, Shared int
}

func (m *Measure) fresh() int {
	if m == nil {
		return 0
	}
	return m.Samples - m.Shared
}

// TestSet says what a test's error was measured on.
func TestSet(samples, shared int) string {
	switch shared {
	case 0:
		return wording.Count(samples) + " " + wording.Plural(samples, "fresh solve")
	case samples:
		return wording.Count(samples) + " " + wording.Plural(samples, "training point")
	}
	return fmt.Sprintf("%s solves, %s of them used in the fit", wording.Count(samples), wording.Count(shared))
}

// Difference is the relative distance of a moment from a reference's.
type Difference struct {
	Value float64
	// Unresolved says that the reference is too coarse to measure it, so that Value only bounds it.
	Unresolved bool
}

// Evidence is what is known of one surrogate. Its parts are nil or zero where nothing is.
type Evidence struct {
	HeldOut, Tested *Measure
	Mean, Variance  *Difference
	MissedTolerance float64
}

// With adds further evidence on the same surrogate. Of two tests, the one on more fresh samples counts.
func (e Evidence) With(more Evidence) Evidence {
	if more.Tested.fresh() > e.Tested.fresh() {
		e.Tested = more.Tested
	}
	if e.Mean == nil {
		e.Mean, e.Variance = more.Mean, more.Variance
	}
	return e
}

// Judge gives the verdict on the surrogate.
func (e Evidence) Judge() Verdict {
	v := Verdict{Trust: Unmeasured}
	switch {
	case e.Tested.fresh() > 0: // an error on nothing but training points is no evidence
		v.judgeMeasure("On "+TestSet(e.Tested.Samples, e.Tested.Shared), e.Tested)
	case e.HeldOut != nil:
		v.judgeMeasure("On samples held out of the fit", e.HeldOut)
	default:
		v.say(Fair, "The surrogate's error is unknown. Give it more samples, or add a validate stage.")
	}
	v.judgeMoment("mean", e.Mean, ofSize)
	v.judgeMoment("variance", e.Variance, ofVariance)
	if v.Trust != Good && e.HeldOut != nil {
		v.say(Good, "More solves are the usual remedy.")
	}
	if e.MissedTolerance > 0 {
		v.say(Fair, "The tolerance of %g was missed.", e.MissedTolerance)
	}
	return v
}

func (v *Verdict) judgeMeasure(where string, m *Measure) {
	upper := max(m.Error, m.Interval[1])
	interval := ""
	if m.Error >= leastShown {
		interval = fmt.Sprintf(" (95%% interval %s to %s)", Percent(m.Interval[0]), Percent(upper))
	}
	v.say(ofSize.grade(upper), "%s, the surrogate's relative error is %s%s.", where, Percent(m.Error), interval)
	if grade := ofSpread.grade(m.Unexplained); grade != Good {
		subject := "The"
		if m.Worst != "" {
			subject = fmt.Sprintf("For %q the", m.Worst)
		}
		v.say(grade, "%s typical error is %s of the standard deviation.", subject, Percent(m.Unexplained))
	}
}

func (v *Verdict) judgeMoment(moment string, d *Difference, l limits) {
	switch {
	case d == nil:
	case d.Unresolved:
		v.say(Good, "Its %s agrees with the reference to %s, as closely as that can tell.", moment, Percent(d.Value))
	default:
		v.say(l.grade(d.Value), "Its %s differs from the reference by %s.", moment, Percent(d.Value))
	}
}
