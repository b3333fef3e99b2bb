package report

import (
	"fmt"
	"html/template"
	"strings"
)

// Limits on what one stage shows, so that it leaves room for the others.
const (
	maxFigures = 12
	maxRows    = 200
)

// section is a titled run of blocks that takes at most a fixed number of bytes.
type section struct {
	ID, Title string
	Blocks    []template.HTML
	// Cut is set once a block did not fit. No later one is added.
	Cut  bool
	room int
	err  error
}

// add renders a view by the template of that name.
func (s *section) add(block string, view any) {
	if s.Cut || s.err != nil {
		return
	}
	var html strings.Builder
	if s.err = templates().ExecuteTemplate(&html, block, view); s.err != nil {
		return
	}
	if s.room -= html.Len(); s.room < 0 {
		s.Cut = true
		return
	}
	s.Blocks = append(s.Blocks, template.HTML(html.String()))
}

// heading opens the part of a section that comes from one stage.
func (s *section) heading(stage, text string) { s.add("heading", Note{name(stage), text}) }

func (s *section) note(text string) { s.add("note", text) }

// first returns the items that get a figure, and how to say that there are more once they are drawn.
func first[T any](s *section, items []T) (shown []T, mentionRest func()) {
	if len(items) <= maxFigures {
		return items, func() {}
	}
	return items[:maxFigures], func() {
		s.note(fmt.Sprintf("The first %d of %s are drawn; vmcpipe export gives them all.", maxFigures, plural(len(items), "quantity", "quantities")))
	}
}

// figure has one of Chart, Map and Bars, or none where there is nothing to draw and Caption says why.
type figure struct {
	Title, Caption string
	// Span is "wide" for a whole row, "third" for a third of one, and empty for half.
	Span  string
	Chart *chartView
	Map   *mapView
	Bars  *barsView
	Table *table
}

// table has names in its first column, and numbers in the others unless it is Wordy.
type table struct {
	// Folded is the label of a table that opens on a click; others are always shown.
	Folded string
	Wordy  bool
	Head   []string
	Rows   [][]string
	More   int
}

func (t *table) row(cells ...string) {
	if len(t.Rows) == maxRows {
		t.More++
		return
	}
	t.Rows = append(t.Rows, cells)
}

// fact is a labelled number with an optional remark.
type fact struct{ Label, Value, Remark string }
