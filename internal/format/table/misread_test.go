package table

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"vmcpipe/internal/format/npy"
)

var beam = []string{"span", "depth"}

// threeBeams are the rows of span, depth and sag in the texts below.
var threeBeams = []float64{1, 21, 0.5, 2, -22, 1.5, 3, 23, 2.5}

func TestNamesOfSeveralWords(t *testing.T) {
	const rows = "21 1 0.5\n-22 2 1.5\n23 3 2.5\n"
	for _, text := range []string{
		"web depth   free span   sag at the tip\n" + rows,
		"web depth free span sag at the tip\n" + rows,
		"Web Depth\tFree Span\tSag at the tip\n" + rows,
		"# web depth  free span  sag at the tip\n" + rows,
		"% web depth (mm) free span (m) sag at the tip (mm)\n" + rows,
		"Beams\nweb depth  free span  sag at the tip\n[mm] [m] [mm]\n" + rows,
		"# web depth,free span,sag at the tip\n" + rows,
		"# web depth  free span  sag at the tip\n" + strings.ReplaceAll(rows, " ", ","),
		"   web depth  free span  sag at the tip\n0  21  1  0.5\n1  -22  2  1.5\n2  23  3  2.5\n",
		"web depth  free span  sag at the tip\n21 1 0.5\n-22 2 1.5\nfree span  web depth  sag at the tip\n3 23 2.5\n",
		"web depth  free span  sag at the tip\n21 1 0.5\n-22 2 1.5\nweb depth  free span  sag at the tip\n23 3 2.5\n",
	} {
		_, got, err := runs([]byte(text), []string{"free span", "web depth"}, "sag at the tip")
		if err != nil || !same(got, threeBeams) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestEveryRowIsReadByItsOwnHeader(t *testing.T) {
	for _, text := range []string{
		"%id tag span depth sag\n1 A 1 21 0.5\n2 A 2 -22 1.5\n%id tag depth span sag\n1 A 23 3 2.5\n",
		"span,depth,sag\n1,21,0.5\n# sag,span,depth\n1.5,2,-22\ndepth;sag;span\n23;2,5;3\n",
		"# span depth sag\n1 21 0.5\n2 -22 1.5\nspan depth sag\n3 23 2.5\n",
		"span,depth,sag\n1,21,0.5\n# more\nspan,depth,sag,a,b,c,d,e\n2,-22,1.5,1,2,3,4,5\n3,23,2.5,1,2,3,4,5\n",
		"span,depth,sag,a,b,c,d,e\n1,21,0.5,1,2,3,4,5\n2,-22,1.5,1,2,3,4,5\n\nsag,depth,span\n2.5,23,3\n",
		"# span depth sag\n1 21 0.5\n# span a b c d e depth sag\n2 0 0 0 0 0 -22 1.5\n3 0 0 0 0 0 23 2.5\n",
		"span,depth,sag\nm,mm,mm\n1,21,0.5\nDEPTH,SPAN,SAG\nmm,m,mm\n-22,2,1.5\n23,3,2.5\n",
		"   span  depth  max sag  sag\n0  1  21  9  0.5\n1  2  -22  9  1.5\n2  3  23  9  2.5\n",
		"   sag  span  depth  max load\n0  0.5  1  21  9\n1  1.5  2  -22  9\n2  2.5  3  23  9\n",
		"# span depth sag\n# parameters: span depth\n1 21 0.5\n2 -22 1.5\n3 23 2.5\n",
		// Fortran's fixed widths.
		" 1.0E+00 2.1E+01 5.0E-01\n 2.0E+00-2.2E+01 1.5E+00\n 3.0E+00 2.3E+01 2.5E+00\n",
		"span depth sag\n1.0+21.0+.5\n2.0-22.0+1.5\n\n3.0+23.0+2.5\n",
		"1+0.21D+02 0.5\n2-0.22D+02 1.5\n3+0.23D+02 2.5\n",
		"band span depth sag\n0.5-1.5 1 21 0.5\n1.5-2.5 2 -22 1.5\n2.5-3.5 3 23 2.5\n",
	} {
		if _, got, err := runs([]byte(text), beam, "sag"); err != nil || !same(got, threeBeams) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestLinesLikeHeadersOrRowsAreNotSkipped(t *testing.T) {
	const rows = "21 1 0.5\n22 2 1.5\n"
	for text, want := range map[string]string{
		"web d   free s   max w\n" + rows:                                  `no column "span"`,
		"web d free s max w\n" + rows:                                      "line 1: this header does not fit",
		"d;s;w\n" + rows:                                                   "line 1: this header does not fit",
		"# d,s,w\n" + rows:                                                 "line 1: this header does not fit",
		"# columns: depth span\n" + rows:                                   "line 1: this header does not fit",
		"# Column 1 is the depth\n# Column 2 is the span\n" + rows:         "line 1: this header does not fit",
		`VARIABLES = "depth", "span", "sag"` + "\n" + rows:                 "line 1: this header does not fit",
		rows + "# depth span sag\n":                                        "line 3: this line has names",
		rows + "# depth span sag\n" + rows:                                 "line 3: this line has names",
		"# span depth sag\n# depth span sag\n" + rows:                      "could both be the header",
		"span depth sag\n# depth span sag\n" + rows:                        "could both be the header",
		"span depth sag\n" + rows + "# now: depth span sag\n" + rows:       "line 4: this comment looks like another",
		"span depth sag\n" + rows + "# depth and span\n" + rows:            "line 4: …could be a new header",
		"span,depth,sag\n1,2,3\n# d,s,w\n2,1,3\n":                          "line 3: this comment looks like another",
		"span,depth,sag\n1,2,3\nspan,depth,mass\n2,1,3\n":                  `line 3: there is no column "sag"`,
		"span,depth,sag\n1,2,3\nspan,depth,sag,mass\n2,1,3,4\n":            "line 3: …2 outputs…`outputs`",
		"span [m],depth,sag\n1,2,3\nspan [mm],depth,sag\n2,1,3\n":          `line 3: "span" is in "mm"…"m"`,
		"span,depth,sag\nm,m,m\n1,2,3\ndepth,span,sag\nm,m,mm\n2,1,3\n":    `line 4: "sag" is in "mm"`,
		"1,2,3\nspan,depth,sag,a,b,c,d\n1,2,3,4,5,6,7\n":                   "line 1: this looks like a row",
		"s,d,w\n1,2,3\nspan,depth,sag,a,b,c,d\n1,2,3,4,5,6,7\n":            "line 2: this looks like a row",
		"1-21-10\n" + rows:                                                 "line 1: this looks like a row",
		"span depth sag\n" + rows + "# depth span\n" + rows:                "line 4: this comment looks like",
		"span depth sag\n" + rows + "# 1:depth 2:span 3:sag\n" + rows:      "line 4: this comment looks like",
		"21.0001.0000.500\n" + rows:                                        "line 1",
		"21.0001.000 0.500\n" + rows:                                       "line 1",
		"21.000******0.500\n" + rows:                                       "line 1",
		"21,1,0.5\n" + rows + rows:                                         "line 1",
		rows + "\n21.0001.000 0.500\n":                                     "line 4",
		"id span depth sag\na 1 2 3\nb 1 2 3\n\nrun no c 1 2 3\n":          "line 5",
		"id,span,depth,sag\nrun 1,1,2,3\n\nrun 2,failed,failed,failed\n":   "line 4",
		"id  span  depth  max sag\nrun 1  1  21  0.5\nrun 2  2  22  1.5\n": "line 1: both these names and the labels",
	} {
		_, _, err := runs([]byte(text), beam)
		checkError(t, text, err, want)
	}
}

func TestDoubtfulLinesGiveAWarning(t *testing.T) {
	for text, want := range map[string]string{
		"Results of 2 runs\n1 2 3\n4 5 6\n":                                         "line 1: …by position",
		"# a sweep over the span\n1 2 3\n4 5 6\n":                                   "line 1: …by position",
		"# d s w\n1,2,3\n4,5,6\n":                                                   "line 1: …by position",
		"# span depth sag\n1 2 3\n# d s w\n4 5 6\n":                                 "line 3: …could be another",
		"span depth sag\n1 2 3\n# now the depth comes before span and sag\n4 5 6\n": "line 3: …could be another",
		"2 3\nspan depth sag a b c\n1 2 3 4 5 6\n":                                  "line 1: these numbers",
		"# written by the solver\n1 2 3\n# restarted\n4 5 6\n":                      "",
		"Date,2024-07-17,10:30\nspan,depth,sag\n1,2,3\n# span, then depth\n4,5,6\n": "",
	} {
		table := must(Parse("f", []byte(text)))
		_, _, _, err := table.Split(beam, nil, []string{"sag"})
		if got := table.Warnings(); err != nil || len(got) != min(len(want), 1) {
			t.Errorf("%q gave %q, %v; want %q", text, got, err, want)
		} else if want != "" {
			checkError(t, text, errors.New(got[0]), want)
		}
	}
}

// TestJoinedFiles joins tables that differ in the order and number of their columns, and in style.
func TestJoinedFiles(t *testing.T) {
	for seed := range uint64(2000) {
		r := rand.New(rand.NewPCG(seed, 4))
		pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
		used := []string{pick("span", "free span", "x1"), pick("depth", "web depth", "x2"), pick("sag", "max sag")}
		all := append(slices.Clone(used), "mass", "f1", "f2", "cost of it", "f3", "f4")
		var text string
		var want []float64
		for range 1 + r.IntN(4) {
			order := r.Perm(len(used) + r.IntN(2)*r.IntN(7))
			delimiter := pick(",", ";", "\t", "  ", " | ")
			line := func(cell func(j int) string) string {
				var cells []string
				for _, j := range order {
					cells = append(cells, cell(j))
				}
				return strings.Join(cells, delimiter) + "\n"
			}
			text += pick("", "\n", "# restarted\n") + pick("", "# ", "%") + line(func(j int) string { return all[j] })
			for range 1 + r.IntN(4) {
				row := make([]float64, len(all))
				for j := range row {
					row[j] = float64(r.IntN(400)-200) / 4
				}
				want = append(want, row[:len(used)]...)
				text += line(func(j int) string { return fmt.Sprintf("%.2f", row[j]) })
			}
		}
		_, got, err := runs([]byte(text), used[:2], used[2])
		mayBeRemark := err != nil && strings.Contains(err.Error(), "could be a new header")
		if !mayBeRemark && (err != nil || !same(got, want)) {
			t.Fatalf("seed %d:\n%s\ngave %v, %v", seed, text, got, err)
		}
	}
}

func TestPlacesInLaterSections(t *testing.T) {
	table := must(Parse("f", []byte("span,depth\n1,2\n3,4\ndepth,span\n6,5\n")))
	if got := must(table.Match(beam, nil)); !same(got, []float64{1, 2, 3, 4, 5, 6}) || table.Rows() != 3 {
		t.Errorf("got %v in %d rows", got, table.Rows())
	}
	if got := table.Place(2, "span"); got != `f, line 5, column 2 ("span")` {
		t.Errorf("the place is %s", got)
	}
}

func TestASingleColumnMayGainOthers(t *testing.T) {
	table := must(Parse("f", []byte("span\n1\n2\nsag,a,span\n9,9,3\n9,9,4\n")))
	if got, err := table.Match(beam[:1], nil); err != nil || !same(got, []float64{1, 2, 3, 4}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestASolversHeaderMayChange(t *testing.T) {
	for text, want := range map[string]string{
		"# sag mass\n1 2\n# mass sag\n4 3\n":                 "sag|mass",
		"sag,mass\n1,2\nmass,sag\n4,3\n":                     "sag|mass",
		"max sag   net mass\n1 2\nnet mass   max sag\n4 3\n": "max sag|net mass",
		"# step one\n1.0+2.0\n# step one\n3.0+4.0\n":         "step|one",
	} {
		names, got, err := must(ParseLenient("f", []byte(text))).Outputs(nil, nil)
		if err != nil || !same(got, []float64{1, 2, 3, 4}) || strings.Join(names, "|") != want {
			t.Errorf("%q gave %q, %v, %v", text, names, got, err)
		}
	}
}

func TestAnOutputIsNoParameterInAnotherCase(t *testing.T) {
	labelled := func(output string, shape ...int) []byte {
		var b bytes.Buffer
		w := npy.NewArchiveWriter(&b)
		check(errors.Join(w.Floats("y", []float64{1, 3}, shape...), w.Floats("u", []float64{2, 4}, 2, 1),
			w.Strings("output_names", []string{output}), w.Close()))
		return b.Bytes()
	}
	block := func(name string, values ...float64) member { return member{name, values, []int{2, 1}} }
	beside := archive(block("y", 1, 3), member{"t", []float64{2, 4}, []int{2}})
	for i, c := range []struct {
		data                       []byte
		parameter, output, refusal string
	}{
		{labelled("t", 2, 1), "T", "", ""},
		{labelled("t", 2), "T", "", ""},
		{labelled("t", 2, 1), "T", "t", ""},
		{labelled("T", 2, 1), "T", "", ""},
		{labelled("T [K]", 2, 1), "T", "", ""},
		{archive(block("y", 1, 3), block("u", 2, 4)), "U", "", ""},
		{beside, "T", "t", ""},
		{beside, "T", "", `could be column "t", or in the block "y"`},
		{[]byte("t,T\n2,1\n4,3\n"), "T", "", ""},
		{[]byte("t,T [K]\n2,1\n4,3\n"), "T", "t", ""},
		{[]byte("t [s],T [K]\n2,1\n4,3\n"), "T", "", ""},
		{[]byte("t,T [K]\n2,1\n4,3\n"), "T", "", `"T" could be column 1 ("t") or column 2 ("T [K]")`},
		{[]byte("t,p\n2,1\n4,3\n"), "T", "t", `no column "T"`},
		{[]byte("t [s],p\n2,1\n4,3\n"), "T", "t", `no column "T"`},
		{[]byte("T,p\n2,1\n4,3\n"), "T", "t", `no column "t"`},
	} {
		_, got, err := runs(c.data, []string{c.parameter}, strings.Fields(c.output)...)
		if c.refusal != "" {
			checkError(t, fmt.Sprint("case ", i), err, c.refusal)
		} else if err != nil || !same(got, []float64{1, 2, 3, 4}) {
			t.Errorf("case %d gave %v, %v", i, got, err)
		}
	}
	for format, data := range arrowFiles(t, column{"t", float, "[2, 4]"}, column{"p", float, "[1, 3]"}) {
		_, _, err := runs(data, []string{"T"}, "t")
		checkError(t, format, err, `no column "T"`)
	}
}
