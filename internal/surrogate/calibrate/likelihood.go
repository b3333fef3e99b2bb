package calibrate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/gaussians"
)

const (
	// A quantity with so many measurements has an unknown noise of its own, unless there are over maxOwnNoises such.
	leastRepeats, maxOwnNoises = 3, 20
	// The logarithm of an unknown noise has a normal prior that is this wide, which makes it nearly flat.
	logNoiseStd = 3
	// Without repeats, that prior's median is this share of the quantities' spread, which so many points tell.
	noiseShare, spreadPoints = 0.1, 200
)

// likelihood is that of the data. Its variables are the parameters' normals, and then one for each unknown noise.
type likelihood struct {
	*emulator
	data    []Measured // in the order of the emulator's names
	unknown []unknownNoise
	noiseOf []int // each quantity's place in unknown, or −1
	// undefined counts the evaluations at which a quantity was not finite.
	undefined int
}

// unknownNoise is a standard deviation that some quantities share.
type unknownNoise struct {
	quantities []int
	// The repeats have so many degrees of freedom, and this sum of squares about their means.
	freedom, scatter float64
	median           float64 // of its prior
}

func newLikelihood(e *emulator, data []Measured, random *rand.Rand) *likelihood {
	l := &likelihood{emulator: e, data: data, noiseOf: slices.Repeat([]int{-1}, len(data))}
	for place, quantities := range noiseGroups(data) {
		noise := unknownNoise{quantities: quantities}
		for _, k := range quantities {
			l.noiseOf[k] = place
			noise.freedom += float64(data[k].Count - 1)
			noise.scatter += data[k].Scatter
		}
		if noise.scatter > 0 {
			noise.median = math.Sqrt(noise.scatter / noise.freedom)
		} else {
			noise.median = noiseShare * e.priorSpread(quantities, random)
		}
		l.unknown = append(l.unknown, noise)
	}
	return l
}

// noiseGroups lists the quantities of each unknown noise.
func noiseGroups(data []Measured) (groups [][]int) {
	var others []int
	for k, m := range data {
		switch {
		case m.Noise > 0:
		case m.Count >= leastRepeats && m.Scatter > 0:
			groups = append(groups, []int{k})
		default:
			others = append(others, k)
		}
	}
	if len(groups) > maxOwnNoises {
		return [][]int{append(slices.Concat(groups...), others...)}
	}
	if others != nil {
		groups = append(groups, others)
	}
	return groups
}

// priorSpread is the root mean square of some quantities' standard deviations under the prior, or 1 if they have none.
func (e *emulator) priorSpread(quantities []int, random *rand.Rand) float64 {
	normals, _ := gaussians.Ball(make([]float64, e.measure.Dimension()), 1).Draw(spreadPoints, random)
	values := e.uncorrected(normals)
	var spreads []float64
	for _, k := range quantities {
		finite := slices.DeleteFunc(column(values, k), func(value float64) bool { return !dense.Finite(value) })
		spreads = append(spreads, stat.PopStdDev(finite, nil))
	}
	if spread := rms(spreads); spread > 0 {
		return spread
	}
	return 1
}

func (l *likelihood) dimension() int { return l.measure.Dimension() + len(l.unknown) }

func (l *likelihood) normalsOf(points dense.Matrix) dense.Matrix {
	return columns(points, 0, l.measure.Dimension())
}

// noise is that of one measurement of quantity k, at a point.
func (l *likelihood) noise(point []float64, k int) float64 {
	place := l.noiseOf[k]
	if place < 0 {
		return l.data[k].Noise
	}
	return l.unknown[place].median * math.Exp(logNoiseStd*point[l.measure.Dimension()+place])
}

func (l *likelihood) noises(points dense.Matrix, k int) []float64 {
	noises := make([]float64, points.Rows)
	for i := range noises {
		noises[i] = l.noise(dense.Row(points, i), k)
	}
	return noises
}

// at is the logarithm of the likelihood at each row. The surrogate's error is the same in all repeats, so the mean of n
// measurements has the variance noise²/n + error². Their scatter about it tells only of the noise.
func (l *likelihood) at(points dense.Matrix) []float64 {
	values, doubts := l.predict(l.normalsOf(points))
	logs := make([]float64, points.Rows)
	for i := range logs {
		if !dense.Finite(dense.Row(values, i)...) {
			l.undefined++
		}
		for k, m := range l.data {
			noise, repeats := l.noise(dense.Row(points, i), k), float64(m.Count)
			std := math.Hypot(noise/math.Sqrt(repeats), dense.Row(doubts, i)[k])
			miss := (m.Mean - dense.Row(values, i)[k]) / std
			logs[i] -= miss*miss/2 + math.Log(std)
			if m.Noise == 0 {
				logs[i] -= m.Scatter/(2*noise*noise) + (repeats-1)*math.Log(noise)
			}
		}
		if !dense.Finite(logs[i]) {
			logs[i] = math.Inf(-1)
		}
	}
	return logs
}
