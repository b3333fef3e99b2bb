// Package xlsx reads the sheets of an Excel workbook as the values that are stored in them, and writes one.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	// MaxCells bounds a sheet's rows times its columns, up to the last cell that is filled.
	MaxCells = 1 << 23
	// maxUnpacked bounds the bytes of all parts of a workbook. A cell takes about 50.
	maxUnpacked = 512 << 20
	// maxIndexBytes bounds the parts that excelize decodes whole, which takes many times their size.
	maxIndexBytes = 64 << 20

	workbookPart  = "xl/workbook.xml"
	textsPart     = "xl/sharedStrings.xml"
	relationsPart = "xl/_rels/workbook.xml.rels"
)

var (
	errTooLarge = errors.New("the workbook unpacks to more than 512 MiB, or its texts or styles to more than 64 MiB, " +
		"which are the limits; save the sheet as CSV")
	errTooManyCells = fmt.Errorf("the sheet spans more cells than the limit of %d; save it as CSV, "+
		"or delete any stray cells far from the table", MaxCells)
)

// Is reports whether the data are a zip archive with a workbook in it.
func Is(data []byte) bool {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	return err == nil && slices.ContainsFunc(archive.File, func(f *zip.File) bool {
		return strings.ReplaceAll(f.Name, `\`, "/") == workbookPart
	})
}

// Workbook is an open file. It holds nothing but memory.
type Workbook struct {
	Sheets []Tab
	file   *excelize.File
	// uncalculated says that the writer left the formulas to the next program, and manual that Excel updates
	// them only on request.
	uncalculated, manual bool
	dateStyles           map[int]bool
	longestText          int // in bytes of XML, among those that cells share
}

// Tab is a sheet of cells, not one that is a chart.
type Tab struct {
	Name   string
	Hidden bool
	xml    []byte
}

// guard turns any failure but a limit into one error. excelize panics on some damaged files.
func guard(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil && !errors.Is(err, errTooLarge) && !errors.Is(err, errTooManyCells) {
			err = fmt.Errorf("this workbook is cut off or damaged (%w); save or copy it again", err)
		}
	}()
	return read()
}

// Open reads a file's content. The errors do not name the file.
func Open(data []byte) (*Workbook, error) {
	w := &Workbook{dateStyles: map[int]bool{}}
	if err := guard(func() error { return w.open(data) }); err != nil {
		return nil, err
	}
	return w, nil
}

func (w *Workbook) open(data []byte) (err error) {
	if err := checkSizes(data); err != nil {
		return err
	}
	// With equal limits, no part goes to a temporary file.
	w.file, err = excelize.OpenReader(bytes.NewReader(data),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return err
	}
	calculation, err := w.file.GetCalcProps()
	if err != nil {
		return err
	}
	w.uncalculated = calculation.FullCalcOnLoad != nil && *calculation.FullCalcOnLoad
	w.manual = calculation.CalcMode != nil && *calculation.CalcMode == "manual"
	w.longestText = longestText(w.part(textsPart))
	return w.findSheets()
}

// checkSizes goes by the sizes that the archive declares. Go's reader holds each part to its own.
func checkSizes(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	left := uint64(maxUnpacked)
	for _, f := range archive.File {
		isIndex := indexPart.MatchString(f.Name)
		if f.UncompressedSize64 > left || isIndex && f.UncompressedSize64 > maxIndexBytes {
			return errTooLarge
		}
		left -= f.UncompressedSize64
	}
	return nil
}

var indexPart = regexp.MustCompile(`(?i)(?:sharedStrings|styles|workbook|theme\d*)\.xml$|\.rels$`)

var textEnd = regexp.MustCompile(`</(?:\w+:)?si\s*>`)

func longestText(texts []byte) (longest int) {
	for {
		end := textEnd.FindIndex(texts)
		if end == nil {
			return max(longest, len(texts))
		}
		longest = max(longest, end[0])
		texts = texts[end[1]:]
	}
}

func (w *Workbook) part(name string) []byte {
	content, _ := w.file.Pkg.Load(name)
	data, _ := content.([]byte)
	return data
}

func (w *Workbook) findSheets() error {
	var relations struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		}
	}
	if err := xml.Unmarshal(w.part(relationsPart), &relations); err != nil {
		return err
	}
	parts, isOther := map[string]string{}, map[string]bool{}
	for _, r := range relations.Relationship {
		isOther[r.ID] = path.Base(r.Type) != "worksheet"
		parts[r.ID] = path.Join(path.Dir(workbookPart), r.Target)
		if fromRoot, ok := strings.CutPrefix(r.Target, "/"); ok {
			parts[r.ID] = fromRoot
		}
	}
	for _, sheet := range w.file.WorkBook.Sheets.Sheet {
		if isOther[sheet.ID] {
			continue
		}
		hidden := sheet.State != "" && sheet.State != "visible"
		tab := Tab{Name: sheet.Name, Hidden: hidden, xml: w.part(parts[sheet.ID])}
		if len(tab.xml) == 0 {
			return fmt.Errorf("the sheet %q is missing", sheet.Name)
		}
		w.Sheets = append(w.Sheets, tab)
	}
	return nil
}

var (
	// literals are the parts of a number format that stand for themselves, or give a colour or a locale.
	literals   = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)`)
	dateLetter = regexp.MustCompile(`(?i)[ymdhs]`)
	elapsed    = regexp.MustCompile(`(?i)\[(?:h+|m+|s+)\]`)
)

// showsDate reports whether a style shows a number as a date or a time.
func (w *Workbook) showsDate(id int) bool {
	isDate, ok := w.dateStyles[id]
	if ok {
		return isDate
	}
	switch style, err := w.file.GetStyle(id); {
	case err != nil: // Excel shows such a cell plainly
	case style.CustomNumFmt != nil:
		code := *style.CustomNumFmt
		isDate = elapsed.MatchString(code) || dateLetter.MatchString(literals.ReplaceAllString(code, ""))
	default:
		isDate = slices.ContainsFunc(builtInDates, func(ids [2]int) bool {
			return ids[0] <= style.NumFmt && style.NumFmt <= ids[1]
		})
	}
	w.dateStyles[id] = isDate
	return isDate
}

// builtInDates are the ranges of the standard's numbered formats that show dates and times, in any language.
var builtInDates = [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}}
