package table

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"vmcpipe/internal/format/columnar"
)

func TestWrittenCSVReadsBackExactly(t *testing.T) {
	all := []string{"=1+1", "-x", "+y", "@z", "a,b", `say "hi"`, "'q'", "# n", "1.5", "nan", "two\nlines", "a;b", "x y",
		"σ", "(1)", "sep=;"}
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 3))
		var names []string
		for _, j := range r.Perm(len(all))[:1+r.IntN(5)] {
			names = append(names, all[j])
		}
		values := make([]float64, len(names)*(1+r.IntN(4)))
		for i := range values {
			values[i] = []float64{math.Float64frombits(r.Uint64()), r.NormFloat64(), 1.234, 1200, math.NaN(),
				math.Inf(-1)}[r.IntN(6)]
		}
		values[len(values)-1] = 1.234
		var b bytes.Buffer
		if err := writeCSV(&b, names, values); err != nil {
			t.Fatal(err)
		}
		table, err := ParseLenient("f", b.Bytes())
		if err != nil {
			t.Errorf("%q: %v", &b, err)
		} else if gotNames, got, err := table.Outputs(nil, nil); err != nil || !slices.Equal(gotNames, names) ||
			!same(got, values) {
			t.Errorf("%q gave %q, %v, %v", &b, gotNames, got, err)
		}
	}
}

func TestCSVWriter(t *testing.T) {
	part := func(text string, u ...float64) *columnar.Table {
		return &columnar.Table{Columns: []columnar.Column{
			{Name: "=i", Ints: []int64{-3}}, {Name: "why", Strings: []string{text}},
			{Name: "u", Floats: u, Offsets: []int{0, len(u)}},
		}}
	}
	var b bytes.Buffer
	w := NewCSVWriter(&b)
	for _, err := range []error{w.Write(part("@cmd", 0.1, math.NaN())), w.Write(part(`a "b"`, 1e-9, 1234567)),
		w.Close()} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if want := "'=i,why,u1,u2\n-3,'@cmd,0.1,\n-3,\"a \"\"b\"\"\",1e-09,1234567\n"; b.String() != want {
		t.Errorf("got %q, want %q", &b, want)
	}
	checkError(t, "a shorter list", w.Write(part("", 1)), "differ in length")
}

// writeCSV writes a row for each len(names) values.
func writeCSV(w *bytes.Buffer, names []string, values []float64) error {
	table := &columnar.Table{Columns: make([]columnar.Column, len(names))}
	for i, v := range values {
		c := &table.Columns[i%len(names)]
		c.Name, c.Floats = names[i%len(names)], append(c.Floats, v)
	}
	out := NewCSVWriter(w)
	if err := out.Write(table); err != nil {
		return err
	}
	return out.Close()
}
