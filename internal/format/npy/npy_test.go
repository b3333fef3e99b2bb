package npy

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(err error) { must(0, err) }

func file(dtype, order, shape, data string) []byte {
	text := "{'descr': " + dtype + ", 'fortran_order': " + order + ", 'shape': (" + shape + "), }\n"
	return []byte(Magic + "\x01\x00" + string([]byte{byte(len(text)), 0}) + text + data)
}

func zipped(members ...[]byte) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i, data := range members {
		must(must(w.Create(string(rune('a'+i)) + ".npy")).Write(data))
	}
	check(w.Close())
	return b.Bytes()
}

func TestTypesAndOrders(t *testing.T) {
	for _, c := range []struct {
		data []byte
		want []float64
	}{
		{file("'|b1'", "False", "2,", "\x00\x01"), []float64{0, 1}},
		{file("'|i1'", "False", "", "\xff"), []float64{-1}},
		{file("'<i2'", "False", "1L,", "\x00\xff"), []float64{-256}},
		{file("'>u2'", "False", "1,", "\xff\x00"), []float64{65280}},
		{file("'>f4'", "False", "1,", "\xbf\xc0\x00\x00"), []float64{-1.5}},
		{file("'<f2'", "False", "3,", "\x01\x00\x00\xc1\x00\x7c"), []float64{0x1p-24, -2.5, math.Inf(1)}},
		{file("'|u1'", "True", "2, 3, 2", "\x00\x06\x02\x08\x04\x0a\x01\x07\x03\x09\x05\x0b"),
			[]float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}},
		{file("'<f8'", "True", "0, 3", ""), nil},
	} {
		if a, err := Parse(c.data); err != nil || !slices.Equal(a.Values, c.want) {
			t.Errorf("%q gave %v, %v", c.data, a, err)
		}
		if m, err := ParseArchive(zipped(c.data)); err != nil || m[0].Err != nil || !slices.Equal(m[0].Values, c.want) {
			t.Errorf("%q, zipped, gave %v, %v", c.data, m, err)
		}
	}
}

var refusedFiles = map[string][]byte{
	"pickled":      file("'|O'", "False", "1,", "\x80\x03"),
	"named fields": file("[('a', '<f8')]", "False", "1,", ""),
	"complex":      file("'<c16'", "False", "1,", ""),
	"text":         file("'<U1'", "False", "1,", "a\x00\x00\x00"),
	"astype":       file("'<M8[ns]'", "False", "1,", ""),
	"cut off":      file("'<f8'", "False", "100000000,", "12345678"),
	"limit":        file("'<f8'", "False", "0, 4294967296, 4294967296", ""),
	"damaged":      file("'<f8'", "False", "-1,", ""),
	"more data":    file("'|u1'", "False", "1,", "12"),
	"not a .npy":   []byte("x,y\n"),
}

func TestRefusals(t *testing.T) {
	for want, data := range refusedFiles {
		if _, err := Parse(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", data, err, want)
		}
	}
	good := file("'|u1'", "False", "1,", "\x07")
	if m, err := ParseArchive(zipped(refusedFiles["pickled"], good)); err != nil || m[0].Err == nil ||
		m[1].Values[0] != 7 {
		t.Errorf("a pickle beside an array gave %v, %v", m, err)
	}
	for want, cause := range map[string]error{"limit": errTooLarge, "cut off": errCutOff} {
		if _, err := ParseArchive(zipped(good, refusedFiles[want])); !errors.Is(err, cause) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

// example has the arrays u (3 × 5000, with u[i, j] = (5000·i + j)/7), one, none, ranks and names.
func example() (data []byte, u []float64) {
	u = make([]float64, 15000)
	for i := range u {
		u[i] = float64(i) / 7
	}
	var b bytes.Buffer
	a := NewArchiveWriter(&b)
	w := must(a.Create("u", 3, 5000))
	for part := range slices.Chunk(u, 9000) {
		check(w.Write(part))
	}
	check(errors.Join(a.Floats("one", []float64{2.5}), a.Floats("none", nil, 0, 2), a.Ints("ranks", []int64{1, -4}, 2),
		a.Strings("names", []string{"größe", ""}), a.Close()))
	return b.Bytes(), u
}

func TestArchiveReadsBack(t *testing.T) {
	data, u := example()
	if again, _ := example(); !bytes.Equal(data, again) {
		t.Error("the bytes differ")
	}
	m := must(ParseArchive(data))
	if m[0].Name != "u" || !slices.Equal(m[0].Shape, []int{3, 5000}) || !slices.Equal(m[0].Values, u) ||
		!slices.Equal(m[3].Values, []float64{1, -4}) ||
		!slices.Equal(m[4].Strings, []string{"größe", ""}) {
		t.Errorf("got %s of shape %v, and %v", m[0].Name, m[0].Shape, m[1:])
	}
	data[5000] ^= 1
	if _, err := ParseArchive(data); !errors.Is(err, errCutOff) {
		t.Errorf("a flipped bit gave %v", err)
	}
}

func TestWritersCheckTheShape(t *testing.T) {
	a := NewArchiveWriter(io.Discard)
	check(a.Floats("u", nil, 0))
	for i, err := range []error{a.Floats("u", nil, 0), a.Floats("v", nil, -1), a.Floats("w", []float64{1, 2}, 1),
		a.Floats("x", nil, 0), a.Close()} {
		if err == nil {
			t.Errorf("mistake %d was accepted", i)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, data := range refusedFiles {
		f.Add(data)
	}
	good := file("'>i2'", "True", "2, 2", "12345678")
	f.Add(good)
	f.Add(zipped(good, good))
	f.Fuzz(func(t *testing.T, data []byte) {
		members, _ := ParseArchive(data)
		a, err := Parse(data)
		for _, m := range append(members, Member{Array: a, Err: err}) {
			count := 1
			for _, n := range m.Shape {
				count *= n
			}
			if m.Err == nil && count != len(m.Values) {
				t.Fatalf("%d values of shape %v", len(m.Values), m.Shape)
			}
		}
	})
}
