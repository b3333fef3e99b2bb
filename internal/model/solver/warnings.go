package solver

import (
	"slices"
	"strings"
)

// Warnings are doubts about a solver's answers, each of the form "place: cause; fix".
type Warnings []string

// Add takes in those of more that are of a new kind. The fix tells the kind, since place and cause may differ from
// call to call.
func (w *Warnings) Add(more Warnings) {
	for _, text := range more {
		if !slices.ContainsFunc(*w, func(known string) bool { return fixOf(known) == fixOf(text) }) {
			*w = append(*w, text)
		}
	}
}

func fixOf(warning string) string { return warning[strings.LastIndex(warning, ";")+1:] }
