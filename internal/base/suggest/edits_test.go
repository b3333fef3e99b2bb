package suggest

import (
	"testing"

	"pgregory.net/rapid"
)

func editsByDefinition(a, b string) int {
	switch {
	case a == "" || b == "":
		return len(a) + len(b)
	case a[0] == b[0]:
		return editsByDefinition(a[1:], b[1:])
	}
	return 1 + min(editsByDefinition(a[1:], b), editsByDefinition(a, b[1:]), editsByDefinition(a[1:], b[1:]))
}

func TestEditsFollowTheirDefinition(t *testing.T) {
	word := rapid.StringMatching("[abc]{0,6}")
	rapid.Check(t, func(t *rapid.T) {
		a, b := word.Draw(t, "a"), word.Draw(t, "b")
		if got, want := edits(a, b), editsByDefinition(a, b); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	})
}
