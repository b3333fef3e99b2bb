package table

import (
	"math"
	"slices"
)

// Column is a field as Survey finds it.
type Column struct {
	Name string // empty without a header
	// Block says that it is a list or a matrix, of Width values a row.
	Block bool
	Width int
	// Output says that the file itself calls it one.
	Output bool
	// Values are nil if there is a Fault. HasNumbers tells a column with gaps from one of labels.
	Values     []float64
	Fault      error
	HasNumbers bool
}

// Survey gives every field, for a caller who knows no names yet. Where the header changes, those of the first count.
func (t *Table) Survey() ([]Column, error) {
	t.surveying = true
	defer func() { t.surveying = false }()
	if err := t.layOut(nil); err != nil {
		return nil, err
	}
	columns := make([]Column, len(t.fields))
	all := t.readAllNumeric()
	for i, f := range t.fields {
		c := Column{Name: f.name, Block: f.block, Width: f.width, Output: f.output, Values: all[i]}
		c.HasNumbers = t.hasNumbers(f)
		if c.Values == nil {
			c.Values, c.Fault = t.read(t.cells(i))
		}
		for _, section := range t.later {
			same := slices.IndexFunc(section.fields, func(g field) bool { return fold(g.name) == fold(f.name) })
			var more []float64
			switch {
			case c.Fault != nil:
			case same < 0:
				c.Fault, c.HasNumbers = section.noColumn(f.name, nil), false
			default:
				more, c.Fault = section.read(section.cells(same))
			}
			c.Values = append(c.Values, more...)
		}
		if c.Fault != nil {
			c.Values = nil
		}
		columns[i] = c
	}
	return columns, nil
}

// readAllNumeric reads a text's columns of numbers in one pass, if nothing is wrong with any. Its keys are fields.
func (t *Table) readAllNumeric() map[int][]float64 {
	var fields []int
	for i, f := range t.fields {
		if t.text != nil && t.hasNumbers(f) {
			fields = append(fields, i)
		}
	}
	values, _ := t.read(t.cells(fields...))
	all := map[int][]float64{}
	for k, v := range values {
		i := fields[k%len(fields)]
		all[i] = append(all[i], v)
	}
	return all
}

// hasNumbers reports whether most of a field's rows have one. A remark here and there may be a number too.
func (t *Table) hasNumbers(f field) bool {
	if t.text == nil {
		gaps := 0
		for _, v := range f.values {
			if math.IsNaN(v) {
				gaps++
			}
		}
		return 2*gaps < len(f.values)
	}
	const sampleRows = 20
	x := t.text
	balance := 0
	s := newSplitter(x.text, x.delimiter, position{})
	for i := 0; i < len(x.rows); i += 1 + len(x.rows)/sampleRows {
		s.next = x.rows[i]
		s.read()
		if f.column < len(s.cells) && isNumeric(s.cells[f.column]) {
			balance++
		} else {
			balance--
		}
	}
	return balance >= 0
}
