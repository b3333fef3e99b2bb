package readout

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/format/fortran"
)

var (
	startsWithDigits = regexp.MustCompile(`^[\d.]`)
	// beginning and continuation make a longer number of the digits between them. A dash after a word is no sign.
	beginning    = regexp.MustCompile(`(?:\d\.?|\d[eEdD][-+]?|(?:^|\PL)-)$`)
	continuation = regexp.MustCompile(`^(?:[.,]?\d|[eEdD][-+]?\d|-[1-3]\d\d\b)`)
)

func (o Output) match(text string) (found, error) {
	bounds, err := o.occurrence(text, o.pattern, "the regex '"+o.Regex+"'")
	if err != nil {
		return found{}, err
	}
	start, end := bounds[len(bounds)-2], bounds[len(bounds)-1]
	if start < 0 {
		return found{}, fmt.Errorf("the regex's group matches nothing in %s", o.placeAt(text, bounds[0]))
	}
	place := o.placeAt(text, start)
	word := strings.TrimRight(strings.TrimSpace(text[start:end]), ",;")
	value, isNumber := fortran.Number(word)
	if !isNumber {
		return found{}, fmt.Errorf("the regex finds %.60q, which is no number, in %s", word, place)
	}
	if isPartial(text, start, end) {
		return found{}, fmt.Errorf(`the regex finds %.60q, which is only a part of the number; use (\S+) for %s`,
			word, place)
	}
	return found{values: []float64{value}, place: place}, nil
}

// isPartial reports whether the group has left out a number's sign, digits or exponent.
func isPartial(text string, start, end int) bool {
	const context = 3 // characters that tell what a number is part of
	group := text[start:end]
	if startsWithDigits.MatchString(group) && beginning.MatchString(text[max(start-context, 0):start]) {
		return true
	}
	rest := text[end:]
	if strings.HasPrefix(rest, ",") && strings.ContainsAny(group, ".eE") {
		return false // the comma is no decimal mark
	}
	return strings.ContainsAny(group[len(group)-1:], "0123456789.") && continuation.MatchString(rest)
}

// occurrence gives the bounds of the match that counts, and of its groups. what names the pattern.
func (o Output) occurrence(text string, pattern *regexp.Regexp, what string) ([]int, error) {
	matches := pattern.FindAllStringSubmatchIndex(text, -1)
	i, exists := pick(cmp.Or(o.Occurrence, -1), len(matches))
	switch {
	case matches == nil:
		return nil, fmt.Errorf("%s is not found in %s, which ends:%s", what, o.File, quoteEnd(text))
	case !exists:
		return nil, fmt.Errorf("%s is found %s in %s, so there is no occurrence %d",
			what, wording.Counted(len(matches), "time"), o.File, o.Occurrence)
	}
	return matches[i], nil
}
