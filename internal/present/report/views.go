package report

import (
	"vmcpipe/internal/pde/space"
)

// subject is the series or field that some values are, if the outputs have named parts. Otherwise it is empty.
type subject struct{ space.View }

// eachView calls draw for each series and field, with what picks its values from all the outputs.
func (d *drawing) eachView(draw func(of subject, pick func([]float64) []float64)) {
	if d.Views == nil {
		draw(subject{}, func(values []float64) []float64 { return values })
	}
	for _, view := range d.Views {
		draw(subject{view}, func(values []float64) []float64 {
			if values == nil {
				return nil
			}
			return view.Of(values)
		})
	}
}

func (s subject) title(what string) string {
	if s.Name == "" {
		return what
	}
	return what + " of " + name(s.Name)
}

func (d *drawing) isMap(of subject, values []float64) bool {
	return (of.Name == "" || of.Part.OnMesh) && d.onMesh(values)
}

// isCurve is false of a few outputs without names, which are listed.
func (s subject) isCurve(values []float64) bool {
	return len(values) > shortVector || s.Name != "" && len(values) > 1
}

// axes gives an empty chart for n values, and their positions in it.
func (s subject) axes(n int) (chart, []float64) {
	switch {
	case s.Name == "":
		return chart{xLabel: "output", yLabel: "value"}, sequence(1, n)
	case s.Part.At == nil:
		return chart{xLabel: "position", yLabel: name(s.Name)}, sequence(1, n)
	}
	return chart{xLabel: name(s.Part.Axis), yLabel: name(s.Name)}, s.Part.At
}
