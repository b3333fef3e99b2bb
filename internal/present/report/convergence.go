package report

import (
	"math"
	"slices"
	"strings"

	"vmcpipe/internal/base/wording"
)

func (d *drawing) convergence(s *section) {
	for _, a := range d.Adaptations {
		a.draw(s)
	}
	for _, study := range d.Studies {
		study.draw(s)
	}
}

func errorChart(curves ...series) chart {
	return chart{xLabel: "solves", yLabel: "relative error", logX: true, logY: true, series: curves}
}

func (a Adaptation) draw(s *section) {
	outcome := "was missed after "
	if a.Met {
		outcome = "was met after "
	}
	s.heading(a.Stage, "The tolerance of "+scientific(a.Tolerance)+" "+outcome+
		wording.Counted(len(a.Rounds), "round")+".")
	if len(a.Rounds) == 0 {
		return
	}
	errs := series{mark: curve, label: "unseen samples", style: "blue"}
	interval := series{mark: band, label: "95% interval", style: "blue"}
	t := &table{Head: []string{"Solves", "Error", "Upper bound"}}
	for _, r := range a.Rounds {
		errs.x, errs.y = append(errs.x, float64(r.Count)), append(errs.y, r.Error.Value)
		bound := ""
		if r.Error.hasInterval() {
			interval.x = append(interval.x, float64(r.Count))
			interval.y = append(interval.y, r.Error.High)
			interval.low = append(interval.low, r.Error.Low)
			bound = scientific(r.Error.High)
		}
		t.row(wording.Count(r.Count), scientific(r.Error.Value), bound)
	}
	tolerance := series{mark: rule, label: "tolerance", style: "orange thin dashed", y: []float64{a.Tolerance}}
	s.add("figure", errorChart(interval, errs, tolerance).figure("Error in each round", ""))
	s.add("figure", figure{Title: "Rounds", Table: t})
}

func (study Study) draw(s *section) {
	s.heading(study.Stage, "Errors against the number of solves, on logarithmic axes. "+
		"MC and QMC are plain Monte Carlo and quasi-Monte Carlo on as many solves.")
	counts := toFloats(study.Counts)
	var figures []figure
	add := func(title, caption string, resolution float64, curves ...series) {
		curves = slices.DeleteFunc(curves, func(c series) bool { return len(c.y) == 0 })
		if len(curves) == 0 {
			return
		}
		t := &table{Folded: "The numbers", Head: []string{"Solves"}}
		for i := range curves {
			curves[i].mark, curves[i].x = curve, counts
			t.Head = append(t.Head, curves[i].label)
		}
		for i, n := range study.Counts {
			cells := []string{wording.Count(n)}
			for _, c := range curves {
				cells = append(cells, scientific(c.y[i]))
			}
			t.row(cells...)
		}
		if floor := hideNegligible(curves); floor > 0 {
			caption += " Errors below " + scientific(floor) + " are not drawn."
		}
		if resolution > 0 {
			curves = append(curves, series{mark: rule, label: "reference", style: "ink thin dotted",
				y: []float64{resolution}})
			caption = "Errors below the dotted line are lost in the reference's own." + caption
		}
		f := errorChart(curves...).figure(title, strings.TrimSpace(caption))
		f.Table = t
		figures = append(figures, f)
	}
	moment := func(title string, m MomentStudy) {
		add(title, "", m.Resolution,
			series{label: "surrogate", style: "blue", y: m.Surrogate},
			series{label: "MC", style: "orange dashed", y: m.MC},
			series{label: "QMC", style: "green dash-dot", y: m.QMC})
	}
	moment("Error of the mean", study.Mean)
	moment("Error of the variance", study.Variance)
	caption := ""
	if len(study.Projection) > 0 {
		caption = "Projection is the part lost to truncating the spatial basis."
	}
	add("Error of single predictions", caption, 0,
		series{label: "fresh", style: "blue", y: study.Error},
		series{label: "held out", style: "orange dashed", y: study.HeldOut},
		series{label: "training", style: "green dash-dot", y: study.Training},
		series{label: "projection", style: "grey dotted", y: study.Projection})
	addFigures(s, figures, func(f figure) figure { return f })
}

// hideNegligible blanks the errors so far below all of the first curve's that they would squash
// it on a logarithmic axis. It gives the level below which it has done so, or zero.
func hideNegligible(curves []series) (level float64) {
	const decades = 3
	var lead extent
	lead.include(slices.DeleteFunc(slices.Clone(curves[0].y), func(v float64) bool { return v <= 0 })...)
	if !lead.known {
		return 0
	}
	floor := math.Pow10(magnitude(lead.lo) - decades)
	for i := range curves {
		curves[i].y = slices.Clone(curves[i].y)
		for j, v := range curves[i].y {
			if v < floor {
				curves[i].y[j], level = math.NaN(), floor
			}
		}
	}
	return level
}

func (d *drawing) evolutions(s *section) {
	for _, e := range d.Evolutions {
		s.heading(e.Stage, "The solution u of the backward Kolmogorov equation, over the invariant density. "+
			"Its mean should stay level while its spread decays.")
		s.add("figure", chart{xLabel: "time", yLabel: "u",
			series: spreadSeries(e.Times, e.Mean, e.Std, 1)}.figure("Mean and spread of u", ""))
		decay := series{mark: line, style: "orange", x: e.Times, y: e.Std}
		if len(e.Times) <= 40 {
			decay.mark = curve
		}
		c := chart{xLabel: "time", yLabel: "standard deviation", series: []series{decay}}
		c.logY = len(e.Std) > 0 && slices.Max(e.Std) > 3*slices.Min(e.Std)
		if c.logY {
			c.yLabel += ", on a logarithmic scale"
		}
		s.add("figure", c.figure("Decay of the spread", e.rate()))
	}
}

// rate describes the decay over the last step, where the slowest mode dominates.
func (e Evolution) rate() string {
	last := len(e.Times) - 1
	if last < 1 {
		return ""
	}
	rate := math.Log(e.Std[last-1]/e.Std[last]) / (e.Times[last] - e.Times[last-1])
	if !finite(rate) || rate <= 0 {
		return ""
	}
	return "Over the last step it falls like exp(−" + number(rate, 3) + " t)."
}
