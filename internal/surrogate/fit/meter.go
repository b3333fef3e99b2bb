package fit

// meter reports the progress of a part of the work, and never goes backwards.
type meter struct {
	send     func(fraction float64, note string)
	from, to float64
}

func newMeter(progress func(float64, string)) meter {
	var reached float64
	return meter{to: 1, send: func(fraction float64, note string) {
		reached = max(reached, fraction)
		if progress != nil {
			progress(reached, note)
		}
	}}
}

func (m meter) at(fraction float64) float64 { return m.from + min(fraction, 1)*(m.to-m.from) }

func (m meter) part(from, to float64) meter { return meter{m.send, m.at(from), m.at(to)} }

// step is part i of n equal ones.
func (m meter) step(i, n int) meter { return m.part(float64(i)/float64(n), float64(i+1)/float64(n)) }

func (m meter) report(fraction float64, note string) { m.send(m.at(fraction), note) }
