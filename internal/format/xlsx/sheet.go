package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// Kind is what a cell holds.
type Kind uint8

// The kinds. An error such as #DIV/0! is Text, and a truth value is the Number 0 or 1.
const (
	Text         Kind = iota
	Number            // its text has every digit that is stored
	Date              // or a time
	Uncalculated      // a formula whose result is not in the file
)

// Cell is empty if it is Text without any.
type Cell struct {
	Kind Kind
	Text string
}

// Row has its cells from the first column to the last that is filled.
type Row struct {
	Cells  []Cell
	Hidden bool
}

// Sheet has its rows from the first to the last that is filled.
type Sheet struct {
	Rows  []Row
	Width int
	// HiddenColumns are ranges, counted from 0 and with both ends.
	HiddenColumns [][2]int
	// MayBeStale says that it has formulas which Excel was told not to update.
	MayBeStale bool
}

// ColumnName is A for 0, B for 1, and so on.
func ColumnName(column int) string {
	name, _ := excelize.ColumnNumberToName(column + 1)
	return name
}

// excelize's reader of rows gives no cell's type or style, and takes damage for the end of the sheet. Its reader
// of cells needs memory for every empty one. So the sheet's XML is walked here, and excelize gives the texts.

type cellXML struct {
	Place   string    `xml:"r,attr"`
	Style   int       `xml:"s,attr"`
	Type    string    `xml:"t,attr"`
	Value   *string   `xml:"v"`
	Formula *struct{} `xml:"f"`
}

type sheetReader struct {
	*Workbook
	sheet   Sheet
	decoder *xml.Decoder
	row     int // the current one, from 1
	column  int // the last one read, from 1
	hidden  bool
	hasText bool
}

// Read gives the cells of one of the Sheets.
func (w *Workbook) Read(tab Tab) (*Sheet, error) {
	r := &sheetReader{Workbook: w, decoder: xml.NewDecoder(bytes.NewReader(tab.xml))}
	err := guard(func() error {
		if err := r.walk(); err != nil || !r.hasText {
			return err
		}
		return r.fillInTexts(tab.Name)
	})
	return &r.sheet, err
}

// maxDepth is far more than any sheet nests its XML. The decoder needs memory for each level.
const maxDepth = 100

func (r *sheetReader) walk() error {
	var open []string
	for {
		token, err := r.decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch element := token.(type) {
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.StartElement:
			name := element.Name.Local
			if len(open) > 0 {
				name = open[len(open)-1] + "/" + name
			}
			if name == "row/c" {
				err = r.readCell(element)
				break
			}
			open = append(open, element.Name.Local)
			err = r.start(name, element, len(open))
		}
		if err != nil {
			return err
		}
	}
}

func (r *sheetReader) start(name string, element xml.StartElement, depth int) error {
	hidden := attribute(element, "hidden") == "1" || attribute(element, "hidden") == "true"
	switch {
	case depth > maxDepth:
		return errors.New("its XML is nested too deeply")
	case name == "cols/col" && hidden && len(r.sheet.HiddenColumns) < excelize.MaxColumns:
		first, _ := strconv.Atoi(attribute(element, "min"))
		last, _ := strconv.Atoi(attribute(element, "max"))
		r.sheet.HiddenColumns = append(r.sheet.HiddenColumns, [2]int{first - 1, last - 1})
	case name == "sheetData/row":
		row := r.row + 1
		if given := attribute(element, "r"); given != "" {
			row, _ = strconv.Atoi(given)
		}
		if row <= r.row || row > excelize.TotalRows {
			return fmt.Errorf("row %d follows row %d", row, r.row)
		}
		r.row = row
		r.column = 0
		r.hidden = hidden
	}
	return nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// awaitsText marks a cell until fillInTexts. XML cannot hold this character.
const awaitsText = "\x00"

func (r *sheetReader) readCell(element xml.StartElement) error {
	var c cellXML
	if err := r.decoder.DecodeElement(&c, &element); err != nil {
		return err
	}
	column, row := r.column+1, r.row
	if c.Place != "" {
		column, row, _ = excelize.CellNameToCoordinates(c.Place)
	}
	if row != r.row || row == 0 || column <= r.column || column > excelize.MaxColumns {
		return fmt.Errorf("a cell of row %d is out of place", r.row)
	}
	r.column = column
	cell := r.interpret(c)
	if cell == (Cell{}) {
		return nil
	}
	s := &r.sheet
	s.Width = max(s.Width, column)
	if row*s.Width > MaxCells {
		return errTooManyCells
	}
	s.MayBeStale = s.MayBeStale || r.manual && c.Formula != nil
	r.hasText = r.hasText || cell.Text == awaitsText
	s.Rows = append(s.Rows, make([]Row, row-len(s.Rows))...)
	last := &s.Rows[row-1]
	last.Hidden = r.hidden
	last.Cells = append(last.Cells, make([]Cell, column-len(last.Cells))...)
	last.Cells[column-1] = cell
	return nil
}

func (r *sheetReader) interpret(c cellXML) Cell {
	value := ""
	if c.Value != nil {
		value = strings.TrimSpace(*c.Value)
	}
	isEmptyText := c.Type == "str" && c.Value != nil && !r.uncalculated
	// XlsxWriter, which pandas uses, stores 0 as the result of every formula.
	isStandIn := value == "0" && r.uncalculated
	switch {
	case c.Type == "inlineStr", c.Type == "s" && value != "":
		return Cell{Text, awaitsText}
	case c.Formula != nil && (value == "" && !isEmptyText || isStandIn):
		return Cell{Kind: Uncalculated}
	case value == "":
		return Cell{}
	case c.Type == "str", c.Type == "e":
		return Cell{Text, value}
	case c.Type == "d":
		return Cell{Date, value}
	case c.Type != "b" && r.showsDate(c.Style):
		return Cell{Date, r.dateText(value)}
	}
	return Cell{Number, value}
}

// dateText spells a count of days.
func (r *sheetReader) dateText(days string) string {
	count, _ := strconv.ParseFloat(days, 64)
	properties := r.file.WorkBook.WorkbookPr
	date, _ := excelize.ExcelDateToTime(count, properties != nil && properties.Date1904)
	return strings.TrimSuffix(date.Format("2006-01-02T15:04:05"), "T00:00:00")
}

func (r *sheetReader) fillInTexts(name string) error {
	// excelize copies a shared text for each cell that has it, a row at a time.
	if r.longestText*r.sheet.Width > maxUnpacked {
		return errTooLarge
	}
	left := maxUnpacked
	rows, err := r.file.Rows(name)
	if err != nil {
		return err
	}
	defer rows.Close()
	for _, row := range r.sheet.Rows {
		if !rows.Next() {
			return errors.New("its rows end early")
		}
		texts, err := rows.Columns()
		if err != nil {
			return err
		}
		for j := range row.Cells {
			cell := &row.Cells[j]
			if cell.Text != awaitsText {
				continue
			}
			cell.Text = ""
			if j < len(texts) {
				cell.Text = texts[j]
			}
			left -= len(cell.Text)
		}
		if left < 0 {
			return errTooLarge
		}
	}
	return nil
}
