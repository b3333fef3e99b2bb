package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"vmcpipe/internal/base/wording"
)

const (
	maxBars = 10
	// negligible is an index that shows as 0.0%.
	negligible = 0.0005
)

type barsView struct{ Rows []bar }

// bar has the indices as text, and as shares of the chart's width.
type bar struct{ Name, First, Total, FirstWidth, TotalWidth string }

// all lists the field's indices, if any, and then the quantities'.
func (s Sensitivity) all() []Indices {
	if s.Field == nil {
		return s.Quantities
	}
	field := *s.Field
	field.Name = "All outputs together"
	return append([]Indices{field}, s.Quantities...)
}

// ranking lists the parameters whose index is defined, by falling total index.
func (x Indices) ranking() []int {
	var order []int
	for i, total := range x.Total {
		if finite(total) {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(x.Total[b], x.Total[a]) })
	return order
}

// leader names the parameter that matters most, if one is ahead of the others.
func (x Indices) leader(parameters []string) []fact {
	order := x.ranking()
	if len(order) < 2 || x.Total[order[0]]-x.Total[order[1]] < 0.01 {
		return nil
	}
	return []fact{{Label: "driven most by", Value: name(parameters[order[0]])}}
}

func share(index float64) string {
	if !finite(index) {
		return undefined
	}
	return fixed(100*min(max(index, 0), 1), 1) + "%"
}

func (d *drawing) sensitivities(s *section) {
	for _, sensitivity := range d.Sensitivities {
		s.heading(sensitivity.Stage, "Sobol indices: the share of the variance that a parameter causes alone "+
			"(first order), and with its interactions (total).")
		addFigures(s, sensitivity.all(), func(x Indices) figure { return x.figure(sensitivity.Parameters) })
	}
}

func (x Indices) figure(parameters []string) figure {
	f := figure{Title: name(x.Name)}
	if slices.ContainsFunc(parameters, func(p string) bool { return len(p) > 5 }) {
		f.Span = "half" // in a third of a row, the names would leave no room for the bars
	}
	order := x.ranking()
	if len(order) == 0 {
		f.Caption = "The indices are undefined, since this output does not vary."
		return f
	}
	shown := len(order)
	if shown > maxBars {
		for shown = maxBars; shown > 1 && x.Total[order[shown-1]] < negligible; {
			shown--
		}
	}
	longest := max(x.Total[order[0]], negligible)
	width := func(index float64) string {
		if !finite(index) {
			index = 0
		}
		return percent(min(max(index/longest, 0), 1))
	}
	f.Bars = &barsView{}
	for _, i := range order[:shown] {
		f.Bars.Rows = append(f.Bars.Rows, bar{name(parameters[i]), share(x.First[i]), share(x.Total[i]),
			width(x.First[i]), width(x.Total[i])})
	}
	if rest := order[shown:]; len(rest) > 0 {
		together := 0.0
		for _, i := range rest {
			together += x.Total[i]
		}
		verb := "account"
		if len(rest) == 1 {
			verb = "accounts"
		}
		f.Caption = fmt.Sprintf("The other %s %s for at most %s of the variance.",
			wording.Counted(len(rest), "parameter"), verb, share(max(math.Ceil(1000*together), 1)/1000))
	}
	if x.SamplingError > 0 {
		f.Caption = strings.TrimSpace(f.Caption + " Sampled, with standard errors of up to " +
			number(100*x.SamplingError, 1) + " percentage points.")
	}
	if shown < len(parameters) {
		f.Table = &table{Folded: "All " + wording.Count(len(parameters)) + " parameters",
			Head: []string{"Parameter", "First order", "Total"}}
		for i, p := range parameters {
			f.Table.row(name(p), scientific(x.First[i]), scientific(x.Total[i]))
		}
	}
	return f
}
