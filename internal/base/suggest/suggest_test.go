package suggest

import (
	"slices"
	"strings"
	"testing"
)

func TestClosest(t *testing.T) {
	known := []string{"count", "counts", "method", "max_rank", "tolerance", "orthogonalize", "from", "x", "k_steel"}
	for word, want := range map[string]string{
		"cuont": "count", "COUNTS": "counts", "cont": "count", "max-rank": "max_rank", "maxRank": "max_rank",
		"form": "from",
		"tol":  "tolerance", "orthogonalise": "orthogonalize", "k_steel [W/mK]": "k_steel", "X": "x",
		"y": "", "seed": "", "": "", "__": "", strings.Repeat("count", 1000): "",
	} {
		if got := Closest(word, known); got != want {
			t.Errorf("Closest(%.20q) = %q, want %q", word, got, want)
		}
	}
}

func TestEverySlipOfOneKeyIsFound(t *testing.T) {
	known := []string{"sample", "reconstruct", "moments", "validate"}
	for _, name := range known {
		for i := range len(name) - 1 {
			for _, typo := range []string{name[:i] + name[i+1:], name[:i] + "q" + name[i:], name[:i] + "q" + name[i+1:],
				name[:i] + name[i+1:i+2] + name[i:i+1] + name[i+2:]} {
				if got := Closest(typo, known); got != name {
					t.Errorf("Closest(%q) = %q", typo, got)
				}
			}
		}
	}
}

func TestHint(t *testing.T) {
	known := []string{"sobol", "random"}
	if got := Hint("sobel", known); got != `did you mean "sobol"?` {
		t.Error(got)
	}
	if got := Hint("grid", known); got != "choose from sobol, random" {
		t.Error(got)
	}
	if got := Hint("grid", slices.Repeat([]string{strings.Repeat("é", 5000)}, 1000)); len(got) > 2000 ||
		!strings.HasSuffix(got, "and 988 more") {
		t.Errorf("the hint has %d bytes", len(got))
	}
}
