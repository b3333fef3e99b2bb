package verdict

import "vmcpipe/internal/prob/stats"

// fairFactor is how far a probability's interval may reach above it, for its order of magnitude to be known.
const fairFactor = 3

// OnProbability judges a probability of failure, or an upper bound on one.
func OnProbability(probability float64, interval stats.Interval, isBound, settled bool) Verdict {
	var v Verdict
	switch {
	case isBound:
		v.say(Fair, "The probability of failure is only bounded, and the bound rests on the surrogate.")
	case settled:
		v.say(Good, "The probability of failure has settled: further solves, chosen to upset it, did not.")
	case interval[1] <= fairFactor*probability && probability <= fairFactor*interval[0]:
		v.say(Fair, "The probability of failure has not settled, but its order of magnitude is known.")
	default:
		v.say(Poor, "The probability of failure has not settled, and its interval is wide.")
	}
	return v
}
