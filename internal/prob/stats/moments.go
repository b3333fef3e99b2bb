// Package stats estimates from samples: streaming moments of vectors, the
// distribution of a scalar with its sampling error, and quantiles of a field.
//
// Quantiles interpolate linearly between order statistics, as NumPy's do by default.
package stats

// RoundingLevel is the standard deviation, relative to the size of the values, up to which an output counts as
// constant.
const RoundingLevel = 1e-11

// Moments is the weighted mean and scatter of a stream of vectors. The zero value is empty.
type Moments struct {
	Count  int       // vectors seen
	Weight float64   // the sum of their weights
	Mean   []float64 // Σ w·x / Weight
	M2     []float64 // Σ w·(x − Mean)²
}

// NewMoments returns empty moments for vectors of the given size.
func NewMoments(size int) *Moments {
	return &Moments{Mean: make([]float64, size), M2: make([]float64, size)}
}

// AddRows adds the vectors that lie end to end in rows. Weights are not negative;
// nil means 1 each. The result does not depend on how a stream is cut into calls.
func (m *Moments) AddRows(rows, weights []float64) {
	size := len(m.Mean)
	if size == 0 || len(rows)%size != 0 || weights != nil && len(weights)*size != len(rows) {
		panic("stats: rows, weights and moments differ in size")
	}
	mean, m2 := m.Mean, m.M2[:size]
	// Welford's update, for two rows in each pass over the sums.
	for i, n := 0, len(rows)/size; i < n; i += 2 {
		x := rows[i*size:][:size]
		pull, push := m.admit(weights, i)
		y, pull2, push2 := x, 0.0, 0.0
		if i+1 < n {
			y = rows[(i+1)*size:][:size]
			pull2, push2 = m.admit(weights, i+1)
		}
		for s, centre := range mean {
			d := x[s] - centre
			centre += float64(pull * d) // the conversions stop the compiler from fusing
			e := y[s] - centre
			mean[s] = centre + float64(pull2*e)
			m2[s] = m2[s] + float64(push*d*d) + float64(push2*e*e)
		}
	}
}

func (m *Moments) admit(weights []float64, i int) (pull, push float64) {
	if weights == nil {
		return m.grow(1, 1)
	}
	return m.grow(1, weights[i])
}

// grow counts a new part, and returns the factors by which its distance d from the
// mean moves the mean (pull·d) and adds to the scatter (push·d²).
func (m *Moments) grow(count int, weight float64) (pull, push float64) {
	before := m.Weight
	m.Count += count
	m.Weight += weight
	if weight == 0 {
		return 0, 0
	}
	pull = weight / m.Weight
	return pull, before * pull
}

// Merge adds the vectors that other has seen.
func (m *Moments) Merge(other *Moments) {
	if m.Mean == nil {
		*m = *NewMoments(len(other.Mean))
	}
	if other.Count > 0 && len(other.Mean) != len(m.Mean) {
		panic("stats: moments differ in size")
	}
	pull, push := m.grow(other.Count, other.Weight)
	for s, centre := range other.Mean {
		d := centre - m.Mean[s]
		m.Mean[s] += pull * d
		m.M2[s] += other.M2[s] + push*d*d
	}
}

// Variance is M2/Weight times Count/(Count − 1), which is unbiased for equal
// weights. It is 0 for fewer than two vectors.
func (m *Moments) Variance() []float64 {
	variance := make([]float64, len(m.M2))
	if m.Count > 1 && m.Weight > 0 {
		divisor := m.Weight / float64(m.Count) * float64(m.Count-1)
		for s, v := range m.M2 {
			variance[s] = v / divisor
		}
	}
	return variance
}
