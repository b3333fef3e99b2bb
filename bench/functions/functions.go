package main

import (
	"math"
	"slices"

	"vmcpipe/internal/prob/param"
)

// function is a test function with its inputs' distributions.
type function struct {
	name   string
	inputs []param.Parameter
	value  func(y []float64) float64
}

// The first four are those of Surjanovic and Bingham's library of simulation experiments, corner-peak is Genz's,
// and two-masses is Der Kiureghian and De Stefano's oscillator.
var functions = []function{
	{"borehole", uniforms(0.05, 0.15, 100, 50000, 63070, 115600, 990, 1110, 63.1, 116, 700, 820, 1120, 1680,
		9855, 12045), borehole},
	{"piston", uniforms(30, 60, 0.005, 0.02, 0.002, 0.01, 1000, 5000, 9e4, 11e4, 290, 296, 340, 360), piston},
	{"wing", uniforms(150, 200, 220, 300, 6, 10, -10, 10, 16, 45, 0.5, 1, 0.08, 0.18, 2.5, 6, 1700, 2500, 0.025, 0.08),
		wing},
	{"franke", uniforms(0, 9, 0, 9), franke},
	{"corner-peak", slices.Repeat(uniforms(0, 1), 8), cornerPeak},
	{"ridge", slices.Repeat(uniforms(-1, 1), 12), ridge},
	{"two-masses", lognormals(1.5, 0.1, 0.01, 0.1, 1, 0.2, 0.01, 0.2, 0.05, 0.4, 0.02, 0.5, 100, 0.1), twoMasses},
	{"saturation", normals(2), func(z []float64) float64 { return 1 / (1 + math.Exp(z[1]/2-z[0])) }},
	{"peak", normals(3), func(z []float64) float64 { return 1 / (1 + square(z[0])/2 + square(z[1]-z[2])/5) }},
	{"rational", []param.Parameter{{Distribution: param.LogNormal, Sigma: 1}}, rational},
	{"switch", normals(4), func(z []float64) float64 { return 2 + math.Tanh(2*z[0]+z[1]) + math.Atan(z[2]*z[3])/4 }},
	{"kink", normals(3), func(z []float64) float64 { return 3 + math.Abs(z[0]) + max(z[1], z[2]/2) }},
	{"growth", normals(5), func(z []float64) float64 { return math.Exp(0.6*z[0]+0.3*z[1]) + math.Hypot(2+z[2], z[3]) }},
}

// uniforms takes each parameter's lower and upper bound.
func uniforms(bounds ...float64) (inputs []param.Parameter) {
	for pair := range slices.Chunk(bounds, 2) {
		inputs = append(inputs, param.Parameter{Distribution: param.Uniform, Min: pair[0], Max: pair[1]})
	}
	return inputs
}

// lognormals takes each parameter's mean and coefficient of variation.
func lognormals(settings ...float64) (inputs []param.Parameter) {
	for pair := range slices.Chunk(settings, 2) {
		variance := math.Log1p(square(pair[1]))
		mu := math.Log(pair[0]) - variance/2
		inputs = append(inputs, param.Parameter{Distribution: param.LogNormal, Mu: mu, Sigma: math.Sqrt(variance)})
	}
	return inputs
}

func normals(n int) []param.Parameter {
	return slices.Repeat([]param.Parameter{{Distribution: param.Normal, Std: 1}}, n)
}

func square(x float64) float64 { return x * x }

// borehole is the flow of water between two aquifers.
func borehole(y []float64) float64 {
	radius, reach, length, conductivity := y[0], y[1], y[6], y[7]
	upper, upperHead, lower, lowerHead := y[2], y[3], y[4], y[5]
	logRatio := math.Log(reach / radius)
	resistance := 1 + 2*length*upper/(logRatio*square(radius)*conductivity) + upper/lower
	return 2 * math.Pi * upper * (upperHead - lowerHead) / (logRatio * resistance)
}

// piston is the time of one cycle.
func piston(y []float64) float64 {
	mass, area, startVolume, spring, pressure := y[0], y[1], y[2], y[3], y[4]
	gas := pressure * startVolume * y[5] / y[6]
	force := pressure*area + 19.62*mass - spring*startVolume/area
	volume := area / (2 * spring) * (math.Sqrt(square(force)+4*spring*gas) - force)
	return 2 * math.Pi * math.Sqrt(mass/(spring+gas*square(area/volume)))
}

// wing is the weight of a light aircraft's wing.
func wing(y []float64) float64 {
	cosine := math.Cos(y[3] * math.Pi / 180)
	factors := []float64{y[0], y[1], y[2] / square(cosine), y[4], y[5], 100 * y[6] / cosine, y[7] * y[8]}
	weight := 0.036
	for i, exponent := range []float64{0.758, 0.0035, 0.6, 0.006, 0.04, -0.3, 0.49} {
		weight *= math.Pow(factors[i], exponent)
	}
	return weight + y[0]*y[9]
}

func franke(y []float64) float64 {
	bump := func(a, b, width float64) float64 { return math.Exp(-(square(y[0]-a) + square(y[1]-b)) / width) }
	slope := math.Exp(-square(y[0]+1)/49 - (y[1]+1)/10)
	return 0.75*bump(2, 2, 4) + 0.75*slope + 0.5*bump(7, 3, 4) - 0.2*bump(4, 7, 1)
}

func cornerPeak(y []float64) float64 {
	sum := 1.0
	for i, v := range y {
		sum += 0.6 * v / float64(i+1)
	}
	return math.Pow(sum, -float64(len(y)+1))
}

func ridge(y []float64) float64 {
	sum := 0.3
	for i, v := range y {
		sum += 1.2 * v / math.Sqrt(float64(i+1))
	}
	return math.Tanh(sum)
}

// twoMasses is the peak force in the secondary spring of an oscillator under white noise.
func twoMasses(y []float64) float64 {
	primary, secondary := math.Sqrt(y[2]/y[0]), math.Sqrt(y[3]/y[1]) // the natural frequencies
	primaryDamping, secondaryDamping := y[4], y[5]
	frequency := (primary + secondary) / 2
	damping := (primaryDamping + secondaryDamping) / 2
	tuning := (primary - secondary) / frequency
	coupling := primaryDamping*secondaryDamping*(4*square(damping)+square(tuning)) + y[1]/y[0]*square(damping)
	power := (primaryDamping*cube(primary) + secondaryDamping*cube(secondary)) * primary
	meanSquare := math.Pi * y[6] * power / (16 * coupling * cube(secondary) * math.Pow(frequency, 4))
	return 3 * y[3] * math.Sqrt(meanSquare)
}

func rational(y []float64) float64 {
	x := y[0]
	return (1 + 0.3*x + 0.9*x*x) / (1 + 0.08*x + 0.8*x*x)
}

func cube(x float64) float64 { return x * x * x }
