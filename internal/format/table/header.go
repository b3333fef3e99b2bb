package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// heading is a line above the data: a title, a comment, the header, or units.
type heading struct {
	line    int
	comment bool
	text    string // without a comment's mark
	cells   []string
	fits    bool // it has words above most columns of numbers
}

// findHeadings sorts out the lines above the first full row, and gives the start of the data.
// Every line after the last heading that fits is data, whatever it holds.
func (x *textTable) findHeadings(l *layout, sought vocabulary) (start position, err error) {
	first := l.firstFull()
	data := -1
	for i, r := range l.sample[:first] {
		h := x.heading(r, l, sought)
		if h.fits && x.delimiter == spaces && isMisaligned(h.text, l.full[0].raw) {
			return start, atLine(h.line, "both these names and the labels in line %d seem to hold spaces; "+
				"put quotes around those that do", l.full[0].line)
		}
		x.headings = append(x.headings, h)
		switch {
		case h.fits && (!h.comment || data < 0):
			data = -1
			if !h.comment {
				x.header = h
			}
		case data < 0 && !r.comment && (x.header != nil || !x.isTitle(r)):
			data = i
		}
	}
	if data < 0 {
		data = first
	}
	if top := l.sample[first]; x.header == nil && data == first && first+1 < len(l.sample) {
		if isHeader, err := x.numberedHeader(top, l); err != nil {
			return start, err
		} else if isHeader {
			data++
		}
	}
	start = l.sample[data].position
	x.headings = slices.DeleteFunc(x.headings, func(h *heading) bool { return h.line >= start.line })
	x.header = x.likeliestHeader()
	return start, nil
}

// isTitle reports whether a line above a table without a header is no damaged row of it.
func (x *textTable) isTitle(r record) bool {
	if r.numbers == 0 {
		return true
	}
	mostlyWords := 2*r.numbers <= len(r.cells) && !isNumeric(r.cells[0])
	return x.delimiter == spaces && len(r.cells) != len(x.numeric) && mostlyWords
}

func (x *textTable) heading(r record, l *layout, sought vocabulary) *heading {
	h := &heading{line: r.line, comment: r.comment, text: r.raw, cells: r.cells}
	if r.comment {
		h.text, _ = uncomment(r.raw)
		h.cells = splitLine(h.text, x.delimiter)
	}
	withRowNames := func(cells []string) []string {
		if len(cells) == l.width-1 && l.width > 1 && hasRowNames(l) {
			return slices.Insert(slices.Clone(cells), 0, "")
		}
		return cells
	}
	h.cells = withRowNames(h.cells)
	if r.comment && len(h.cells) > 1 && isLabel(h.cells[0]) {
		h.cells = nil
		return h
	}
	h.fits = x.fits(h.cells) && (!r.comment || l.width > 1 || len(strings.Fields(h.text)) == 1)
	if x.delimiter == spaces && l.width > 1 && !looksLikeData(h.cells) {
		// Names may have several words. Then wider gaps part them, or they are known.
		wide := withRowNames(splitAtWideGaps(h.text))
		known := sought.splitIntoNames(h.text)
		joinsWords := len(known) < len(splitLine(h.text, spaces))
		switch {
		case x.fits(wide) && !isLabel(wide[0]) && (!h.fits || wide[0] == "" && skipsFirstColumn(r.raw, l.full[0])):
			h.cells, h.fits = wide, true
		case joinsWords && x.fits(known) && len(sought.mentions(h.text)) > 0:
			h.cells, h.fits = known, true
		}
	}
	if h.fits || !r.comment {
		return h
	}
	// numpy.savetxt writes its header as it is given, often with another delimiter.
	for cells := range sought.splittings(h.text) {
		if len(cells) == l.width && l.width > 1 && x.fits(cells) && !isLabel(cells[0]) {
			h.cells = cells
			break
		}
	}
	return h
}

// isLabel reports whether a comment's first cell introduces the others, as in "# columns: a b".
func isLabel(cell string) bool { return strings.HasSuffix(cell, ":") }

// skipsFirstColumn reports whether a line is blank above the first cell of a row.
func skipsFirstColumn(line string, row record) bool {
	indent := func(text string) int { return len(text) - len(strings.TrimLeft(text, " ")) }
	return indent(line) >= indent(row.raw)+len(row.cells[0])
}

// isMisaligned reports whether a header and a row have as many words only by chance:
// their wide gaps agree in number, but a label of several words stands below a name of fewer.
func isMisaligned(header, row string) bool {
	names, cells := splitAtWideGaps(header), splitAtWideGaps(row)
	if len(names) != len(cells) || len(splitLine(header, spaces)) != len(splitLine(row, spaces)) ||
		strings.Contains(header+row, `"`) {
		return false
	}
	for j, cell := range cells {
		words := strings.Fields(cell)
		if len(words) > len(strings.Fields(names[j])) && !isNumeric(words[0]) {
			return true
		}
	}
	return false
}

// hasRowNames reports whether the rows start with labels that the header leaves out, as R and pandas print them.
func hasRowNames(l *layout) bool {
	quoted := func(r record) bool { return strings.HasPrefix(r.raw, `"`) && !strings.HasSuffix(r.raw, `"`) }
	if l.delimiter != spaces && l.delimiter != '\t' {
		return quoted(l.full[0])
	}
	return quoted(l.full[0]) || countsUp(l.full)
}

// countsUp reports whether the first cells of several records are 0, 1, 2, … or 1, 2, 3, ….
func countsUp(records []record) bool {
	if len(records) < 2 {
		return false
	}
	first, err := strconv.Atoi(records[0].cells[0])
	for i, r := range records {
		if err != nil || first > 1 || r.cells[0] != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

// fits reports whether the cells could name the columns.
func (x *textTable) fits(cells []string) bool {
	if len(cells) < x.needed || x.delimiter == spaces && len(cells) != len(x.numeric) {
		return false
	}
	balance := 0
	for j, cell := range cells[:x.needed] {
		switch _, s := scan(cell); {
		case !x.numeric[j], j == 0 && s == empty && x.needed > 1:
		case s == words && !spoiltNumber.MatchString(cell), isGuarded(cell):
			balance++
		default:
			balance--
		}
	}
	return balance > 0 || balance == 0 && x.needed > 1 && !slices.ContainsFunc(cells, isNumeric) && extent(cells) > 1
}

// numberedHeader reports whether the first full row is a header after all, and adds it to the headings.
func (x *textTable) numberedHeader(top record, l *layout) (bool, error) {
	cells, rest := top.cells, l.full[1:]
	counts := func(cells []string) bool {
		for j, cell := range cells {
			if cell != strconv.Itoa(j) {
				return false
			}
		}
		return true
	}
	hasFraction := slices.ContainsFunc(rest, func(r record) bool { return strings.Contains(r.raw, ".") })
	switch firstNumeric := slices.Index(x.numeric, true); {
	case cells[0] == "" && counts(cells[1:]) && countsUp(rest): // pandas' names and index for a bare array
		x.indexed = true
		return true, nil
	case len(cells) > 2 && counts(cells) && hasFraction:
		return false, atLine(top.line, "0, 1, 2, … could be the columns' names or a row of values; "+
			"give the columns real names, delete the line, or write 0.0")
	case len(cells) >= x.needed && isName(cells[firstNumeric]): // as in k,0.1,0.2
		x.headings = append(x.headings, &heading{line: top.line, text: top.raw, cells: cells, fits: true})
		return true, nil
	}
	return false, nil
}

// The parts of a unit such as kN/m².
const (
	unitPrefix     = `[pnuµμmcdhkMGT]?`
	prefixedSymbol = `(?:m|g|s|A|K|mol|Hz|N|Pa|J|W|C|V|F|Ω|[oO]hm|S|T|H|L|l|t|h|eV|bar|rad)`
	otherSymbol    = `min|deg[CF]?|[pk]si|in|ft|lbf?|rpm|°[CF]?|[-–%1]`
	unitPower      = `(?:\^?-?\d|[²³])?`
	unitFactor     = `(?:` + unitPrefix + prefixedSymbol + `|` + otherSymbol + `)` + unitPower + `[ */·.()]*`
)

var (
	startsWithLetter = regexp.MustCompile(`^\pL`)
	unitsLabel       = regexp.MustCompile(`^(?i:units?)$`)
	unit             = regexp.MustCompile(`^(?:[\[(].*[\])]|(?:` + unitFactor + `)*)$`)
)

func isName(cell string) bool {
	return startsWithLetter.MatchString(cell) && !isNumeric(cell) && !spoiltNumber.MatchString(cell)
}

func isGuarded(cell string) bool { return strings.HasPrefix(cell, "'") && needsGuard(cell[1:]) }

func (h *heading) isUnits() bool {
	cells := h.cells
	if len(cells) > 1 && unitsLabel.MatchString(cells[0]) {
		cells = cells[1:]
	}
	return !slices.ContainsFunc(cells, func(cell string) bool { return !unit.MatchString(cell) })
}

// likeliestHeader is the last heading that fits, not counting units below a header,
// nor a comment where there is a choice.
func (x *textTable) likeliestHeader() (header *heading) {
	for _, h := range x.headings {
		if h.fits && (header == nil || h.outranks(header)) {
			header = h
		}
	}
	return header
}

// outranks reports whether the heading is a likelier header than one above it.
func (h *heading) outranks(above *heading) bool {
	if h.comment && !above.comment {
		return false
	}
	belowDistantComment := above.comment && !h.comment && above.line != h.line-1
	return !h.isUnits() || belowDistantComment
}

// chooseHeader takes as the header the heading that has most of the wanted names.
// It refuses to pass over a line that may be the header, or a row.
func (x *textTable) chooseHeader(wanted []string) error {
	keys := map[string]bool{}
	for _, name := range wanted {
		keys[fold(name)] = true
	}
	matches := func(cells []string) (n int) {
		for _, cell := range cells {
			if name := headerName(cell); keys[fold(name)] || keys[fold(withoutUnit(name, nil))] {
				n++
			}
		}
		return n
	}
	best, most := x.header, 0
	if best != nil {
		most = matches(best.cells)
	}
	for _, h := range x.headings {
		if h == x.header || !x.fits(h.cells) {
			continue
		}
		if n := matches(h.cells); n > most && (h.fits || 2*n >= min(len(h.cells), len(keys))) {
			best, most = h, n
		}
	}
	for _, h := range x.headings {
		names := strings.FieldsFunc(h.text, isDelimiter)
		hasNames := len(keys) > 0 && len(names) > 0 && 2*matches(names) >= min(len(names), len(keys)+1)
		switch {
		case h == best:
		case most == 0 && hasNames && (best == nil || !h.comment):
			return x.unfitHeader(h.line)
		case best == nil:
		case len(keys) == 0 && h.fits && !h.comment && h.line == best.line-1:
			return atLine(best.line, "this line or the one above it is the header, and the other holds no numbers; "+
				"delete that, or start it with #")
		case h.line > best.line && !h.comment && !h.isUnits():
			return atLine(h.line, "this line below the header holds neither numbers nor units; "+
				"delete it, or start it with #")
		case (best.comment || h.line > best.line) && x.fits(h.cells) && matches(h.cells) == most && h.contradicts(best):
			return atLine(h.line, "this line and line %d could both be the header, and put the columns in different "+
				"orders; delete one", best.line)
		}
	}
	x.header = best
	return nil
}

// contradicts reports whether most of the cells are names of the other heading, and one is in another column.
func (h *heading) contradicts(other *heading) bool {
	if h.cells[0] == "" && other.cells[0] != "" { // it fits only with row names
		return false
	}
	column := map[string]int{}
	for j, name := range other.cells {
		column[fold(name)] = j
	}
	shared, moved := 0, false
	for j, name := range h.cells {
		if k, ok := column[fold(name)]; ok && name != "" {
			shared++
			moved = moved || k != j && (j >= len(other.cells) || fold(other.cells[j]) != fold(name))
		}
	}
	return moved && 2*shared > len(h.cells)
}

func delimiterName(delimiter byte) string {
	return map[byte]string{'\t': "tabs", ';': "semicolons", ',': "commas", '|': "bars", spaces: "spaces"}[delimiter]
}

// headerName undoes the guard that CSVWriter puts before a name, and single quotes around one.
func headerName(cell string) string {
	switch n := len(cell); {
	case isGuarded(cell):
		return cell[1:]
	case n > 2 && cell[0] == '\'' && cell[n-1] == '\'':
		return cell[1 : n-1]
	}
	return cell
}

// indexName matches what pandas calls an index without a name, once it has been saved.
var indexName = regexp.MustCompile(`^(?:Unnamed: 0(?:\.\d+)?|__index_level_\d+__)$`)

// nameFields makes a field of each column, less an unnamed index and columns with neither name nor content.
func (t *Table) nameFields() {
	x := t.text
	var names []string
	t.named = x.header != nil
	if t.named {
		names = x.header.cells
	}
	t.fields = nil
	for j := range max(len(x.filled), len(names)) {
		f := field{width: 1, column: j}
		if j < len(names) {
			f.name = headerName(names[j])
		}
		isIndex := j == 0 && (x.indexed || t.named && f.name == "") || indexName.MatchString(f.name)
		if !isIndex && (f.name != "" || j < len(x.filled) && x.filled[j]) {
			t.fields = append(t.fields, f)
		}
	}
}
