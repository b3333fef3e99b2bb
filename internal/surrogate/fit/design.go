package fit

import (
	"fmt"
	"math"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/distribution"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/tt"
)

const (
	falseAlarm = 1e-6 // the odds that a check blames a sound random design
	poorCover  = 0.6  // the probability between a parameter's lowest and highest sample
	levelWidth = 1e-3 // of the sampled range: values this close count as one
	fewLevels  = 5    // so few values can miss a whole wave between them, whatever they seem to confirm
	lowDegree  = 4    // polynomials up to this one are tame in the tails
	maxListed  = 5    // parameters that a warning names
)

// The warnings about a design. Each takes a list of parameters.
const (
	fixedWarning = "Every sample has the same value of parameter %s, so the surrogate knows nothing of its effect. " +
		"Declare it constant, or add samples that vary it."
	coarseWarning = "The samples have too few distinct values of parameter %s to confirm the surrogate's shape " +
		"between them. The error estimate holds only at those values, so moments and sensitivities may be far off. " +
		"Add samples at values in between."
	apartWarning = "The samples vary parameters %s one at a time, or hardly ever together, so the surrogate misses " +
		"their interactions, and so does the error estimate. Add samples that change them all at once, as a `sample` " +
		"stage does."
	tiedWarning = "The samples tie parameters together: %s. The fit cannot tell their effects apart, so moments " +
		"and sensitivities may be far off, whatever the error estimate says. Add samples that vary them " +
		"independently; or, if the inputs are really tied, declare that under `correlation`, or drop one."
	narrowWarning = "The samples cover only part of the distribution of parameter %s. Elsewhere the surrogate is a " +
		"guess, which the error estimate does not check. Narrow the distribution to match the data, or add samples " +
		"that cover it."
	swingWarning = "The surrogate swings in the tails of parameter %s, beyond the samples, where the error estimate " +
		"does not check it. Variances, sensitivities and extreme values may be far off. Sample with `method: " +
		"optimal`, or set a lower `degree`."
)

// designWarnings names what the points cannot determine, whatever the outputs.
// The held-out points share these blind spots, so the error estimate misses them.
// A tame train is known not to swing beyond the samples.
func (j *job) designWarnings(f *surrogate.Mixture, m *model, tame bool) []string {
	var list []string
	say := func(format string, items []string) {
		if len(items) > 0 {
			list = append(list, fmt.Sprintf(format, listed(items)))
		}
	}
	unrelated := j.points.unrelated(j.points.order, scrutiny.MaxCorrelated)
	spectrum := sync.OnceValue(func() *spectrum {
		if m.expansion.Indices != nil && !j.OwnScales { // else some outputs may have been fitted again
			return spectrumOfTerms(m.expansion)
		}
		return newSpectrum(f.Train())
	})
	found := j.findBlindSpots(f.Train(), spectrum, len(unrelated), tame)
	say(fixedWarning, found.fixed)
	say(coarseWarning, found.coarse)
	say(apartWarning, found.apart)
	if len(found.apart) == 0 { // sweeps from a corner are correlated too, and have the same cure
		say(tiedWarning, j.dependentParameters())
	}
	say(narrowWarning, found.narrow)
	if len(list) == 0 && !j.Drawn && j.Weights == nil {
		list = j.departureWarnings(dense.Gather(j.points.y, unrelated), f)
	}
	say(swingWarning, found.swinging)
	return list
}

// blindSpots lists the parameters that each warning is about.
type blindSpots struct{ fixed, coarse, apart, narrow, swinging []string }

// findBlindSpots takes the surrogate's train, or nil if it is none.
func (j *job) findBlindSpots(train *tt.Train, spectrum func() *spectrum, unrelated int, tame bool) (found blindSpots) {
	y := j.points.y
	values := make([]float64, y.Rows)
	isolated := make([]bool, y.Cols)
	degrees := make([]int, y.Cols)
	if train != nil {
		degrees = train.Degrees()
	}
	for m, basis := range j.bases {
		for i := range values {
			values[i] = y.Data[i*y.Stride+m]
		}
		c := column{parameter: m, law: j.Parameters[m].Law(), basis: basis, degree: degrees[m],
			values: values, lo: floats.Min(values), hi: floats.Max(values)}
		label := scrutiny.Name(j.Parameters, m)
		if c.lo == c.hi {
			found.fixed = append(found.fixed, label)
			continue
		}
		if cover, poor := j.coverOf(c, unrelated); poor {
			text := fmt.Sprintf("%s (%s, from %.4g to %.4g)", label, percent(cover), c.lo, c.hi)
			found.narrow = append(found.narrow, text)
		}
		if levels, tooFew := c.levels(spectrum, j.Tolerance); tooFew {
			found.coarse = append(found.coarse, fmt.Sprintf("%s (%d values)", label, levels))
		}
		if !tame && c.swings(spectrum) {
			found.swinging = append(found.swinging, label)
		}
		if distribution.IsDiscrete(c.law) { // it rests at a value by its nature
			continue
		}
		if partner := j.points.neverVariedWith(m, values); partner >= 0 && !j.Parameters[partner].IsDiscrete() {
			isolated[m], isolated[partner] = true, true
		}
	}
	for m, is := range isolated {
		if is {
			found.apart = append(found.apart, scrutiny.Name(j.Parameters, m))
		}
	}
	return found
}

// column is one parameter's values at the points, with its polynomials in the train.
type column struct {
	parameter int
	law       distribution.Distribution
	basis     poly.Basis
	degree    int
	values    []float64
	lo, hi    float64
}

// coverOf is the probability between a column's ends. It is poor if so many unrelated draws would cover more.
func (j *job) coverOf(c column, unrelated int) (cover float64, poor bool) {
	cover = distribution.Between(c.law, c.lo, c.hi)
	odds := float64(len(j.Y)) * math.Pow(cover, float64(unrelated-1))
	return cover, cover < poorCover && odds < falseAlarm
}

// levels counts the distinct values, as far as it takes to tell whether they confirm the train's degree.
func (c column) levels(spectrum func() *spectrum, tolerance float64) (levels int, tooFew bool) {
	if scrutiny.HasEveryValue(c.law, c.values) {
		return 0, false // there is nothing between them
	}
	// Where values seldom repeat, held-out points lie between the fitted ones and do confirm the degree.
	most := min(max(c.degree+2, fewLevels), len(c.values)/2)
	levels = countLevels(c.values, c.basis, c.lo, c.hi, most)
	if levels > most {
		return levels, false
	}
	return levels, levels <= fewLevels || spectrum().unconfirmed(c.parameter, levels, tolerance)
}

// swings tells whether much of the variance lies in degrees whose weight is beyond the samples.
func (c column) swings(spectrum func() *spectrum) bool {
	if !c.basis.HasTails() {
		return false
	}
	reach := max(-c.basis.Standard(c.lo), c.basis.Standard(c.hi))
	from := max(c.basis.DegreeReaching(reach), lowDegree) + 1
	return from <= float64(c.degree) && spectrum().exceeds(c.parameter, int(from), poorError*spectrum().variance)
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
		at := int(math.Round(min(max((b.Standard(v)-lo)/(hi-lo), 0), 1) / levelWidth))
		if !seen[at] {
			seen[at] = true
			levels++
		}
		if levels > most {
			break
		}
	}
	return levels
}
