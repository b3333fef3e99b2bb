package readout

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/format/fortran"
	"vmcpipe/internal/pde/space"
)

// maxHeaderLines is how many lines of text may stand between after and its rows. Rows further on would be those of
// something else.
const maxHeaderLines = 12

// row is a line of numbers.
type row struct {
	offset int // in the text
	cells  []cell
}

type cell struct {
	value    float64
	isNumber bool
	word     string
}

// block is a run of rows, with the lines of text before them.
type block struct {
	header []string
	rows   []row
}

// bracketedNumber may be a negative one, as accountants write it. Several in brackets are a vector.
var bracketedNumber = regexp.MustCompile(`\((\d[\d.]*)\)`)

func splitWords(line string) []string {
	if strings.Contains(line, "(") {
		line = bracketedNumber.ReplaceAllString(line, " ⟨$1⟩ ")
	}
	return strings.FieldsFunc(line, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(",;|()[]", r)
	})
}

// cellsOf reports whether the line is a row: it starts with a number, and most of its words are numbers.
func cellsOf(line string) (cells []cell, isRow bool) {
	numbers := 0
	for _, word := range splitWords(line) {
		values := fortran.Numbers(word)
		if values == nil {
			cells = append(cells, cell{word: word})
		}
		for _, v := range values {
			cells = append(cells, cell{value: v, isNumber: true, word: word})
		}
		numbers += len(values)
	}
	isRule := strings.Trim(line, "* \t\n") == ""
	return cells, !isRule && numbers > 0 && cells[0].isNumber && 2*numbers > len(cells)
}

func (o Output) position(text string) (found, error) {
	start := 0
	if o.After != "" {
		text = withoutPageHeaders(text)
		words := strings.Fields(regexp.QuoteMeta(o.After))
		bounds, err := o.occurrence(text, regexp.MustCompile(strings.Join(words, `\s+`)), fmt.Sprintf("%q", o.After))
		if err != nil {
			return found{}, err
		}
		start = bounds[1]
	}
	b := o.blockFrom(text, start)
	if b.rows == nil {
		lineStart := strings.LastIndexByte(text[:start], '\n') + 1
		return found{}, fmt.Errorf("no row of numbers follows %s%s", o.placeAt(text, start),
			quoteFrom(strings.Join(strings.SplitN(text[lineStart:], "\n", 2)[1:], "")))
	}
	return o.pickFrom(b, text)
}

// withoutPageHeaders blanks the lines that a form feed repeats within a table, so that its pages are one block.
func withoutPageHeaders(text string) string {
	if !strings.Contains(text, "\f") {
		return text
	}
	lines := strings.Split(text, "\n")
	var header []string // of the latest rows
	inRows := false
	newPage := false
	for i, line := range lines {
		newPage = newPage || inRows && strings.Contains(line, "\f")
		trimmed := strings.TrimSpace(line)
		_, isRow := cellsOf(line)
		switch {
		case trimmed == "":
		case isRow:
			inRows = true
			newPage = false
		case newPage && slices.Contains(header, trimmed) && (!isRuler(trimmed) || lines[i-1] == ""):
			lines[i] = ""
		case inRows:
			header = []string{trimmed}
			inRows = false
			newPage = false
		default:
			header = append(header[max(len(header)-maxHeaderLines, 0):], trimmed)
		}
	}
	return strings.Join(lines, "\n")
}

func isRuler(line string) bool { return strings.Trim(line, "-=_*+| ") == "" }

// blockFrom reads the rows from an offset on. After a text they end at the next line of words; otherwise they are all
// the file's.
func (o Output) blockFrom(text string, start int) (b block) {
	offset := start
	for line := range strings.Lines(text[start:]) {
		cells, isRow := cellsOf(line)
		if offset == start && o.After != "" {
			cells, isRow = restOfLine(o.After, line)
			line = text[strings.LastIndexByte(text[:start], '\n')+1 : start+len(line)]
		}
		lineStart := offset
		offset = lineStart + max(strings.IndexByte(text[lineStart:], '\n'), 0) + 1
		switch {
		case isRow:
			b.rows = append(b.rows, row{lineStart, cells})
		case strings.TrimSpace(line) == "":
		case b.rows != nil && o.After != "", len(b.header) == maxHeaderLines && o.After != "":
			return b
		case b.rows == nil:
			b.header = append(b.header, line)
		}
	}
	return b
}

// restOfLine reads what follows the text on its own line. After = or a colon, a unit may follow the number.
func restOfLine(after, rest string) (cells []cell, isRow bool) {
	value := strings.TrimLeft(rest, " \t=:")
	cells, isRow = cellsOf(value)
	lead := strings.TrimSpace(after + rest[:len(rest)-len(value)])
	isAssigned := strings.HasSuffix(lead, "=") || strings.HasSuffix(lead, ":")
	return cells, isRow || isAssigned && len(cells) > 0 && cells[0].isNumber
}

func (o Output) pickFrom(b block, text string) (f found, err error) {
	rows := b.rows
	if o.Row != 0 || o.Column == nil {
		i, exists := pick(cmp.Or(o.Row, 1), len(rows))
		if !exists {
			return f, fmt.Errorf("there is no row %d, only %s, which end at %s",
				o.Row, wording.Counted(len(rows), "row"), o.placeAt(text, rows[len(rows)-1].offset))
		}
		rows = rows[i : i+1]
	}
	for _, r := range rows {
		line, _, _ := strings.Cut(text[r.offset:], "\n")
		if mayHaveDecimalCommas(line) {
			return f, fmt.Errorf("a comma may be a decimal mark; have the solver write decimal points, as LC_ALL=C "+
				"does, in %s", o.placeAt(text, r.offset))
		}
	}
	f.place = o.placeAt(text, rows[0].offset)
	if o.Column == nil {
		for _, c := range rows[0].cells {
			if !c.isNumber {
				break
			}
			f.values = append(f.values, c.value)
		}
		return f, nil
	}
	f.values, err = o.columnOf(*o.Column, b, rows, text)
	if err == nil && o.Against != nil {
		f.part = space.Part{Axis: b.title(*o.Against)}
		f.part.At, err = o.columnOf(*o.Against, b, rows, text)
	}
	return f, err
}

var (
	commaInDigits = regexp.MustCompile(`\d,\d`)
	otherGap      = regexp.MustCompile(`\d(?:\s*[;|]\s*|\s+)[-+]?\d`)
)

// mayHaveDecimalCommas is false where commas plainly separate the numbers.
func mayHaveDecimalCommas(line string) bool {
	if !commaInDigits.MatchString(line) {
		return false
	}
	return otherGap.MatchString(line) || strings.Count(line, ",") == 1 && !strings.Contains(line, ".")
}

// names are those in the last line of the header that has one for each column.
func (b block) names() []string {
	for _, line := range slices.Backward(b.header) {
		names := strings.FieldsFunc(strings.TrimLeft(line, "#%! \t"), func(r rune) bool {
			return unicode.IsSpace(r) || strings.ContainsRune(",;|", r)
		})
		if len(names) == len(b.rows[0].cells) && !isRuler(strings.TrimSpace(line)) {
			return names
		}
	}
	return nil
}

func (b block) title(c Column) string {
	names := b.names()
	if i, exists := pick(c.position, len(names)); exists {
		return names[i]
	}
	return c.String()
}

func (o Output) columnOf(c Column, b block, rows []row, text string) ([]float64, error) {
	position := c.position
	if c.name != "" {
		names := b.names()
		position = slices.Index(names, c.name) + 1
		if position == 0 || slices.Contains(names[position:], c.name) {
			hint := "give its position"
			if position == 0 && names != nil {
				hint = suggest.Hint(c.name, names)
			}
			return nil, fmt.Errorf("no one column is named %q (%s) above %s",
				c.name, hint, o.placeAt(text, b.rows[0].offset))
		}
	}
	var values []float64
	for _, r := range rows {
		i, exists := pick(position, len(r.cells))
		width := len(rows[0].cells)
		if c.name != "" {
			width = len(b.rows[0].cells)
		}
		switch {
		case !exists:
			return nil, fmt.Errorf("there is no column %d, only %d, in %s",
				position, len(r.cells), o.placeAt(text, r.offset))
		case len(r.cells) != width:
			return nil, fmt.Errorf("the first row has %d columns, but there are %d in %s",
				width, len(r.cells), o.placeAt(text, r.offset))
		case !r.cells[i].isNumber:
			return nil, fmt.Errorf("%.60q is no number, in %s", r.cells[i].word, o.placeAt(text, r.offset))
		}
		values = append(values, r.cells[i].value)
	}
	return values, nil
}
