package distribution

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"vmcpipe/internal/prob/poly"
)

// Beta names the distribution with the density (y − min)^(alpha−1) · (max − y)^(beta−1), up to a factor.
const Beta = "beta"

var betaFamily = Family{
	Name:        Beta,
	Keys:        []string{"alpha", "beta", "min", "max"},
	Defaults:    Settings{"min": 0, "max": 1},
	Moments:     meanAndStd,
	Replaced:    []string{"alpha", "beta"},
	build:       newBeta,
	check:       checkInterval,
	fromMoments: betaFromMoments,
}

func newBeta(def Definition) Distribution {
	return beta{intervalOf(def.Settings), def.Settings["alpha"], def.Settings["beta"]}
}

// maxBetaShape is as far as the incomplete beta function keeps its digits.
const maxBetaShape = 1e6

func betaFromMoments(s Settings) (Settings, *SettingError) {
	i := intervalOf(s)
	if err := i.check(); err != nil {
		return nil, err
	}
	below := s["mean"] - i.lo
	above := i.hi - s["mean"]
	if below <= 0 || above <= 0 {
		return nil, &SettingError{"mean", "has its mean outside " + i.brackets() + "; set min and max around it"}
	}
	sum := (below/s["std"])*(above/s["std"]) - 1
	if sum <= 0 {
		return nil, &SettingError{"std", fmt.Sprintf("cannot have so large a std on %s; keep it below %.4g, "+
			"or widen the range", i.brackets(), math.Sqrt(below*above))}
	}
	own := Settings{"alpha": sum * below / (i.hi - i.lo), "beta": sum * above / (i.hi - i.lo)}
	if max(own["alpha"], own["beta"]) > maxBetaShape {
		return nil, &SettingError{"std", "is too narrow for its range; move min and max closer, or make it normal"}
	}
	return own, nil
}

type beta struct {
	interval
	alpha, beta float64
}

func (d beta) Quantile(u float64) float64 { return d.at(mathext.InvRegIncBeta(d.alpha, d.beta, u)) }

func (d beta) CDF(y float64) float64 {
	if probability, ok := d.beyond(y); ok {
		return probability
	}
	return mathext.RegIncBeta(d.alpha, d.beta, (y-d.lo)/(d.hi-d.lo))
}

func (d beta) Density(y float64) float64 {
	if !d.holds(y) {
		return 0
	}
	width := d.hi - d.lo
	return distuv.Beta{Alpha: d.alpha, Beta: d.beta}.Prob((y-d.lo)/width) / width
}

func (d beta) MeanAndStd() (mean, std float64) {
	width := d.hi - d.lo
	sum := d.alpha + d.beta
	return d.lo + width*d.alpha/sum, width * math.Sqrt(d.alpha*d.beta/(sum+1)) / sum
}

func (d beta) Basis() poly.Basis { return poly.Jacobi(d.alpha, d.beta, d.lo, d.hi) }

func (d beta) Standard() Standard { return standardBeta{d.alpha, d.beta} }

func (d beta) String() string {
	return fmt.Sprintf("beta(%g, %g) on %s", d.alpha, d.beta, d.brackets())
}

func (d beta) Describe(number func(float64) string) string {
	return "beta with α = " + number(d.alpha) + " and β = " + number(d.beta) + ", " + d.fromTo(number)
}

// standardBeta is the beta distribution on [−1, 1].
type standardBeta struct{ alpha, beta float64 }

func (s standardBeta) Basis() poly.Basis { return poly.Jacobi(s.alpha, s.beta, -1, 1) }

// farTail is the probability below which gonum's inverse gives up on a narrow beta distribution.
const farTail = 1e-12

func (s standardBeta) Below(probability float64) float64 {
	if probability > farTail {
		return beta{interval{-1, 1}, s.alpha, s.beta}.Quantile(probability)
	}
	x := 0.5
	for step := 0.25; step > 0x1p-54; step /= 2 { // bisection, down to the last bit
		x += math.Copysign(step, probability-mathext.RegIncBeta(s.alpha, s.beta, x))
	}
	return 2*x - 1
}

func (s standardBeta) Above(probability float64) float64 {
	mirrored := standardBeta{alpha: s.beta, beta: s.alpha}
	return -mirrored.Below(probability)
}
