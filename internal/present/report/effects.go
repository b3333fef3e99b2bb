package report

import "slices"

const (
	// The first few quantities that vary get a curve for each of their few leading parameters.
	effectQuantities = 4
	effectParameters = 3
	// leadingIndex is the least share of the variance that earns a curve.
	leadingIndex = 0.01
)

// MainEffect is a quantity's Mean at each of some Values of one parameter.
type MainEffect struct {
	Quantity     string
	Parameter    int // its position
	Values, Mean []float64
}

// WantedEffects lists the curves that are worth drawing, for the caller to fill in.
func (s Sensitivity) WantedEffects() (effects []MainEffect) {
	quantities := 0
	for _, x := range s.Quantities {
		order := s.ranking(x)
		if len(order) == 0 || quantities == effectQuantities {
			continue
		}
		quantities++
		for _, i := range order[:min(len(order), effectParameters)] {
			if s.weights(x)[i] >= leadingIndex {
				effects = append(effects, MainEffect{Quantity: x.Name, Parameter: i})
			}
		}
	}
	return effects
}

func (s Sensitivity) drawEffects(page *section) {
	if len(s.Effects) == 0 {
		return
	}
	note := "Main effects: a quantity's mean over the other parameters, against the value of a leading one. " +
		"A flat curve means that the parameter acts only together with others."
	if s.Correlated {
		note += " Correlated parameters move along with it."
	}
	page.note(note)
	addFigures(page, s.Effects, func(e MainEffect) figure {
		parameter := name(s.Parameters[e.Parameter])
		c := chart{xLabel: parameter, yLabel: "mean of " + name(e.Quantity),
			series: []series{{mark: line, style: "blue", x: e.Values, y: e.Mean}}}
		for _, other := range s.Effects { // one scale for a quantity, so that its curves can be compared
			if other.Quantity == e.Quantity {
				c.alsoY = slices.Concat(c.alsoY, other.Mean)
			}
		}
		return c.figure(name(e.Quantity)+" against "+parameter, "")
	})
}
