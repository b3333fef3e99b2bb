package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// OpenFOAM's function objects write vectors and tensors in brackets, below a comment that begins with Time.

var (
	foamHeader = regexp.MustCompile(`^#\s*(Time\b.*)$`)
	foamProbes = regexp.MustCompile(`^#\s*Probe((?:\s+\d+)+)\s*$`)
	noBrackets = strings.NewReplacer("(", " ", ")", " ", "\t", " ")

	foamComponents = map[int][]string{
		3: {"x", "y", "z"},
		6: {"xx", "xy", "xz", "yy", "yz", "zz"},
		9: {"xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"},
	}
)

// maxFoamDepth is that of forces(pressure viscous), which holds vectors.
const maxFoamDepth = 2

// respellOpenFOAM gives each component a column: total_y, forces_pressure_x, areaAverage(U)_z, probe0_x.
func respellOpenFOAM(lines []string, n naming) error {
	shape := "" // of the rows below the last header, if they have brackets
	for i, line := range lines {
		if header := foamHeader.FindStringSubmatch(line); header != nil && i+1 < len(lines) {
			shape = respellFoamHeader(lines, i, header[1], n)
			continue
		}
		if _, isComment := uncomment(line); isComment || shape == "" || trim(line) == "" {
			continue
		}
		if foamShape(line) != shape {
			return atLine(i+1, "this row's brackets and values are not those of the first below the header; "+
				"complete it, or delete it")
		}
		lines[i] = noBrackets.Replace(line)
	}
	return nil
}

// respellFoamHeader gives the shape of the rows if they need respelling too.
func respellFoamHeader(lines []string, i int, header string, n naming) (shape string) {
	titles, row := foamItems(header), lines[i+1]
	hasBrackets := strings.Contains(row, "(") && !strings.ContainsAny(row, ",;|")
	listsProbes := len(titles) == 1 && i > 0 && foamProbes.MatchString(lines[i-1])
	if listsProbes {
		titles = append(titles, strings.Fields(foamProbes.FindStringSubmatch(lines[i-1])[1])...)
	}
	namesProbe := false
	for j, title := range titles {
		if _, err := strconv.Atoi(title); err == nil {
			titles[j] = "probe" + title
			namesProbe = namesProbe || n.surveying || n.wants(titles[j])
		}
	}
	if !hasBrackets && !namesProbe {
		return ""
	}
	names, ok := foamNames("", titles, foamItems(row), 0)
	if !ok {
		return ""
	}
	if listsProbes {
		lines[i-1] = ""
	}
	lines[i] = "# " + joinQuoted(names, spaces)
	return foamShape(row)
}

// foamItems parts a text at the spaces outside brackets.
func foamItems(text string) []string {
	depth := 0
	var items []string
	start := 0
	for i, c := range []byte(text + " ") {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && (c == ' ' || c == '\t'):
			if i > start {
				items = append(items, text[start:i])
			}
			start = i + 1
		}
	}
	return items
}

// foamGroup splits name(a b c), whose name may be empty.
func foamGroup(item string) (name string, members []string, ok bool) {
	name, rest, opens := strings.Cut(item, "(")
	inside, closes := strings.CutSuffix(rest, ")")
	return name, foamItems(inside), opens && closes
}

// foamNames names each number of the values, given a title for each value.
func foamNames(prefix string, titles, values []string, depth int) (names []string, ok bool) {
	if len(titles) != len(values) || depth > maxFoamDepth {
		return nil, false
	}
	for j, title := range titles {
		word, parts, isGroup := foamGroup(values[j])
		if !isGroup || word != "" {
			names = append(names, prefix+title)
			continue
		}
		stem, subtitles, _ := foamGroup(title)
		holdsGroups := slices.ContainsFunc(parts, func(part string) bool { return strings.HasPrefix(part, "(") })
		if stem != "" && !holdsGroups {
			stem, subtitles = title, foamComponents[len(parts)]
		}
		if stem != "" {
			stem += "_"
		}
		more, ok := foamNames(prefix+stem, subtitles, parts, depth+1)
		if !ok {
			return nil, false
		}
		names = append(names, more...)
	}
	return names, true
}

// foamShape is a row's brackets, with a mark for each value.
func foamShape(row string) string {
	var shape []byte
	inValue := false
	for _, c := range []byte(row) {
		isBracket := c == '(' || c == ')'
		isValue := !isBracket && c != ' ' && c != '\t'
		if isBracket {
			shape = append(shape, c)
		} else if isValue && !inValue {
			shape = append(shape, '0')
		}
		inValue = isValue
	}
	return string(shape)
}
