package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"vmcpipe/internal/format/mat"
	"vmcpipe/internal/format/npy"
)

// arrayField has a row for each first index of the array.
func arrayField(name string, a npy.Array) (f field, rows int, err error) {
	f = field{name: name, width: 1, block: len(a.Shape) > 1, values: a.Values}
	if len(a.Shape) == 0 {
		return f, 1, nil
	}
	for _, n := range a.Shape[1:] {
		f.width *= n
	}
	switch {
	case f.width > maxColumns:
		err = errTooManyColumns
	case f.width == 0:
		err = errors.New("the array has no columns")
	}
	return f, a.Shape[0], err
}

func (t *Table) loadArray(data []byte) error {
	a, err := npy.Parse(data)
	if err != nil {
		return err
	}
	return t.setArray(a)
}

func (t *Table) setArray(a npy.Array) error {
	f, rows, err := arrayField("", a)
	t.fields = []field{f}
	t.rows = rows
	return err
}

func (t *Table) loadArchive(data []byte) error {
	members, err := npy.ParseArchive(data)
	switch {
	case err != nil && bytes.Contains(data, []byte("xl/workbook.")):
		return errors.New("this Excel workbook is binary (.xlsb), cut off or damaged; save it as .xlsx")
	case err != nil && bytes.Contains(data, []byte("application/vnd.oasis.opendocument")):
		return errors.New("this is an OpenDocument file; save it as .xlsx or CSV")
	case err != nil:
		return err
	}
	return t.setMembers(members)
}

func (t *Table) loadMATLAB(data []byte) error {
	members, err := mat.Parse(data)
	if err != nil {
		return err
	}
	return t.setMembers(members)
}

// setMembers makes a field of each named array.
func (t *Table) setMembers(members []npy.Member) error {
	switch {
	case !slices.ContainsFunc(members, func(m npy.Member) bool { return m.Err == nil }):
		return fmt.Errorf("array %s: %w", quote(members[0].Name), members[0].Err)
	case len(members) == 1 && members[0].Name == "arr_0": // numpy.savez's name for an array given none
		return t.setArray(members[0].Array)
	}
	t.named = true
	t.rows = commonRows(members)
	hasPoints := slices.ContainsFunc(members, func(m npy.Member) bool { return m.Name == pointsName })
	labels := map[string][]string{}
	for _, m := range members {
		if block, ok := labelArrays[m.Name]; ok {
			labels[block] = m.Strings
		}
	}
	for _, m := range members {
		if labels[labelArrays[m.Name]] != nil {
			continue
		}
		f, rows, err := arrayField(m.Name, m.Array)
		switch {
		case m.Err != nil:
			f.fault = m.Err
		case err != nil:
			f.fault = err
		case rows != t.rows:
			f.fault = fmt.Errorf("the array's shape is %v, but the table has %d rows, "+
				"and the first index must count them", m.Shape, t.rows)
		}
		if f.fault != nil {
			f.width, f.values = 1, nil
		}
		if names := labels[m.Name]; f.fault == nil && len(names) == f.width {
			f.output = m.Name == resultsName && hasPoints
			t.fields = append(t.fields, f.spread(names)...)
		} else {
			t.fields = append(t.fields, f)
		}
	}
	return nil
}

// labelArrays are the arrays of text that name a block's columns in vmcpipe's own exports.
var labelArrays = map[string]string{"parameter_names": pointsName, "output_names": resultsName}

// spread makes a field of each of a block's columns.
func (f *field) spread(names []string) []field {
	fields := make([]field, f.width)
	for j, name := range names {
		values := make([]float64, len(f.values)/f.width)
		for row := range values {
			values[row] = f.values[row*f.width+j]
		}
		fields[j] = field{name: name, width: 1, values: values, output: f.output}
	}
	return fields
}

// commonRows is the length of the array y, or else the most frequent length.
func commonRows(members []npy.Member) int {
	rows, votes := 1, map[int]int{}
	for _, m := range members {
		if len(m.Shape) == 0 {
			continue
		}
		if m.Name == pointsName {
			return m.Shape[0]
		}
		votes[m.Shape[0]]++
		if votes[m.Shape[0]] > votes[rows] {
			rows = m.Shape[0]
		}
	}
	return rows
}
