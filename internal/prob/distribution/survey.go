package distribution

import (
	"math"
	"slices"
)

const (
	// tableDepth is how far the density's logarithm falls before a table ends. In an exponential tail, the polynomial
	// of degree 64 has its weight down to about 300.
	tableDepth = 400
	// maxChange of the logarithm within a panel leaves the density a polynomial there, to rounding.
	maxChange = 2
	// A panel is at most panelGrowth times as wide as its distance from the peak or a bound. At a bound, where
	// polynomials swing fastest, it is finestPanel times as wide as the distribution.
	panelGrowth, finestPanel = 1.0 / 8, 1.0 / 1024
	// maxPanels on one side ends the survey of a density that double precision cannot follow.
	maxPanels = 1 << 16
)

// survey cuts the line into panels, in each of which a density is as good as a polynomial.
type survey struct {
	logDensity func(t float64) float64 // 0 at t = 0
	width      float64                 // of the peak
	bounds     interval                // around 0
	humps      interval                // where the density may rise again
}

// edges gives the panels' edges in order, or nil if the density cannot be resolved.
func (s survey) edges() []float64 {
	lower, upper := s.march(-1, -s.bounds.lo, -s.humps.lo), s.march(1, s.bounds.hi, s.humps.hi)
	if lower == nil || upper == nil || len(lower)+len(upper) < 3 {
		return nil
	}
	slices.Reverse(lower)
	return append(lower, upper[1:]...)
}

// march gives the edges from 0 in one direction, up to a bound or until the density has vanished beyond the last hump.
// Both are given as distances.
func (s survey) march(direction, bound, lastHump float64) []float64 {
	logDensity := func(distance float64) float64 { return s.logDensity(direction * distance) }
	finest := finestPanel * resolvedStep(logDensity, 0, min(s.width, s.bounds.hi-s.bounds.lo))
	edges := []float64{0}
	var at, highest float64
	for at < bound {
		level := logDensity(at)
		highest = max(highest, level)
		vanished := level < highest-tableDepth
		if vanished && at > lastHump {
			break
		}
		t := direction * at
		step := min(panelGrowth*(s.width+at), finest+panelGrowth*min(t-s.bounds.lo, s.bounds.hi-t))
		if at < lastHump {
			step = min(step, s.width/2)
		}
		if !vanished {
			step = resolvedStep(logDensity, at, step)
		}
		if !(at+step > at) || len(edges) > maxPanels {
			return nil
		}
		at = min(at+step, bound)
		edges = append(edges, direction*at)
	}
	return edges
}

// resolvedStep halves a step until the density changes little over it. It is 0 if that never happens.
func resolvedStep(logDensity func(float64) float64, from, step float64) float64 {
	level := logDensity(from)
	for ; step > 0 && !math.IsInf(step, 0); step /= 2 {
		change := max(math.Abs(logDensity(from+step)-level), math.Abs(logDensity(from+step/2)-level))
		if change <= maxChange {
			return step
		}
	}
	return 0
}
