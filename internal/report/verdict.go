package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// trust is ordered: the verdict is that of the worst evidence.
type trust int

const (
	good trust = iota
	fair
	poor
)

// Where trust ends. An error is held against the size of the solution, and also against its spread,
// since a 1% error says nothing about an output that varies by 1%.
const (
	goodError, fairError       = 0.01, 0.1
	goodVariance, fairVariance = 0.1, 0.5
	goodOfSpread, fairOfSpread = 0.15, 0.5
	// Beyond this share of dropped samples, the rest say little about the whole distribution.
	fairDropped = 0.25
)

func grade(v, goodUpTo, fairUpTo float64) trust {
	switch {
	case v <= goodUpTo:
		return good
	case v <= fairUpTo:
		return fair
	}
	return poor
}

type verdict struct {
	Tone, Title string
	Reasons     []string
	trust       trust
}

func (v *verdict) say(t trust, format string, args ...any) {
	v.trust = max(v.trust, t)
	v.Reasons = append(v.Reasons, fmt.Sprintf(format, args...))
}

// judge says how far to trust the moments that the page opens with, or the first surrogate if there are none.
func (d *drawing) judge(m Moments, found bool) verdict {
	v := verdict{Tone: "plain"}
	switch {
	case found && m.Origin != FromSurrogate:
		v.Title = "Plain sample statistics, from " + solves(m.Samples) + "."
		if m.Samples > 1 {
			v.say(good, "Random samples leave each mean uncertain by about %s of its standard deviation; quasi-random ones usually by less.", relative(1/math.Sqrt(float64(m.Samples))))
		}
	case !found && len(d.Evolutions) > 0:
		v.Title = "The error of the evolution is not measured."
		v.say(good, "It depends on the number of samples and on the time step. Run again with more samples and a smaller step, and compare.")
	case found || len(d.Surrogates)+len(d.Validations)+len(d.Adaptations) > 0:
		d.judgeSurrogate(&v, m)
	default:
		v.Title = "This pipeline has no statistics to show."
		v.say(good, "Add a moments or distribution stage for an answer.")
	}
	v.judgeLosses(d.Losses)
	if n := len(d.Warnings); n > 0 {
		v.say(fair, "The run gave %s, below.", plural(n, "warning", "warnings"))
	}
	if v.Title == "" {
		v.Tone = [...]string{"good", "fair", "poor"}[v.trust]
		v.Title = [...]string{"The surrogate can be trusted.", "Use these results with care.", "Do not rely on these results."}[v.trust]
	}
	return v
}

// judgeLosses puts a heavy loss of samples before all else, since errors are measured only on those that are left.
func (v *verdict) judgeLosses(losses []Loss) {
	worst, most := Loss{}, fairDropped
	for _, l := range losses {
		if share := float64(l.Dropped) / float64(max(l.Attempted, l.Dropped, 1)); share > most {
			worst, most = l, share
		}
	}
	if most > fairDropped {
		v.trust, v.Title = poor, ""
		v.Reasons = slices.Insert(v.Reasons, 0, fmt.Sprintf("Stage “%s” dropped %s of its %s samples, and no figure here says anything about the inputs where solves fail.",
			name(worst.Stage), count(worst.Dropped), count(worst.Attempted)))
	}
}

// evidence is what the content says about one surrogate. Its parts are zero where it says nothing.
type evidence struct {
	surrogate  Surrogate
	validation Validation
	adaptation *Adaptation
}

func (d *drawing) evidenceOn(stage string) (e evidence) {
	switch {
	case stage != "":
	case len(d.Surrogates) > 0:
		stage = d.Surrogates[0].Stage
	case len(d.Validations) > 0:
		stage = d.Validations[0].Surrogate
	case len(d.Adaptations) > 0:
		stage = d.Adaptations[0].Stage
	}
	if i := slices.IndexFunc(d.Surrogates, func(s Surrogate) bool { return s.Stage == stage }); i >= 0 {
		e.surrogate = d.Surrogates[i]
	}
	if i := slices.IndexFunc(d.Adaptations, func(a Adaptation) bool { return a.Stage == stage }); i >= 0 {
		e.adaptation = &d.Adaptations[i]
		if rounds := e.adaptation.Rounds; e.surrogate.Error == nil && len(rounds) > 0 {
			e.surrogate.Error = &rounds[len(rounds)-1].Error
		}
	}
	for _, v := range d.Validations {
		if v.Surrogate != stage {
			continue
		}
		// An error on nothing but training points is no evidence.
		if v.Error != nil && (v.Shared == 0 || v.fresh() > 0) && (e.validation.Error == nil || v.fresh() > e.validation.fresh()) {
			e.validation.Error, e.validation.Predictions = v.Error, v.Predictions
			e.validation.Samples, e.validation.Shared = v.Samples, v.Shared
		}
		if e.validation.Mean == nil {
			e.validation.Mean, e.validation.Variance = v.Mean, v.Variance
		}
	}
	return e
}

func (v Validation) fresh() int { return v.Samples - v.Shared }

// testSet says what the error was measured on.
func (v Validation) testSet() string {
	switch {
	case v.Shared == 0:
		return plural(v.Samples, "fresh solve", "fresh solves")
	case v.fresh() == 0:
		return plural(v.Samples, "training point", "training points")
	}
	return solves(v.Samples) + ", " + count(v.Shared) + " of them used in the fit"
}

func (d *drawing) judgeSurrogate(v *verdict, m Moments) {
	e := d.evidenceOn(m.Source)
	measured, where := e.validation.Error, "On "+e.validation.testSet()
	if measured == nil {
		measured, where = e.surrogate.Error, "On samples held out of the fit"
	}
	if measured == nil || !finite(measured.Value) {
		v.say(fair, "The surrogate's error is unknown. Give it more samples, or add a validate stage.")
	} else {
		upper, interval := measured.Value, ""
		if measured.hasInterval() {
			upper, interval = max(upper, measured.High), " ("+measured.interval(relative)+")"
		}
		v.say(grade(upper, goodError, fairError), "%s, the surrogate's relative error is %s%s.", where, relative(measured.Value), interval)
		// Direct measurements of the spread's error make this estimate needless.
		direct := len(e.validation.Predictions) > 0 || (e.validation.Variance != nil && !e.validation.Variance.Unresolved)
		if share := e.surrogate.Unexplained; !direct && finite(share) && share > goodOfSpread {
			v.say(grade(share, goodOfSpread, fairOfSpread), "The held-out error is %s of the samples' own spread.", relative(share))
		}
	}
	v.judgeQuantities(e.validation.Predictions)
	v.judgeMoment("mean", e.validation.Mean, goodError, fairError)
	v.judgeMoment("variance", e.validation.Variance, goodVariance, fairVariance)
	if v.trust > good && measured != nil {
		v.say(good, "More solves are the usual remedy.")
	}
	if a := e.adaptation; a != nil && !a.Met {
		v.say(fair, "The tolerance of %s was missed.", relative(a.Tolerance))
	}
}

// judgeQuantities finds a small output that the norm of all outputs would hide.
func (v *verdict) judgeQuantities(predictions []Prediction) {
	worst, which := 0.0, ""
	for _, p := range predictions {
		if share := p.errorOverSpread(); share > worst {
			worst, which = share, p.Quantity
		}
	}
	if worst > goodOfSpread {
		v.say(grade(worst, goodOfSpread, fairOfSpread), "For %s the typical error is %s of the standard deviation.", name(which), relative(worst))
	}
}

func (v *verdict) judgeMoment(moment string, e *MomentError, goodUpTo, fairUpTo float64) {
	switch {
	case e == nil || !finite(e.Value):
	case e.Unresolved:
		v.say(good, "Its %s agrees with the reference to %s, as closely as that can tell.", moment, relative(e.Value))
	default:
		v.say(grade(e.Value, goodUpTo, fairUpTo), "Its %s differs from the reference by %s.", moment, relative(e.Value))
	}
}

// errorOverSpread is the root mean square error over the true standard deviation. It is NaN for a
// quantity that is constant up to rounding.
func (p Prediction) errorOverSpread() float64 {
	n := float64(len(p.True))
	if n < 2 {
		return math.NaN()
	}
	mean := stat.Mean(p.True, nil)
	spread := floats.Distance(p.True, slices.Repeat([]float64{mean}, len(p.True)), 2)
	if spread <= 1e-10*math.Sqrt(n)*math.Abs(mean) {
		return math.NaN()
	}
	return floats.Distance(p.True, p.Predicted, 2) / spread
}
