package distribution

import (
	"math"

	"vmcpipe/internal/prob/poly"
)

// Triangular names the distribution whose density rises in a line from min to mode, and falls in one to max.
const Triangular = "triangular"

var triangularFamily = Family{
	Name:  Triangular,
	Keys:  []string{"min", "mode", "max"},
	build: newTriangular,
	check: checkTriangular,
}

type triangular struct {
	interval
	mode float64
}

func newTriangular(def Definition) Distribution {
	return triangular{intervalOf(def.Settings), def.Settings["mode"]}
}

func checkTriangular(def Definition) *SettingError {
	if err := checkInterval(def); err != nil {
		return err
	}
	if i := intervalOf(def.Settings); !i.holds(def.Settings["mode"]) {
		return &SettingError{"mode", "has its mode outside " + i.brackets() + "; give the likeliest value between them"}
	}
	return nil
}

// sides are the probabilities below and above the mode, which are also their parts of the width.
func (d triangular) sides() (rising, falling float64) {
	return (d.mode - d.lo) / (d.hi - d.lo), (d.hi - d.mode) / (d.hi - d.lo)
}

func (d triangular) Quantile(u float64) float64 {
	rising, falling := d.sides()
	if u < rising {
		return d.at(math.Sqrt(u * rising))
	}
	// This is 1 − √((1 − u)·falling), with its digits kept where the mode is at min.
	return d.at((rising + u*falling) / (1 + math.Sqrt((1-u)*falling)))
}

func (d triangular) CDF(y float64) float64 {
	if probability, ok := d.beyond(y); ok {
		return probability
	}
	if y < d.mode {
		return (y - d.lo) * d.Density(y) / 2
	}
	rising, _ := d.sides()
	return min(rising+(y-d.mode)*(d.Density(d.mode)+d.Density(y))/2, 1)
}

func (d triangular) Density(y float64) float64 {
	peak := 2 / (d.hi - d.lo)
	switch {
	case !d.holds(y):
		return 0
	case y < d.mode:
		return peak * (y - d.lo) / (d.mode - d.lo)
	case y > d.mode:
		return peak * (d.hi - y) / (d.hi - d.mode)
	}
	return peak
}

func (d triangular) MeanAndStd() (mean, std float64) {
	rising, falling := d.sides()
	return d.at((1 + rising) / 3), (d.hi - d.lo) * math.Sqrt((1-rising*falling)/18)
}

// sideRule is exact for a side's density times the polynomials of Stieltjes's procedure.
var sideRule = gaussLegendre(poly.MaxDegree + 2)

func (d triangular) Basis() poly.Basis {
	rising, falling := d.sides()
	var r rule
	for q, x := range sideRule.nodes {
		// Each side's nodes lie at the part (1 + x)/2 of the way from its end to the mode.
		weight := sideRule.weights[q] * (1 + x) / 2
		r.nodes = append(r.nodes, -1+rising*(1+x), 1-falling*(1+x))
		r.weights = append(r.weights, rising*weight, falling*weight)
	}
	return poly.Stieltjes(r.nodes, r.weights, d.lo/2+d.hi/2, d.hi/2-d.lo/2)
}

func (d triangular) Standard() Standard {
	rising, falling := d.sides()
	return standardTriangular{triangular{interval{-1, 1}, rising - falling}}
}

func (d triangular) String() string { return d.Describe(brief) }

func (d triangular) Describe(number func(float64) string) string {
	return "triangular " + d.fromTo(number) + " with mode " + number(d.mode)
}

// standardTriangular is the triangular distribution on [−1, 1].
type standardTriangular struct{ triangular }

func (s standardTriangular) Below(probability float64) float64 { return s.Quantile(probability) }

func (s standardTriangular) Above(probability float64) float64 {
	return -triangular{s.interval, -s.mode}.Quantile(probability)
}
