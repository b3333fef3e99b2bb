package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

// runs reads a table of past runs, and gives each row's parameters followed by its outputs.
func runs(data []byte, parameters []string, selected ...string) (names []string, values []float64, err error) {
	t, err := Parse("f", data)
	if err != nil {
		return nil, nil, err
	}
	points, names, outputs, err := t.Split(parameters, nil, selected)
	if err != nil {
		return nil, nil, err
	}
	m, s := len(parameters), len(outputs)/t.Rows()
	for row := range t.Rows() {
		values = append(append(values, points[row*m:(row+1)*m]...), outputs[row*s:(row+1)*s]...)
	}
	return names, values, nil
}

func checkError(t *testing.T, input string, err error, want string) {
	t.Helper()
	for part := range strings.SplitSeq(want, "…") {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("%q: got the error %v, want %q", input, err, want)
			return
		}
	}
}

var xy = []string{"x", "y"}

// equalTexts all hold the rows (1.5, -2, 0.001) and (2.25, 1234.5, 4).
var equalTexts = []string{
	"x,y,u\n1.5,-2,0.001\n2.25,1234.5,4",
	"\uFEFF X , Y ,U\r\n1.5, -2, 1e-3\r\n\r\n,,\r\n+2.25, 1234.50, 4.\r\n,,\r\n\x1a",
	"u;y;x\n0,001;-2;1,5\n4;1.234,5;2,25\n",
	"sep=;\nx;y;u\n1,5;−2;1,0E-03\n2,25;1\u00a0234,5;4\n",
	"x;y;u\n1,5;-2;0,001\n2,25;1 234,5;4\n",
	"x,y,u\n\"1,5\",-2,\"0,001\"\n\"2,25\",\"1234,5\",4\n",
	"x,y,u\n1.5,-2,.001\n2.25,\"1,234.5\",4\n",
	"  x   y\tu\n 1.5D0 -2.0d+00 1.0D-3 # first\n\t2.25  1'234.5  4\n",
	"x y u\n1,5 -2 0,001\n2,25 1234,5 4\n",
	"# made by a script\n# x y u\n1.5 -2 0.001\n# 9 9 9\n2.25 1234.5 4\n",
	"# u y x\n0.001,-2,1.5\n4,1234.5,2.25\n",
	"% y,x,u\n% about these runs\n-2,1.5,0.001\n1234.5,2.25,4\n",
	"# y x u\n# three more words\n-2 1.5 0.001\n1234.5 2.25 4\n",
	"Beam runs, March, lab 3\nx,y,u\n1.5,-2,0.001\n2.25,1234.5,4\n",
	"My runs;;\nDate;2024;\nRuns;2;\n;;\nx;y;u\n1,5;-2;0,001\n2,25;1234,5;4\n",
	"Results of 2 runs\nx y u\n--- --- ---\n1.5 -2 0.001\n2.25 1234.5 4\n\nend of the table\n",
	"y,x,u\nmm,kN/m2,[MPa]\n-2,1.5,0.001\n1234.5,2.25,4\n",
	",x,y,u\n0,1.5,-2,0.001\n1,2.25,1234.5,4\n",
	"Unnamed: 0,x,y,u,\n7,1.5,-2,0.001,\n3,2.25,1234.5,4,\n",
	",0,1,2\n0,1.5,-2,0.001\n1,2.25,1234.5,4\n",
	"\"y\" \"x\" \"u\"\n\"1\" -2 1.5 0.001\n\"2\" 1234.5 2.25 4\n",
	"   x       y      u\n0  1.5    -2  0.001\n1  2.25  1234.5  4\n",
	"x,y,u\n1.5,-2,0.001\n\uFEFFx,y,u\n2.25,1234.5,4\n",
	"| x | y | u |\n|---|---|---|\n| 1.5 | -2 | 0.001 |\n| 2.25 | 1234.5 | 4 |\n",
	"```csv\n'x','y','u'\n１．５,np.float64(-2.0),=\"0.001\"\n2.25,1234.5,4 # last\n```\n",
	"x\t\ty\t\tu\n1.5\t\t-2\t\t0.001\n2.25\t\t1234.5\t\t4\n",
	"x,y,0.5\n1.5,-2,0.001\n2.25,1234.5,4\n",
	"1.5,-2,0.001\n2.25,1234.5,4\n",
	"Results of 12 runs\n1.5 -2\t0.001\n2.25 1234.5 4\n",
	"PAR1 of the study\n1,5;-2;0,001\n2,25;1234,5;4\n",
	strings.Repeat("# a long licence\n", 2000) + "# y x u\n-2 1.5 0.001\n1234.5 2.25 4\n",
}

func TestTextsAsPeopleSaveThem(t *testing.T) {
	want := []float64{1.5, -2, 0.001, 2.25, 1234.5, 4}
	for _, text := range equalTexts {
		if _, got, err := runs([]byte(text), xy); err != nil || !same(got, want) {
			t.Errorf("%.200q gave %v, %v", text, got, err)
		}
	}
	for _, text := range []string{
		"run,x,y,u,note\nrun 1,1.5,-2,0.001,\"two\nlines, \"\"quoted\"\"\"\nrun 2,2.25,1234.5,4\n",
		"run name\tx\ty\tu\nrun 1\t1.5\t-2\t0.001\n\t2.25\t1234.5\t4\n",
		"x,y,u,note\n1.5,-2,0.001,a;3\n2.25,1234.5,4,5\" pipe;4\n",
		"id;note;x;y;u\na;b, c;1,5;-2;0,001\n#N/A;d, e;2,25;1234,5;4\n",
		"x,y,u,v\n1.5,-2,0.001,NaN\n2.25,1234.5,4,\n",
	} {
		if _, got, err := runs([]byte(text), xy, "u"); err != nil || !same(got, want) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

var refusedTexts = map[string]string{
	"":                          "f: the file is empty",
	"x,y,u\n":                   "no row of numbers",
	`{"x": "one"}`:              "JSON",
	"x,y,u\n1,,3\n4,5,6\n":      `f, line 2, column 2 ("y"): the cell is empty`,
	"x,y,u\n1,2,3\n\n4,5,nan\n": `line 4, column 3 ("u"): the value is "nan"`,
	"x,y,u\n1,2,1e999\n":        `line 2, column 3 ("u"): the value is "1e999"`,
	"x,y,u\n#N/A,2,3\n4,5,6\n":  `line 2, column 1 ("x")`,
	"x,y,u\n1,2,5%\n4,5,6\n":    `"5%" is not a number`,
	"x,y,u\n1,2,0x10\n4,5,1_0\n4,5,6\n7,8,9\n":      `"0x10" is not a number`,
	"run,x,y,u\na,1,2,3\n":                          `column 1 ("run"): "a" is not a number…` + "`outputs`",
	"x,y,u\n1,2,3\n4,5\n":                           "line 3:…has 2 of the table's 3 columns",
	"x,y,u\n1,2,3\n4,5,6,5\n7,8,9\n":                "line 3: the row has 4 cells",
	"x,y,u\n1,5,2,5,3,5\n":                          "line 1: this header does not fit the 6 columns",
	"y x\n1 2 3.5\n7 5 6.5\n":                       "line 1: this header does not fit",
	"y;x;u\n1,2,3\n4,5,6\n":                         "line 1: this header does not fit…commas",
	"x,yy,u\n1,2,3\n":                               `line 1: there is no column "y"…yy`,
	"x,y,Y,u,u\n1,2,3,4,5\n":                        `both outputs named "u"`,
	"x,y,x,u\n1,2,3,4\n":                            `"x" could be column 1 ("x") or column 3 ("x")`,
	"x,y\n1,2\n":                                    "every column is a parameter",
	"1.5,2\n3,4\n":                                  "and then the outputs, but this one is 2 × 2",
	"x,y,u,\n1,2,3,\n4,5,6,7\n":                     "column 4 has values but no name",
	"x;y;u\n1.234;2;3\n":                            `line 2, column 1 ("x"): "1.234" could be 1.234 or 1234`,
	"x;y;u\n1,234;2;3\n":                            "could be 1.234 or 1234",
	"x;y;u\n1,5;1.234;3\n":                          `column 2 ("y"): "1.234" could be`,
	"x\ty\tu\n1.5\t1,234\t3\n":                      `"1,234" could be`,
	"x,y,u\n\"1,234\",2,3\n":                        `"1,234" could be`,
	"0,1,2\n0.5,0.25,3\n":                           "line 1: 0, 1, 2, ",
	"x,y,u\nfailed,failed,failed\n1,2,3\n":          "line 2: this line below the header",
	"x,y,u\nfailed,,\n1,2,3\n":                      "line 2",
	"x,y,u\n1,,\n1,2,3\n":                           "line 2",
	"x,y,u\n1,2,3\nsolver failed\n":                 "line 3",
	"x,y,u\n1,2,3\n\nsecond series\n4,5,6\n":        "line 4: there is text between the rows",
	"1,oops,3\n4,5,6\n7,8,9\n":                      `line 1, column 2: "oops"`,
	"about 1.25,2,3\n4,5,6\n7,8,9\n":                `line 1, column 1: "about 1.25"`,
	"100\n1.5 2 3\n4 5 6\n":                         "line 1",
	"id,x,y,u\na,1,2,3\nb,3,4,5\nMean,2,3,4\n":      `line 4: the row "Mean" looks like a summary`,
	"n,x,y,u\na,1,2,3\n\",3,4,5\n\",5,6,7\nb,1,1,1": "line 3: a quote opens here",
	"x,y,u\n1,2,3\x00\n":                            "not a text file: line 2",
	"\xd0\xcf\x11\xe0":                              "Excel",
	"\x1f\x8b\x08":                                  "gzip",
}

func TestRefusalsNameThePlace(t *testing.T) {
	for text, want := range refusedTexts {
		_, _, err := runs([]byte(text), xy)
		checkError(t, text, err, want)
	}
}

func TestOtherNumbersSettleTheDecimalMark(t *testing.T) {
	for text, want := range map[string][]float64{
		"x,u\n1.234,2.345\n":            {1.234, 2.345},
		"x u\n1.234 2.345\n":            {1.234, 2.345},
		"x;u\n1.234;0.5\n":              {1.234, 0.5},
		"x;u\n1,234;0,5\n":              {1.234, 0.5},
		"x;u\n-1.234;1.234,5\n":         {-1234, 1234.5},
		"x;u\n1,234;1,234,567\n":        {1234, 1234567},
		"x,u\n\"1,234\",0.5\n":          {1234, 0.5},
		"x;u\n1,234;1.234\n0,5;0.5\n":   {1.234, 1.234, 0.5, 0.5},
		"x u\n0.1234-100 -0.5000+101\n": {0.1234e-100, -0.5e101},
		"x,u\n1,234\n5,678\n":           {1, 234, 5, 678},
		"Results\n100 200\n300 400\n":   {100, 200, 300, 400},
		"Results\n100,200,300\n1,2,3\n": {100, 200, 300, 1, 2, 3},
		"Results\n100,200,300\n":        {100, 200, 300},
		"Results of runs\n1,5\n2,25\n":  {1, 5, 2, 25},
	} {
		if _, got, err := runs([]byte(text), xy[:1]); err != nil || !same(got, want) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

// TestRandomStyles saves random tables in random combinations of styles.
func TestRandomStyles(t *testing.T) {
	for seed := range uint64(1500) {
		r := rand.New(rand.NewPCG(seed, 2))
		pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
		delimiter, mark, end := pick(",", ", ", ";", "\t", " ", "   ", "|"), pick(".", ","), pick("\n", "\r\n", "\r")
		names := []string{"länge", "k_2", "E", "m", "load", "σ"}[:2+r.IntN(4)]
		order, labelled, quoteAll := r.Perm(len(names)), r.IntN(3) == 0, r.IntN(5) == 0
		line := func(label string, cell func(j int) string) string {
			var cells []string
			if labelled {
				cells = append(cells, label)
			}
			for _, j := range order {
				cells = append(cells, cell(j))
			}
			for i, c := range cells {
				if quoteAll || strings.Contains(c, delimiter[:1]) {
					cells[i] = `"` + c + `"`
				}
			}
			return strings.Join(cells, delimiter) + end
		}
		text := pick("", "", "Beam study"+end, "Study of 3 beams, 2024"+end+end, "# exported"+end)
		header := line("run", func(j int) string { return pick(names[j], strings.ToUpper(names[j])) })
		if r.IntN(4) == 0 {
			text += "# " + header
		} else {
			text += header
		}
		var want []float64
		for row := range 1 + r.IntN(6) {
			cells := make([]string, len(names))
			for j := range cells {
				cells[j] = fmt.Sprintf(pick("%.0f", "%.2f", "%.5f", "%.6E", "%v"),
					r.NormFloat64()*math.Pow(10, float64(r.IntN(7)-3)))
				want = append(want, must(strconv.ParseFloat(cells[j], 64)))
				cells[j] = strings.NewReplacer(".", mark, "E", pick("E", "D")).Replace(cells[j])
			}
			text += line(pick("a", "run ", "case-")+strconv.Itoa(row),
				func(j int) string { return cells[j] }) + pick("", "", "", end)
		}
		data := []byte(text)
		switch r.IntN(4) {
		case 0:
			data = must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(data))
		case 1:
			data = must(charmap.Windows1252.NewEncoder().Bytes(data))
		}
		last := len(names) - 1
		if _, got, err := runs(data, names[:last], names[last]); err != nil || !same(got, want) {
			t.Errorf("seed %d: %q gave %v, %v", seed, text, got, err)
		}
	}
}

func TestMatch(t *testing.T) {
	constant := map[string]float64{"c": 7}
	names := []string{"a", "c", "A"}
	for text, want := range map[string][]float64{
		"A,a,other\n1,2,text\n": {2, 7, 1},
		"A,C,a\n1,8,2\n":        {2, 8, 1},
		"1,2\n3,4\n":            {1, 7, 2, 3, 7, 4},
		"1 8 2\n":               {1, 8, 2},
	} {
		if got, err := must(Parse("f", []byte(text))).Match(names, constant); err != nil || !same(got, want) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{"a,b\n1,2\n": `no column "A"`, "1,2,3,4\n": "this one is 1 × 4"} {
		_, err := must(Parse("f", []byte(text))).Match(names, constant)
		checkError(t, text, err, want)
	}
	table := must(Parse("f", []byte("title\n\nu,k_stel,Größe\n1,2,3\n\n4,5,6\n")))
	_, err := table.Match([]string{"k_steel"}, nil)
	checkError(t, "a typo", err, `f, line 3: there is no column "k_steel"; did you mean "k_stel"?`)
	must(table.Match([]string{"gro\u0308sse"}, nil))
	if got := table.Place(1, "gro\u0308sse"); got != `f, line 6, column 3 ("Größe")` ||
		!slices.Equal(table.Names(), []string{"u", "k_stel", "Größe"}) {
		t.Errorf("the place is %s, and the names are %v", got, table.Names())
	}
}

func TestSplitWithoutAHeaderTellsWhetherConstantsAreThere(t *testing.T) {
	for text, want := range map[string][]float64{"1,7,2,3\n4,7,5,6\n": {3, 6}, "1,2,3,9\n4,5,6,9\n": {3, 9, 6, 9},
		"1,2,3\n4,5,6\n": {3, 6}} {
		points, names, outputs, err := must(Parse("f", []byte(text))).Split([]string{"a", "c", "b"},
			map[string]float64{"c": 7}, nil)
		if err != nil || !same(points, []float64{1, 7, 2, 4, 7, 5}) || names != nil || !same(outputs, want) {
			t.Errorf("%q gave %v, %v, %v, %v", text, points, names, outputs, err)
		}
	}
}

func TestSolversResults(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for text, want := range map[string][]float64{
		"nan,nan\n1,-inf\n":        {nan, nan, 1, -inf},
		"a,b\n,\n1,\n,\n":          {nan, nan, 1, nan, nan, nan},
		"u\n\"\"\n1.5\n\"\"\n":     {nan, 1.5, nan},
		"1 2\nnan\n3 ********\n":   {1, 2, nan, nan, 3, nan},
		"max stress\n1.5\n2.5\n":   {1.5, 2.5},
		"u\n1,5\n2,25\n":           {1.5, 2.25},
		"-nan(ind)\n1.#INF\n0.5\n": {nan, inf, 0.5},
		"1,2\n3,40\n":              {1, 2, 3, 40},
		"m,g\n1,2\n":               {1, 2},
		"a,b\n[m],[s]\n1,2\n":      {1, 2},
		"3\n":                      {3},
	} {
		table, err := ParseLenient("f", []byte(text))
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if _, got, err := table.Outputs(nil, nil); err != nil || !same(got, want) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"1,2\n3\n", "a,b\n1,2\n3\n4\n", "1\n2,3\n"} {
		_, _, err := must(ParseLenient("f", []byte(text))).Outputs(nil, nil)
		checkError(t, text, err, "line")
	}
	for text, want := range map[string]string{
		"0,12345\n1,5\n": "decimal comma", "u\nfailed\n1.5\n": "line 2", "u\n(0.5)\n1.5\n": "line 2",
		"1\noops\n2\n": `line 2, column 1: "oops"`,
	} {
		_, _, err := must(ParseLenient("f", []byte(text))).Outputs(nil, nil)
		checkError(t, text, err, want)
	}
}

// checkParse checks that whatever is accepted is a rectangle of finite numbers.
func checkParse(t *testing.T, data []byte) {
	if table, err := ParseLenient("f", data); err == nil {
		if _, values, err := table.Outputs(nil, nil); err == nil &&
			(len(values) == 0 || len(values)%table.Rows() != 0) {
			t.Fatalf("%d values in %d rows", len(values), table.Rows())
		}
		if values, err := table.Match(xy, map[string]float64{"y": 1}); err == nil && len(values) != 2*table.Rows() {
			t.Fatalf("%d values in %d rows", len(values), table.Rows())
		}
	}
	_, values, err := runs(data, xy)
	if err != nil && !strings.HasPrefix(err.Error(), "f") ||
		slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		t.Fatalf("got %v, %v", values, err)
	}
}

func FuzzText(f *testing.F) {
	for _, text := range equalTexts[:len(equalTexts)-1] {
		f.Add([]byte(text))
	}
	for text := range refusedTexts {
		f.Add([]byte(text))
	}
	f.Fuzz(checkParse)
}

func BenchmarkCSV(b *testing.B) {
	for _, shape := range [][2]int{{1_000_000, 20}, {1000, 40_000}} {
		b.Run(fmt.Sprintf("%dx%d", shape[0], shape[1]), func(b *testing.B) {
			r := rand.New(rand.NewPCG(1, 1))
			values := make([]float64, shape[0]*shape[1]/100)
			for i := range values {
				values[i] = r.NormFloat64()
			}
			names := (&field{name: "u", width: shape[1], block: true}).series()
			var file bytes.Buffer
			if err := writeCSV(&file, names, values); err != nil {
				b.Fatal(err)
			}
			header, rows, _ := bytes.Cut(file.Bytes(), []byte("\n"))
			data := slices.Concat(append([][]byte{header, []byte("\n")}, slices.Repeat([][]byte{rows}, 100)...)...)
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				if _, _, _, err := must(Parse("f", data)).Split(names[:19], nil, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestRowsSkippedAsCommentsGiveAWarning(t *testing.T) {
	for text, want := range map[string]string{
		"run,x,y,u\n#1,1,2,3\n2,4,5,6\n":                         `f, line 2: …starts with "#"…a comment; remove`,
		"run,x,y,u\nr0,1,2,3\n#1,1,2,3\nr2,4,5,6\n#b,1,,3\n":     "f, line 3: …(2 such lines in all)",
		"x;y;u\n1,5;2;3\n// 1,5;2;3 diverged\n":                  `line 3: …"//"`,
		"# x y u\n1 2 3\n% 4 5 6 # diverged\n":                   `line 3: …"%"`,
		"#1,2,3\n4,5,6\n":                                        "line 1",
		"# 1,2,3\nx,y,u\n1,2,3\n# x,y,u\n#\n# 2024\n# a, b, 3\n": "",
		"# x y u\n# mesh 10 20\n1 2 3\n# 3 runs follow\n4 5 6\n": "",
		"x,y,u,note\n1,2,3,\"a\n#4,5,6 b\"\n":                    "",
	} {
		table := must(Parse("f", []byte(text)))
		_, _, _, err := table.Split(xy, nil, []string{"u"})
		check(err)
		if got := table.Warnings(); len(got) != min(len(want), 1) {
			t.Errorf("%q gave %q, want %q", text, got, want)
		} else if want != "" {
			checkError(t, text, errors.New(got[0]), want)
		}
	}
}

func TestNamesWithUnits(t *testing.T) {
	for _, text := range []string{
		"T [K],t (s),d / mm\n1,2,3\n",
		"Runs of May\nT[K];t/s;D (N/mm²)\n1;2;3\n",
		"# T/K t[s] d(m)\n1 2 3\n",
		"T [°C],T,t [1],t[0],t/T,t/dx,d\n9,1,2,9,9,9,3\n",
	} {
		if names, got, err := runs([]byte(text), []string{"T", "t"}, "d"); err != nil ||
			!same(got, []float64{1, 2, 3}) || !slices.Equal(names, []string{"d"}) {
			t.Errorf("%q gave %v, %v, %v", text, names, got, err)
		}
	}
	if names, _, err := runs([]byte("x [m],y [m],d [m]\n1,2,3\n"), xy); err != nil ||
		!slices.Equal(names, []string{"d [m]"}) {
		t.Errorf("the default outputs are %v, %v", names, err)
	}
	if names, _, err := must(ParseLenient("f", []byte("x (max),u\n1,2\n"))).Outputs(nil, xy); err != nil ||
		len(names) != 2 {
		t.Errorf("a solver's outputs are %v, %v", names, err)
	}
	_, _, err := runs([]byte("x [m],x [mm],y,u\n1,2,3,4\n"), xy)
	checkError(t, "two units", err, `"x" could be column 1 ("x [m]") or column 2 ("x [mm]")`)
}
