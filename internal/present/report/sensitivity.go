package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/prob/stats"
)

const (
	maxBars  = 10
	maxPairs = 3
	// negligible is an index that shows as 0.0%.
	negligible = 0.0005
)

type barsView struct {
	Columns []barColumn
	Rows    []bar
}

// barColumn is one kind of index. It is drawn, and not just listed, if it has a Class.
type barColumn struct {
	Label, Class string
	values       []float64
	intervals    []*stats.Interval // may be nil
}

func (c barColumn) interval(row int) *stats.Interval {
	if row >= len(c.intervals) {
		return nil
	}
	return c.intervals[row]
}

// bar has the indices as text, and as marks that are drawn over each other.
type bar struct {
	Name  string
	Cells []string
	Marks []barMark
}

// barMark has its Width as a share of the chart's.
type barMark struct{ Class, Width string }

// all lists the field's indices, if any, and then the quantities'.
func (s Sensitivity) all() []Indices {
	if s.Field == nil {
		return s.Quantities
	}
	field := *s.Field
	field.Name = "All outputs together"
	return append([]Indices{field}, s.Quantities...)
}

// byShapley tells whether Shapley effects say how much a parameter matters. Under correlation a total index does not.
func (s Sensitivity) byShapley(x Indices) bool { return s.Correlated && x.Shapley != nil }

// weights say how much each parameter matters.
func (s Sensitivity) weights(x Indices) []float64 {
	if s.byShapley(x) {
		return x.Shapley
	}
	return x.Total
}

// ranking lists the parameters whose index is defined, those that matter most first.
func (s Sensitivity) ranking(x Indices) []int {
	weights := s.weights(x)
	var order []int
	for i := range s.Parameters {
		if finite(weights[i]) {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	return order
}

// leader names the parameter that matters most, if one is ahead of the others.
func (s Sensitivity) leader(x Indices) []fact {
	order, weights := s.ranking(x), s.weights(x)
	if len(order) < 2 || weights[order[0]]-weights[order[1]] < 0.01 {
		return nil
	}
	return []fact{{Label: "driven most by", Value: name(s.Parameters[order[0]])}}
}

func share(index float64) string {
	if !finite(index) {
		return undefined
	}
	return fixed(100*min(max(index, 0), 1), 1) + "%"
}

func (d *drawing) sensitivities(s *section) {
	for _, sensitivity := range d.Sensitivities {
		s.heading(sensitivity.Stage, sensitivity.howToRead())
		addFigures(s, sensitivity.all(), sensitivity.figure)
		sensitivity.drawEffects(s)
	}
}

func (s Sensitivity) howToRead() string {
	text := "Sobol indices: the share of the variance that a parameter causes alone (first order), and with its " +
		"interactions (total)."
	if s.Correlated {
		text = "The parameters are correlated, so the first-order index is the share of the variance that knowing a " +
			"parameter would remove, with what it tells of the others, and the total index is what would remain if " +
			"all others were known; either may be the larger."
	}
	if slices.ContainsFunc(s.all(), func(x Indices) bool { return x.Shapley != nil }) {
		text += " Shapley effects divide what parameters have in common evenly among them, and add up to 100%."
	}
	return text
}

// columns draws a total index under the first-order one only where it cannot be the smaller.
func (s Sensitivity) columns(x Indices) []barColumn {
	columns := []barColumn{{"first", "first", x.First, x.FirstIntervals}, {"total", "total", x.Total, x.TotalIntervals}}
	if s.Correlated {
		columns[0].Class = ""
	}
	if s.byShapley(x) {
		columns[1].Class = ""
		return append(columns, barColumn{"Shapley", "shapley", x.Shapley, x.ShapleyIntervals})
	}
	if x.Shapley != nil {
		columns = append(columns, barColumn{"Shapley", "", x.Shapley, x.ShapleyIntervals})
	}
	return columns
}

func (s Sensitivity) figure(x Indices) figure {
	f := figure{Title: name(x.Name)}
	names := slices.Clone(s.Parameters)
	for _, group := range s.Groups {
		names = append(names, group+" (group)")
	}
	if x.Shapley != nil || slices.ContainsFunc(names, func(p string) bool { return len(p) > 5 }) {
		f.Span = "half" // in a third of a row, the text would leave no room for the bars
	}
	order, weights := s.ranking(x), s.weights(x)
	if len(order) == 0 {
		f.Caption = "The indices are undefined, since this output does not vary."
		return f
	}
	shown := len(order)
	if shown > maxBars {
		for shown = maxBars; shown > 1 && weights[order[shown-1]] < negligible; {
			shown--
		}
	}
	rows := slices.Clone(order[:shown])
	for g := range min(len(s.Groups), maxBars) {
		rows = append(rows, len(s.Parameters)+g)
	}
	columns := s.columns(x)
	f.Bars = drawBars(columns, names, rows, weights)
	f.Caption = strings.TrimSpace(s.describeRest(x, order[shown:]) + s.describePairs(x) +
		x.describeSampling() + describeIntervals(columns))
	if len(rows) < len(names) {
		f.Table = &table{Folded: "All " + wording.Count(len(s.Parameters)) + " parameters",
			Head: []string{"Parameter", "First order", "Total", "Shapley"}[:1+len(columns)]}
		for i, p := range names {
			cells := []string{name(p)}
			for _, column := range columns {
				text := scientific(column.values[i])
				if interval := column.interval(i); interval.Digits(column.values[i], 2) < 2 {
					text = number(column.values[i], 1)
				}
				cells = append(cells, text)
			}
			f.Table.row(cells...)
		}
	}
	return f
}

// drawBars gives the row with the largest weight the full width.
func drawBars(columns []barColumn, names []string, rows []int, weights []float64) *barsView {
	longest := negligible
	for _, i := range rows {
		if weights[i] > longest {
			longest = weights[i]
		}
	}
	view := &barsView{Columns: columns}
	for _, i := range rows {
		row := bar{Name: name(names[i])}
		for _, column := range columns {
			index := column.values[i]
			row.Cells = append(row.Cells, supportedShare(index, column.interval(i)))
			if column.Class != "" && finite(index) {
				row.Marks = slices.Insert(row.Marks, 0, barMark{column.Class, percent(min(max(index/longest, 0), 1))})
			}
		}
		view.Rows = append(view.Rows, row)
	}
	return view
}

func (s Sensitivity) describeRest(x Indices, rest []int) string {
	if len(rest) == 0 || s.Correlated && !s.byShapley(x) { // those total indices bound nothing
		return ""
	}
	together := 0.0
	for _, i := range rest {
		together += s.weights(x)[i]
	}
	verb := "account"
	if len(rest) == 1 {
		verb = "accounts"
	}
	return fmt.Sprintf("The other %s %s for at most %s of the variance.",
		wording.Counted(len(rest), "parameter"), verb, share(max(math.Ceil(1000*together), 1)/1000))
}

// describePairs names the largest second-order indices that stand out from the sampling error.
func (s Sensitivity) describePairs(x Indices) string {
	if x.Second == nil {
		return ""
	}
	type pair struct {
		names string
		index float64
	}
	var pairs []pair
	for i, row := range x.Second {
		for j, index := range row[:i] {
			if math.Abs(index) >= max(negligible, 3*x.SamplingError) {
				pairs = append(pairs, pair{name(s.Parameters[j]) + " with " + name(s.Parameters[i]), index})
			}
		}
	}
	if pairs == nil {
		return " No pair has a second-order index to speak of."
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(math.Abs(b.index), math.Abs(a.index)) })
	var texts []string
	for _, p := range pairs[:min(len(pairs), maxPairs)] {
		texts = append(texts, p.names+" "+fixed(100*p.index, 1)+"%")
	}
	return " Largest second-order indices: " + strings.Join(texts, "; ") + "."
}

func (x Indices) describeSampling() string {
	if x.SamplingError == 0 {
		return ""
	}
	return " Sampled, with standard errors of up to " + number(100*x.SamplingError, 1) + " percentage points."
}
