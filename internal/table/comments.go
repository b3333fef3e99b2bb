package table

import (
	"fmt"
	"strings"
)

// Warnings are doubts about how the file was read: rows of data that were skipped as
// comments. Ask after Match, Outputs or Split, which settle the header.
func (t *Table) Warnings() []string {
	x := t.text
	if x == nil {
		return nil
	}
	first, count, mark := 0, 0, ""
	for s := newSplitter(x.text, x.delimiter, position{0, 1}); s.read(); {
		if !s.comment || x.header != nil && s.at.line <= x.header.line {
			continue
		}
		if rest, _ := uncomment(s.raw); x.isRowShaped(splitLine(rest, x.delimiter)) {
			if count++; count == 1 {
				first, mark = s.at.line, strings.TrimSpace(strings.TrimSuffix(s.raw, rest))
			}
		}
	}
	if count == 0 {
		return nil
	}
	all := ""
	if count > 1 {
		all = fmt.Sprintf(" (%d such lines in all)", count)
	}
	return []string{fmt.Sprintf("%s, line %d: this looks like a row of data, but starts with %s, so it is skipped as a comment%s; "+
		"remove the mark to use the row, or delete the line", t.name, first, quote(mark), all)}
}

// isRowShaped reports whether the cells have numbers or gaps wherever the rows have numbers.
// A remark may follow them, except in a single column, where "100 samples" would pass.
func (x *textTable) isRowShaped(cells []string) bool {
	if len(cells) < x.needed || x.needed == 1 && extent(cells) > len(x.numeric) {
		return false
	}
	hasNumber := false
	for j, cell := range cells[:x.needed] {
		if j > 0 && j == len(cells)-1 {
			cell, _, _ = strings.Cut(cell, " ")
		}
		switch _, s := scan(cell); {
		case !x.numeric[j]:
		case s.numeric():
			hasNumber = true
		case s == words && (j > 0 || x.delimiter == spaces): // the first may be a label among run numbers
			return false
		}
	}
	return hasNumber
}
