package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// fold makes names equal that differ in letter case, in surrounding space, or in
// how Unicode spells a letter.
func fold(name string) string {
	name = strings.TrimSpace(name)
	if strings.IndexFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) < 0 {
		return strings.ToLower(name)
	}
	return cases.Fold().String(norm.NFKC.String(name))
}

var (
	unitSuffix = regexp.MustCompile(`^(?:\[.+\]|\(.+\)|/.+)$`)
	subscript  = regexp.MustCompile(`^[\[(][\d, ]+[\])]$`)
)

// withoutUnit is the name in "E [Pa]", "L (m)" or "F / N", or else empty. Where no space
// sets the unit off, it must not be a subscript as in u[0], nor a divisor as in dp/dx.
func withoutUnit(title string, wanted map[string]bool) string {
	at := strings.IndexAny(title, "[(/")
	if at < 1 {
		return ""
	}
	name, suffix := strings.TrimSpace(title[:at]), strings.TrimSpace(title[at:])
	divisor, slashed := strings.CutPrefix(suffix, "/")
	attached := strings.HasSuffix(title[:at], name)
	isQuotient := slashed && (wanted[divisor] || !unit.MatchString(divisor))
	if !unitSuffix.MatchString(suffix) || attached && (subscript.MatchString(suffix) || isQuotient) {
		return ""
	}
	return name
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

func (t *Table) titles() []string {
	titles := make([]string, len(t.fields))
	for i, f := range t.fields {
		titles[i] = strings.TrimSpace(f.name)
	}
	return titles
}

// fieldsNamed gives the field of each name that has one, given a title for each field. With units,
// a name that has none takes a field that is called so but for a unit.
func (t *Table) fieldsNamed(names, titles []string, units bool) (map[string]int, error) {
	wanted, found := setOf(names), map[string]int{}
	if err := t.matchTitles(found, names, titles); err != nil || !units {
		return found, err
	}
	bare := make([]string, len(titles))
	for i, title := range titles {
		bare[i] = withoutUnit(title, wanted)
	}
	for _, i := range found {
		bare[i] = ""
	}
	for i, name := range bare {
		if other, ok := found[name]; ok && titles[other] != name { // T, with the columns t and T [K]
			return nil, t.errorf("%s could be %s or %s; rename one, or list the `outputs`",
				quote(name), t.label(cell{other, 0}), t.label(cell{i, 0}))
		}
	}
	return found, t.matchTitles(found, names, bare)
}

// matchTitles adds the names that found lacks, given a title for each field. A name without
// an exact match takes a title that is equal when folded, if no other name or title is in the way.
func (t *Table) matchTitles(found map[string]int, names, titles []string) error {
	wanted := setOf(slices.Concat(names, t.reserved))
	folded, owner := map[string][]int{}, map[int]string{}
	for i, title := range titles {
		if key := fold(title); key != "" {
			folded[key] = append(folded[key], i)
		}
	}
	for _, name := range names {
		if _, ok := found[name]; ok {
			continue
		}
		var exact, loose []int
		for _, i := range folded[fold(name)] {
			if titles[i] == name {
				exact = append(exact, i)
			} else if !wanted[titles[i]] {
				loose = append(loose, i)
			}
		}
		if exact == nil {
			exact = loose
		}
		if len(exact) > 1 {
			return t.errorf("%s could be %s or %s; rename one", quote(name), t.label(cell{exact[0], 0}),
				t.label(cell{exact[1], 0}))
		}
		for _, i := range exact {
			if other, ok := owner[i]; ok {
				return t.errorf("%s could be %s or %s; write its name with the same letter case", t.label(cell{i, 0}),
					quote(other), quote(name))
			}
			found[name] = i
			owner[i] = name
		}
	}
	return nil
}
