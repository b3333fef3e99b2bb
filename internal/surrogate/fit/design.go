package fit

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/surrogate/tt"
)

const (
	falseAlarm  = 1e-6 // the odds that a check blames a sound random design
	poorCover   = 0.6  // the probability between a parameter's lowest and highest sample
	levelWidth  = 1e-3 // of the sampled range: values this close count as one
	fewLevels   = 5    // so few values can miss a whole wave between them, whatever they seem to confirm
	lowDegree   = 4    // polynomials up to this one are tame in the tails
	maxListed   = 5    // parameters that a warning names
	modeSamples = 201  // points that tell which value is the commonest
)

// designWarnings names what the points cannot determine, whatever the outputs.
// The held-out points share these blind spots, so the error estimate misses them.
func (j *job) designWarnings(train *tt.Train, tame bool) []string {
	var list, fixed, coarse, narrow, swinging []string
	say := func(items []string, format string) {
		if len(items) > 0 {
			list = append(list, fmt.Sprintf(format, listed(items)))
		}
	}
	y := j.points.y
	unrelated := j.points.unrelated(j.points.order, scrutiny.MaxCorrelated)
	column, isolated := make([]float64, y.Rows), make([]bool, y.Cols)
	degrees, spectrum := train.Degrees(), sync.OnceValue(func() *spectrum { return newSpectrum(train) })
	for m, basis := range j.bases {
		for i := range column {
			column[i] = y.Data[i*y.Stride+m]
		}
		lo, hi, label := floats.Min(column), floats.Max(column), scrutiny.Name(j.Parameters, m)
		if lo == hi {
			fixed = append(fixed, label)
			continue
		}
		if cover := j.Parameters[m].CDF(hi) - j.Parameters[m].CDF(lo); cover < poorCover && float64(len(j.Y))*math.Pow(cover, float64(len(unrelated)-1)) < falseAlarm {
			narrow = append(narrow, fmt.Sprintf("%s (%s, from %.4g to %.4g)", label, percent(cover), lo, hi))
		}
		// Where values seldom repeat, held-out points lie between the fitted ones and do confirm the degree.
		most := min(max(degrees[m]+2, fewLevels), y.Rows/2)
		if levels := countLevels(column, basis, lo, hi, most); levels <= most {
			if levels <= fewLevels || spectrum().unconfirmed(m, levels, j.Tolerance) {
				coarse = append(coarse, fmt.Sprintf("%s (%d values)", label, levels))
			}
		}
		// A Hermite polynomial of degree k has its weight within ±2√k. From k = reach² on, most is beyond the samples.
		if reach := max(-basis.Standard(lo), basis.Standard(hi)); basis.Family == poly.FamilyHermite && !tame {
			if from := max(reach*reach, lowDegree) + 1; from <= float64(degrees[m]) && spectrum().exceeds(m, int(from), poorError*spectrum().variance) {
				swinging = append(swinging, label)
			}
		}
		if partner := j.points.neverVariedWith(m, column); partner >= 0 {
			isolated[m], isolated[partner] = true, true
		}
	}
	var apart []string
	for m, is := range isolated {
		if is {
			apart = append(apart, scrutiny.Name(j.Parameters, m))
		}
	}
	say(fixed, "Every sample has the same value of parameter %s, so the surrogate knows nothing of its effect. Declare it constant, or add samples that vary it.")
	say(coarse, "The samples have too few distinct values of parameter %s to confirm the surrogate's shape between them. The error estimate holds only at those values, so moments and sensitivities may be far off. Add samples at values in between.")
	say(apart, "The samples vary parameters %s one at a time, or hardly ever together, so the surrogate misses their interactions, and so does the error estimate. Add samples that change them all at once, as a `sample` stage does.")
	if len(apart) == 0 { // sweeps from a corner are correlated too, and have the same cure
		say(j.dependentParameters(), "The samples tie parameters together: %s. The fit cannot tell their effects apart, so moments and sensitivities may be far off, whatever the error estimate says. Add samples that vary them independently, or keep only those that are independent as parameters.")
	}
	say(narrow, "The samples cover only part of the distribution of parameter %s. Elsewhere the surrogate is a guess, which the error estimate does not check. Narrow the distribution to match the data, or add samples that cover it.")
	if len(list) == 0 && !j.Drawn && j.Weights == nil {
		points := gather(y, unrelated)
		list = slices.Concat(
			j.departureWarning(scrutiny.Correlations(j.Parameters, points), train,
				"If the inputs are really correlated, make independent ones the parameters."),
			j.departureWarning(scrutiny.Marginals(j.Parameters, points, false), train,
				"If the samples show the real inputs, declare distributions that match them."))
	}
	say(swinging, "The surrogate swings in the tails of parameter %s, beyond the samples, where the error estimate does not check it. Variances, sensitivities and extreme values may be far off. Sample with `method: optimal`, or set a lower `degree`.")
	return list
}

// listed joins the first few items, and counts the rest.
func listed(items []string) string {
	if len(items) > maxListed {
		items = append(items[:maxListed:maxListed], fmt.Sprintf("%d more", len(items)-maxListed))
	}
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// countLevels counts a column's distinct values, and stops once there are more than most.
func countLevels(column []float64, b poly.Basis, lo, hi float64, most int) (levels int) {
	var seen [1/levelWidth + 1]bool
	lo, hi = b.Standard(lo), b.Standard(hi)
	if lo == hi {
		return most + 1
	}
	for _, v := range column {
		if at := int(math.Round(min(max((b.Standard(v)-lo)/(hi-lo), 0), 1) / levelWidth)); !seen[at] {
			if seen[at], levels = true, levels+1; levels > most {
				break
			}
		}
	}
	return levels
}

// neverVariedWith returns a parameter that varies only while parameter m, whose values
// are column, rests at its base value; or −1. Of two such, one rests in half the points.
func (p *points) neverVariedWith(m int, column []float64) int {
	some := make([]float64, min(len(column), modeSamples))
	for i := range some {
		some[i] = column[p.order[i]]
	}
	base, count := commonest(some)
	if count < 2 || 3*count < len(some) {
		return -1
	}
	var moved, resting []int
	for _, i := range p.order {
		if column[i] == base {
			resting = append(resting, i)
		} else {
			moved = append(moved, i)
		}
	}
	if len(moved) > len(resting) {
		return -1
	}
	exceptions := min(2, len(moved)/5) // such as a best and a worst case
	for other := range p.y.Cols {
		if other != m && p.rests(other, moved, exceptions) && !p.rests(other, resting, 0) {
			return other
		}
	}
	return -1
}

// rests tells whether parameter m has one value at the points, but for a few exceptions.
func (p *points) rests(m int, rows []int, exceptions int) bool {
	first := make([]float64, 2*exceptions+1)
	for i := range first {
		first[i] = dense.Row(p.y, rows[i])[m]
	}
	base, _ := commonest(first)
	for _, i := range rows {
		if dense.Row(p.y, i)[m] != base {
			if exceptions--; exceptions < 0 {
				return false
			}
		}
	}
	return true
}

// commonest sorts values, and returns the one that occurs most often.
func commonest(values []float64) (value float64, count int) {
	slices.Sort(values)
	for from, to := 0, 0; to < len(values); to++ {
		if values[to] != values[from] {
			from = to
		}
		if to-from >= count {
			value, count = values[to], to-from+1
		}
	}
	return value, count
}
