// Package wording writes counts for messages and pages.
package wording

import (
	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
)

// Count is such as "16,384".
func Count(n int) string { return humanize.Comma(int64(n)) }

// Counted is such as "1 solve" or "16,384 solves".
func Counted(n int, noun string) string { return Count(n) + " " + Plural(n, noun) }

// Plural is the noun as it stands after the number n.
func Plural(n int, noun string) string {
	if noun == "vertex" {
		return english.PluralWord(n, noun, "vertices")
	}
	return english.PluralWord(n, noun, "")
}
