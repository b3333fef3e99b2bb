package distribution

import (
	"fmt"
	"math"
)

// interval is the support of a distribution.
type interval struct{ lo, hi float64 }

func intervalOf(s Settings) interval { return interval{s["min"], s["max"]} }

func (i interval) Support() (lo, hi float64) { return i.lo, i.hi }

// at is the point that lies the part t of the way from lo to hi.
func (i interval) at(t float64) float64 { return i.clamp((1-t)*i.lo + t*i.hi) }

func (i interval) holds(y float64) bool { return y >= i.lo && y <= i.hi }

func (i interval) clamp(y float64) float64 { return min(max(y, i.lo), i.hi) }

// beyond gives the CDF of a value that is not strictly inside.
func (i interval) beyond(y float64) (probability float64, ok bool) {
	if y >= i.hi {
		return 1, true
	}
	return 0, y <= i.lo
}

func (i interval) brackets() string { return fmt.Sprintf("[%g, %g]", i.lo, i.hi) }

func (i interval) fromTo(number func(float64) string) string {
	return "from " + number(i.lo) + " to " + number(i.hi)
}

func checkInterval(def Definition) *SettingError { return intervalOf(def.Settings).check() }

func (i interval) check() *SettingError {
	switch {
	case i.lo > i.hi:
		return &SettingError{"min", fmt.Sprintf("has min %g above max %g; swap them", i.lo, i.hi)}
	case i.lo == i.hi:
		const fix = "widen the range, or use `distribution: constant` with `value`"
		return &SettingError{"min", "has min equal to max; " + fix}
	}
	return nil
}

var wholeLine = interval{math.Inf(-1), math.Inf(1)}
