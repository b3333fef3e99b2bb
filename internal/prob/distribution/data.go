package distribution

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Data names a smooth distribution with the mean and variance of measured values: a sum of normal kernels, whose
// standard deviation is the bandwidth. Its definition holds the kernels, so that it needs the measurements no more.
const Data = "data"

var dataFamily = Family{
	Name:     Data,
	Keys:     []string{"file", "column"},
	Optional: append([]string{"sheet"}, truncation...),
	build:    newData,
	check:    checkTruncation,
}

const (
	leastMeasurements = 3
	// More measurements than maxKernels are gathered on a grid of at most as many points, half a bandwidth apart.
	maxKernels = 512
	// Silverman's rule gives the bandwidth as silverman·spread/n^(1/5). Against outliers, the spread is at most the
	// distance between the quartiles over that of the standard normal distribution.
	silverman, normalQuartiles = 0.9, 1.349
)

// Smooth completes the definition of a Data distribution from the measured values.
func (def Definition) Smooth(measured []float64) (Definition, *SettingError) {
	if len(measured) < leastMeasurements {
		return def, &SettingError{"file", fmt.Sprintf("needs at least %d measured values, and has %d; "+
			"add some, or choose a distribution by its mean and std", leastMeasurements, len(measured))}
	}
	sorted := slices.Sorted(slices.Values(measured))
	span := sorted[len(sorted)-1] - sorted[0]
	mean, std := stat.PopMeanStdDev(sorted, nil)
	switch {
	case span == 0:
		return def, &SettingError{"column", fmt.Sprintf("has %g in every row; "+
			"use `distribution: constant` with `value`", sorted[0])}
	case !(std > 0) || math.IsInf(std, 0):
		return def, &SettingError{"column", "has values whose variance double precision cannot hold; rescale them"}
	}
	spread := std
	quartiles := stat.Quantile(0.75, stat.Empirical, sorted, nil) - stat.Quantile(0.25, stat.Empirical, sorted, nil)
	if quartiles > 0 {
		spread = min(spread, quartiles/normalQuartiles)
	}
	bandwidth := max(silverman*spread/math.Pow(float64(len(sorted)), 0.2), 2*span/(maxKernels-2))
	def.Values, def.Weights = kernels(sorted, bandwidth/2)

	// The kernels add their own variance. Drawing everything towards the mean takes it out again.
	shrink := std / math.Hypot(stat.PopStdDev(def.Values, def.Weights), bandwidth)
	for i, centre := range def.Values {
		def.Values[i] = mean + shrink*(centre-mean)
	}
	def.Settings = maps.Clone(def.Settings)
	def.Settings["bandwidth"] = shrink * bandwidth
	return def, nil
}

// kernels gives the centres, with the number of values that each stands for. On the grid, a value is shared between
// its two neighbours in the proportion that keeps the mean.
func kernels(sorted []float64, spacing float64) (centres, weights []float64) {
	counts := map[float64]float64{}
	for _, value := range sorted {
		if len(sorted) <= maxKernels {
			counts[value]++
			continue
		}
		cell, part := math.Modf((value - sorted[0]) / spacing)
		counts[sorted[0]+cell*spacing] += 1 - part
		if part > 0 {
			counts[sorted[0]+(cell+1)*spacing] += part
		}
	}
	centres = slices.Sorted(maps.Keys(counts))
	for _, centre := range centres {
		weights = append(weights, counts[centre])
	}
	return centres, weights
}

func newData(def Definition) Distribution {
	if len(def.Values) == 0 || len(def.Weights) != len(def.Values) {
		return newUndeclared(def.Family, def.Settings)
	}
	bandwidth := def.Settings["bandwidth"]
	mean, std := stat.PopMeanStdDev(def.Values, def.Weights)
	var m mixture
	for i, centre := range def.Values {
		m.centres = append(m.centres, (centre-mean)/bandwidth)
		m.logWeights = append(m.logWeights, math.Log(def.Weights[i]))
	}
	words := func(number func(float64) string) string {
		return fmt.Sprintf("smoothed from %.0f measured values with mean %s and standard deviation %s",
			floats.Sum(def.Weights), number(mean), number(math.Hypot(std, bandwidth)))
	}
	return tabulate(def, outline{shape: m, axis: axis{origin: mean, scale: bandwidth}, words: words})
}

// mixture is the shape of a weighted sum of bells.
type mixture struct{ centres, logWeights []float64 }

func (m mixture) peak() (t, width float64) { return m.centres[floats.MaxIdx(m.logWeights)], 1 }

func (m mixture) logDensityFrom(t float64) func(float64) float64 {
	start := m.logSum(t, 0)
	return func(step float64) float64 { return m.logSum(t, step) - start }
}

// negligibleLog is the logarithm of a term's share of a sum that rounding loses.
const negligibleLog = -45

// logSum is the logarithm of the density at t + step.
func (m mixture) logSum(t, step float64) float64 {
	logTerm := func(i int) float64 {
		distance := t - m.centres[i] + step
		return m.logWeights[i] - distance*distance/2
	}
	largest := math.Inf(-1)
	for i := range m.centres {
		largest = max(largest, logTerm(i))
	}
	var sum float64
	for i := range m.centres {
		if share := logTerm(i) - largest; share > negligibleLog {
			sum += math.Exp(share)
		}
	}
	return largest + math.Log(sum)
}
