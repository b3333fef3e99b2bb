package verdict

import (
	"strings"
	"testing"
)

func TestTheWorstEvidenceDecides(t *testing.T) {
	accurate := Evidence{HeldOut: &Measure{Error: 1e-3}}
	inaccurate := Evidence{HeldOut: &Measure{Error: 0.3}}
	tested := func(m Measure) Evidence { return Evidence{Tested: &m} }
	variance := func(d Difference) Evidence { return Evidence{Mean: &Difference{}, Variance: &d} }
	for name, c := range map[string]struct {
		got  Verdict
		want Trust
	}{
		"accurate":          {accurate.Judge(), Good},
		"wide interval":     {Evidence{HeldOut: &Measure{Error: 0.005, Interval: [2]float64{0, 0.03}}}.Judge(), Fair},
		"poor fit":          {inaccurate.Judge(), Poor},
		"unknown error":     {Evidence{}.Judge(), Fair},
		"all of the spread": {Evidence{HeldOut: &Measure{Error: 1e-3, Unexplained: 1}}.Judge(), Poor},
		"a warning":         {accurate.Judge().Given(1), Fair},
		"a quarter dropped": {accurate.Judge().Given(1, Loss{125, 500}), Fair},
		"more dropped":      {accurate.Judge().Given(1, Loss{1, 500}, Loss{126, 500}), Poor},
		"sample moments":    {Plain("Plain.").Given(1), Unmeasured},
		"of the few left":   {Plain("Plain.").Given(1, Loss{449, 500}), Poor},
		"training points":   {inaccurate.With(tested(Measure{Samples: 9, Shared: 9})).Judge(), Poor},
		"a test overrules":  {accurate.With(tested(Measure{Samples: 9, Error: 0.5})).Judge(), Poor},
		"one bad quantity":  {accurate.With(tested(Measure{Samples: 9, Unexplained: 1, Worst: "q"})).Judge(), Poor},
		"wrong variance":    {accurate.With(variance(Difference{Value: 0.8})).Judge(), Poor},
		"coarse reference":  {accurate.With(variance(Difference{0.8, true})).Judge(), Good},
		"tolerance missed":  {Evidence{HeldOut: accurate.HeldOut, MissedTolerance: 1e-9}.Judge(), Fair},
	} {
		if c.got.Trust != c.want || c.got.Title == "" || len(c.got.Reasons) == 0 {
			t.Errorf("%s: got %+v, want %s", name, c.got, c.want)
		}
	}
}

func TestTrainingPointsAreNotCalledFresh(t *testing.T) {
	for shared, want := range map[int]string{0: "On 100 fresh solves", 30: "On 100 solves, 30 of them used"} {
		v := Evidence{Tested: &Measure{Samples: 100, Shared: shared}}.Judge()
		if !strings.HasPrefix(v.Reasons[0], want) {
			t.Errorf("got %q, want %q", v.Reasons, want)
		}
	}
}

func TestPercent(t *testing.T) {
	for share, want := range map[float64]string{4.6e-5: "0.0046%", 0.012: "1.2%", 0.34: "34%", 5.1: "510%"} {
		if got := Percent(share); got != want {
			t.Errorf("%v is shown as %s, want %s", share, got, want)
		}
	}
}
