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
	if n := len(d.Warnings); n > 0 {
		v.say(fair, "The run gave %s, below.", plural(n, "warning", "warnings"))
	}
	if v.Title == "" {
		v.Tone = [...]string{"good", "fair", "poor"}[v.trust]
		v.Title = [...]string{"The surrogate can be trusted.", "Use these results with care.", "Do not rely on these results."}[v.trust]
	}
	return v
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
		if v.Error != nil && (e.validation.Error == nil || v.Samples > e.validation.Samples) {
			e.validation.Error, e.validation.Samples, e.validation.Predictions = v.Error, v.Samples, v.Predictions
		}
		if e.validation.Mean == nil {
			e.validation.Mean, e.validation.Variance = v.Mean, v.Variance
		}
	}
	return e
}

func (d *drawing) judgeSurrogate(v *verdict, m Moments) {
	e := d.evidenceOn(m.Source)
	measured, where := e.validation.Error, "On "+plural(e.validation.Samples, "fresh solve", "fresh solves")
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
		v.say(grade(upper, goodError, fairError), "%s, its relative error is %s%s.", where, relative(measured.Value), interval)
		// Direct measurements of the spread's error make this estimate needless.
		direct := len(e.validation.Predictions) > 0 || (e.validation.Variance != nil && !e.validation.Variance.Unresolved)
		if spread := d.relativeSpread(m); !direct && spread > 1e-10 && measured.Value > goodOfSpread*spread {
			v.say(grade(measured.Value/spread, goodOfSpread, fairOfSpread),
				"The output itself varies by about %s, so the error is not small beside the spread.", relative(spread))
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

// relativeSpread is the size of the output's fluctuation over its whole size, or NaN if unknown.
func (d *drawing) relativeSpread(m Moments) float64 {
	mean, std := m.Mean, m.std()
	if len(mean) == 0 && d.Mesh == nil {
		for _, q := range m.Quantities {
			mean, std = append(mean, q.Mean), append(std, q.Std)
		}
	}
	spread := floats.Norm(std, 2)
	return spread / math.Hypot(spread, floats.Norm(mean, 2))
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
