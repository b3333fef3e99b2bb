package report

import (
	"cmp"
	"slices"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/prob/stats"
)

// Reliability is the search for a probability of failure. Its last round has the answer.
type Reliability struct {
	Stage string
	// Event is failure as a formula, such as "sag > 0.1".
	Event   string
	Settled bool
	Index   float64 // NaN if there is none
	Rounds  []ProbabilityRound
	// DesignPoint and Shares have an entry for each parameter, or none.
	DesignPoint, Shares []float64
}

// ProbabilityRound is the estimate after Count solves, or an upper bound.
type ProbabilityRound struct {
	Count       int
	Probability float64
	Interval    stats.Interval
	IsBound     bool
}

func (r ProbabilityRound) text() string {
	if r.IsBound {
		return "≤ " + scientific(r.Probability)
	}
	return supported(r.Probability, &r.Interval, 3)
}

func (r ProbabilityRound) ends() string {
	if r.Interval[1] > 2*r.Interval[0] { // each end has its own magnitude
		return number(r.Interval[0], 2) + " to " + number(r.Interval[1], 2)
	}
	return ends(&r.Interval)
}

// reliabilityCards adds each probability to the page's opening.
func (d *drawing) reliabilityCards(s *section) {
	for _, r := range d.Reliabilities {
		if len(r.Rounds) == 0 {
			continue
		}
		last := r.Rounds[len(r.Rounds)-1]
		c := card{Name: "Probability that " + name(r.Event), Value: last.text(),
			Lines: []fact{{Label: "95% interval", Value: last.ends()}}}
		if finite(r.Index) {
			c.Lines = append(c.Lines, fact{Label: "reliability index", Value: fixed(r.Index, 2)})
		}
		if len(r.Shares) > 0 {
			leader := largest(r.Shares)
			c.Lines = append(c.Lines, fact{Label: "mostly due to",
				Value: name(d.Parameters[leader].Name) + " (" + share(r.Shares[leader]) + ")"})
		}
		s.heading(r.Stage, "How likely failure is, from "+solves(last.Count)+" that the stage chose.")
		s.add("cards", []card{c})
	}
}

func (d *drawing) reliabilities(s *section) {
	for _, r := range d.Reliabilities {
		outcome := " had not settled after "
		if r.Settled {
			outcome = " settled after "
		}
		s.heading(r.Stage, "The probability that "+name(r.Event)+outcome+wording.Counted(len(r.Rounds), "round")+".")
		s.add("figure", r.roundsFigure())
		if len(r.DesignPoint) > 0 {
			s.add("figure", d.designFigure(r))
		}
	}
}

// shownDecades is how far below the last estimate the chart of the rounds reaches.
const shownDecades = 1e-3

func (r Reliability) roundsFigure() figure {
	estimates := series{mark: curve, label: "estimate", style: "blue"}
	bounds := series{mark: dots, label: "upper bound", style: "orange knots"}
	interval := series{mark: band, label: "95% interval", style: "blue"}
	t := &table{Folded: "All rounds", Head: []string{"Solves", "Probability", "95% interval"}}
	for _, round := range r.Rounds {
		own := &estimates
		if round.IsBound {
			own = &bounds
		}
		own.x = append(own.x, float64(round.Count))
		own.y = append(own.y, round.Probability)
		low := round.Interval[0]
		if low < shownDecades*r.Rounds[len(r.Rounds)-1].Probability {
			low = 0 // which runs along the bottom
		}
		interval.x = append(interval.x, float64(round.Count))
		interval.y = append(interval.y, round.Interval[1])
		interval.low = append(interval.low, low)
		t.row(wording.Count(round.Count), round.text(), round.ends())
	}
	drawn := slices.DeleteFunc([]series{interval, estimates, bounds}, func(s series) bool { return s.x == nil })
	c := chart{xLabel: "solves", yLabel: "probability", logY: true, series: drawn}
	f := c.figure("The estimate in each round", "The interval covers the surrogate's doubt and the sampling.")
	f.Table = t
	return f
}

func (d *drawing) designFigure(r Reliability) figure {
	f := figure{Title: "The likeliest failing point", Caption: "The medians themselves fail."}
	f.Table = &table{Head: []string{"Parameter", "Value", "Median"}}
	var names []string
	var order []int
	for i, p := range d.Parameters {
		names = append(names, p.Name)
		if p.Basis().Size() > 0 {
			order = append(order, i)
		}
	}
	if len(r.Shares) > 0 {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(r.Shares[b], r.Shares[a]) })
		columns := []barColumn{{Label: "Share", Class: "first", values: r.Shares}}
		f.Bars = drawBars(columns, names, order[:min(len(order), maxBars)], r.Shares)
		f.Caption = "Each parameter's share in reaching it. Other failure regions may have other causes."
	}
	if len(order) > maxBars/2 {
		f.Table.Folded = "Its values"
	}
	for _, i := range order {
		value, median := r.DesignPoint[i], d.Parameters[i].Law().Quantile(0.5)
		f.Table.row(name(names[i]), number(value, 4), number(median, 4))
	}
	return f
}
