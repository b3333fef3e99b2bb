package table

import (
	"cmp"
	"math"
	"slices"
)

// Repeats are measurements, with a column for each thing and a row for each time that it was measured.
type Repeats struct {
	Values map[string][]float64
	// Gaps counts the cells without a value, and FirstGap is the place of one.
	Gaps     int
	FirstGap string
	// Others are the columns of numbers that are none of the names.
	Others []string
}

// Repeats reads the columns of those names that have one, which it finds as Match does. Gaps are left out.
func (t *Table) Repeats(names []string) (Repeats, error) {
	r := Repeats{Values: map[string][]float64{}}
	if err := t.layOut(names); err != nil {
		return r, err
	}
	if !t.named {
		return r, t.errorf("the columns have no names; add a header that says what each has measured")
	}
	for _, section := range t.sections() {
		if err := section.addRepeats(&r, names); err != nil {
			return r, err
		}
	}
	for _, section := range t.later {
		if err := t.checkAgrees(section); err != nil {
			return r, err
		}
	}
	return r, nil
}

func (t *Table) addRepeats(r *Repeats, names []string) (err error) {
	for i := range t.fields {
		t.fields[i].output = false // which would hide it from byName
	}
	t.matched, err = t.byName(names)
	if err != nil {
		return err
	}
	found := slices.DeleteFunc(slices.Clone(names), func(name string) bool { _, ok := t.matched[name]; return !ok })
	var cells []cell
	used := map[int]bool{}
	for _, name := range found {
		cells = append(cells, t.matched[name])
		used[t.matched[name].field] = true
	}
	for i, f := range t.fields {
		if !used[i] && f.name != "" && t.hasNumbers(f) && !slices.Contains(r.Others, f.name) {
			r.Others = append(r.Others, f.name)
		}
	}
	values, err := t.readWithGaps(cells)
	if err != nil {
		return err
	}
	for i, value := range values {
		row, k := i/len(cells), i%len(cells)
		switch {
		case math.IsInf(value, 0):
			return t.infinite(row, cells[k])
		case math.IsNaN(value):
			r.Gaps++
			r.FirstGap = cmp.Or(r.FirstGap, t.place(row, cells[k]))
		default:
			r.Values[found[k]] = append(r.Values[found[k]], value)
		}
	}
	return nil
}

func (t *Table) readWithGaps(cells []cell) ([]float64, error) {
	defer func(lenient bool) { t.lenient = lenient }(t.lenient)
	t.lenient = true
	return t.read(cells)
}
