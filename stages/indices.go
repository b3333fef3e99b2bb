package stages

import (
	"math"
	"slices"

	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
)

// shares are by the name of a parameter or a group; nil where undefined.
type shares map[string]*float64

// intervals are those of shares.
type intervals map[string]*stats.Interval

// indices are a quantity's, or the field's, in the summary of a sensitivity stage.
type indices struct {
	First   shares            `json:"first"`
	Total   shares            `json:"total"`
	Shapley shares            `json:"shapley,omitempty"`
	Second  map[string]shares `json:"second,omitempty"` // has each pair both ways round
	// The intervals allow for the surrogate's error and for sampling. They are absent if the first is not known.
	FirstInterval   intervals `json:"first_interval,omitempty"`
	TotalInterval   intervals `json:"total_interval,omitempty"`
	ShapleyInterval intervals `json:"shapley_interval,omitempty"`
	// The standard errors are absent where the indices are exact.
	FirstError   shares            `json:"first_standard_error,omitempty"`
	TotalError   shares            `json:"total_standard_error,omitempty"`
	ShapleyError shares            `json:"shapley_standard_error,omitempty"`
	SecondError  map[string]shares `json:"second_standard_error,omitempty"`
}

// newIndices takes the names of the parameters, and then of the groups.
func newIndices(names []string, found surrogate.Indices) indices {
	x := indices{First: byName(names, found.First), Total: byName(names, found.Total),
		Shapley: byName(names, found.Shapley), Second: byPair(names, found.Second)}
	first, total, shapley := found.Intervals()
	x.FirstInterval = namedIntervals(names, first)
	x.TotalInterval = namedIntervals(names, total)
	x.ShapleyInterval = namedIntervals(names, shapley)
	if e := found.Errors; e != nil {
		x.FirstError = byName(names, e.First)
		x.TotalError = byName(names, e.Total)
		x.ShapleyError = byName(names, e.Shapley)
		x.SecondError = byPair(names, e.Second)
	}
	return x
}

func byName(names []string, figures []float64) shares {
	if figures == nil {
		return nil
	}
	named := shares{}
	for i, figure := range figures {
		named[names[i]] = defined(figure)
	}
	return named
}

func namedIntervals(names []string, list []*stats.Interval) intervals {
	named := intervals{}
	for i, interval := range list {
		named[names[i]] = interval
	}
	return named
}

// of lists the intervals with these names, or is nil if there are none at all.
func (s intervals) of(names []string) (list []*stats.Interval) {
	for i := 0; i < len(names) && len(s) > 0; i++ {
		list = append(list, s[names[i]])
	}
	return list
}

func byPair(names []string, figures [][]float64) map[string]shares {
	if figures == nil {
		return nil
	}
	named := map[string]shares{}
	for i, row := range figures {
		named[names[i]] = byName(names, row)
		delete(named[names[i]], names[i])
	}
	return named
}

// of lists the shares with these names, or is nil if there are none at all.
func (s shares) of(names []string) []float64 {
	if s == nil {
		return nil
	}
	figures := make([]float64, len(names))
	for i, name := range names {
		figures[i] = orNaN(s[name])
	}
	return figures
}

// largestError is 0 for exact indices.
func (x indices) largestError() (largest float64) {
	all := []shares{x.FirstError, x.TotalError, x.ShapleyError}
	for _, errors := range x.SecondError {
		all = append(all, errors)
	}
	for _, errors := range all {
		for _, e := range errors {
			if e != nil {
				largest = max(largest, *e)
			}
		}
	}
	return largest
}

// table has a row for each parameter and group, and then for each pair, of the field and of every quantity.
func (s sensitivitySummary) table() *schemas.Indices {
	t := &schemas.Indices{}
	if s.Field != nil {
		s.addRows(t, "", *s.Field)
	}
	for _, name := range s.Order {
		s.addRows(t, name, s.Quantities[name])
	}
	optional := []*[]float64{&t.FirstError, &t.TotalError, &t.Shapley, &t.ShapleyError, &t.Second, &t.SecondError}
	for _, column := range optional {
		if !slices.ContainsFunc(*column, func(figure float64) bool { return !math.IsNaN(figure) }) {
			*column = nil
		}
	}
	if !slices.ContainsFunc(t.Partner, func(name string) bool { return name != "" }) {
		t.Partner = nil
	}
	return t
}

func (s sensitivitySummary) addRows(t *schemas.Indices, quantity string, x indices) {
	add := func(name, partner string, own indices) {
		t.Quantity = append(t.Quantity, quantity)
		t.Parameter = append(t.Parameter, name)
		t.Partner = append(t.Partner, partner)
		t.First = append(t.First, orNaN(own.First[name]))
		t.Total = append(t.Total, orNaN(own.Total[name]))
		t.Shapley = append(t.Shapley, orNaN(own.Shapley[name]))
		t.Second = append(t.Second, orNaN(own.Second[name][partner]))
		t.FirstError = append(t.FirstError, orNaN(own.FirstError[name]))
		t.TotalError = append(t.TotalError, orNaN(own.TotalError[name]))
		t.ShapleyError = append(t.ShapleyError, orNaN(own.ShapleyError[name]))
		t.SecondError = append(t.SecondError, orNaN(own.SecondError[name][partner]))
	}
	for _, name := range s.names() {
		add(name, "", x)
	}
	if x.Second == nil {
		return
	}
	for i, name := range s.Parameters {
		for _, partner := range s.Parameters[i+1:] {
			add(name, partner, indices{Second: x.Second, SecondError: x.SecondError})
		}
	}
}
