package report

import (
	"fmt"

	"github.com/dustin/go-humanize/english"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/present/verdict"
)

// MeshError is how far the solves are from those of the exact equation. An order is NaN unless it was observed.
type MeshError struct {
	Stage   string
	Samples int
	Sizes   []int // of the solutions that were compared
	// Norm is empty if the error is that of the worst output.
	Norm         string
	Error, Order float64
	Quantities   []QuantityMeshError
	Notes        []string
}

// QuantityMeshError has the errors of a quantity's mean and standard deviation.
type QuantityMeshError struct {
	Name                                        string
	Mean, Std, RelativeMean, RelativeStd, Order float64
}

func (d *drawing) meshErrors(s *section) {
	for _, m := range d.MeshErrors {
		var sizes []string
		for _, size := range m.Sizes {
			sizes = append(sizes, wording.Count(size))
		}
		s.heading(m.Stage, "The distance from the exact equation, estimated from "+
			wording.Counted(m.Samples, "sample")+" with "+english.WordSeries(sizes, "and")+" values in a solution.")
		facts := []fact{{"Error of the mesh", scientific(m.Error), "of the worst output"}}
		if m.Norm != "" {
			facts[0].Remark = "in the " + m.Norm
		}
		if d.SurrogateError != nil {
			facts = append(facts, fact{Label: "Error of the surrogate", Value: scientific(*d.SurrogateError)},
				fact{Label: "Spend on", Value: verdict.SpendOn(m.Error, *d.SurrogateError)})
		}
		if finite(m.Order) {
			facts = append(facts, fact{"Observed order", orderText(m.Order),
				"the error falls as this power of the cells' size"})
		}
		s.add("facts", facts)
		if len(m.Quantities) > 0 {
			s.add("table", m.table())
		}
		for _, note := range m.Notes {
			s.note(sentence("Note: " + note + "."))
		}
	}
}

func (m MeshError) table() *table {
	t := &table{Head: []string{"Quantity", "Error of the mean", "relative", "Error of the standard deviation",
		"relative", "Order"}}
	for _, q := range m.Quantities {
		t.row(name(q.Name), number(q.Mean, 2), verdict.Percent(q.RelativeMean), number(q.Std, 2),
			verdict.Percent(q.RelativeStd), orderText(q.Order))
	}
	return t
}

func orderText(order float64) string {
	if !finite(order) {
		return "not observed"
	}
	return fmt.Sprintf("%.1f", order)
}
