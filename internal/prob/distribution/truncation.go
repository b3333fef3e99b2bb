package distribution

import "fmt"

// truncationOf is the interval between the optional settings min and max.
func truncationOf(s Settings) interval {
	i := wholeLine
	if lo, ok := s["min"]; ok {
		i.lo = lo
	}
	if hi, ok := s["max"]; ok {
		i.hi = hi
	}
	return i
}

func isShiftedOrTruncated(s Settings) bool { return s["shift"] != 0 || truncationOf(s) != wholeLine }

func checkTruncation(def Definition) *SettingError { return truncationOf(def.Settings).check() }

// checkTruncationAboveShift is for the families whose values begin at their shift.
func checkTruncationAboveShift(def Definition) *SettingError {
	shift := def.Settings["shift"]
	if truncationOf(def.Settings).hi <= shift {
		return &SettingError{"max", fmt.Sprintf("has all its values above %g, so max leaves none; raise max", shift)}
	}
	return checkTruncation(def)
}

// meanAboveShift is the mean that the distribution has before it is shifted.
func meanAboveShift(s Settings) (float64, *SettingError) {
	if s["mean"] <= s["shift"] {
		return 0, &SettingError{"mean", fmt.Sprintf("has all its values above %g, so its mean must be too; "+
			"raise the mean, or set a lower shift", s["shift"])}
	}
	return s["mean"] - s["shift"], nil
}

// describeChanges is what follows a family's own description.
func describeChanges(s Settings, number func(float64) string) (text string) {
	if s["shift"] != 0 {
		text = ", shifted by " + number(s["shift"])
	}
	lo, below := s["min"]
	hi, above := s["max"]
	switch {
	case below && above:
		text += ", truncated below " + number(lo) + " and above " + number(hi)
	case below:
		text += ", truncated below " + number(lo)
	case above:
		text += ", truncated above " + number(hi)
	}
	return text
}

// brief writes the numbers of a description in a message.
func brief(value float64) string { return fmt.Sprintf("%.10g", value) }
