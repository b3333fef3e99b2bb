package poly

import "math"

// Variable is the function x(y) in which polynomials are taken. The zero value is y itself.
// In a heavy tail, the polynomials in y do not come close to other functions, and those in a logarithm or a root do.
type Variable struct {
	Log    bool    // x = ln(y − Origin)
	Root   int     // x = (y − Origin)^(1/Root), unless it is 0
	Origin float64 // 0 without Log or Root
}

// IsMapped tells whether x is anything but y.
func (v Variable) IsMapped() bool { return v.Log || v.Root != 0 }

// Excludes tells whether y has no x.
func (v Variable) Excludes(y float64) bool {
	return v.Log && y <= v.Origin || v.Root != 0 && y < v.Origin
}

// At is x(y).
func (v Variable) At(y float64) float64 {
	switch {
	case v.Log:
		return math.Log(y - v.Origin)
	case v.Root != 0:
		return math.Pow(y-v.Origin, 1/float64(v.Root))
	}
	return y
}

// Invert is y(x).
func (v Variable) Invert(x float64) float64 {
	switch {
	case v.Log:
		return v.Origin + math.Exp(x)
	case v.Root != 0:
		return v.Origin + math.Pow(max(x, 0), float64(v.Root))
	}
	return x
}

// stretch is dy/dx at y.
func (v Variable) stretch(y float64) float64 {
	switch {
	case v.Log:
		return y - v.Origin
	case v.Root != 0:
		return float64(v.Root) * math.Pow(y-v.Origin, 1-1/float64(v.Root))
	}
	return 1
}
