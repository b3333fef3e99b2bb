package kolmogorov

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

const (
	farthest    = 1e100 // a search that gets this far has run away
	thinnest    = 1e-6  // a valley narrower than this part of its length counts as flat
	frameRounds = 50    // bounds the descent along a curved valley
	randomRays  = 64    // tried for an escape, besides the axes

	startAttempts = 4000 // at finding a point where the potential is finite
	startOctaves  = 40   // the attempts' scales run from 2^−startOctaves to 2^startOctaves

	settledFall      = 0.1   // a round that lowers the energy by less has reached the bulk of ρ
	leastFall        = 0.01  // a step must lower the energy by this to be taken
	energyRounding   = 1e-12 // the relative error of a computed energy
	overflowRise     = 1e30  // beyond this rise, a ray has proved itself and the formula may overflow
	shownCoordinates = 6     // in a message
)

// landscape is the energy 2V/σ², so that ρ ∝ exp(−energy).
type landscape struct {
	potential Function
	factor    float64
}

// energy may be +Inf, which is a wall.
func (l landscape) energy(x []float64) (float64, error) {
	e := l.factor * l.potential(x)
	if math.IsNaN(e) {
		return 0, fmt.Errorf("the potential is not a number at %s; "+
			"it must be defined for all x, so check its roots, logarithms and divisions", describe(x))
	}
	if math.IsInf(e, -1) {
		return 0, confinementError("it falls to −∞ at " + describe(x))
	}
	return e, nil
}

type confinementError string

func (e confinementError) Error() string {
	return "the potential does not confine: " + string(e) + ", so exp(−2V/σ²) is no density with a finite variance; " +
		"add a term that grows in every direction, such as a multiple of the sum of squares"
}

func flatAlong(direction []float64) error {
	unit := slices.Clone(direction)
	floats.Scale(1/floats.Norm(unit, math.Inf(1)), unit)
	for i, v := range unit {
		unit[i] = math.Round(1000*v) / 1000
	}
	return confinementError("it does not keep growing in the direction " + describe(unit))
}

// describe writes a point by the first few of its coordinates that are not zero.
func describe(x []float64) string {
	var parts []string
	for i, v := range x {
		if v != 0 {
			parts = append(parts, fmt.Sprintf("x%d = %.4g", i+1, v))
		}
	}
	if len(parts) == 0 {
		return "the origin"
	}
	if len(parts) > shownCoordinates {
		parts = append(parts[:shownCoordinates], "…")
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// well is a local minimum. Along each row of its frame the energy rises by about one.
type well struct {
	centre []float64
	energy float64
	frame  dense.Matrix
}

// CheckPotential refuses a potential that is not a number somewhere, or that does not confine.
// It probes lines through a minimum, so it can miss an escape along a curve.
func CheckPotential(ctx context.Context, potential Function, dimension int, sigma float64) error {
	_, _, err := survey(ctx, potential, dimension, sigma)
	return err
}

func checkSigma(sigma float64) error {
	if !(sigma >= 1e-100 && sigma <= 1e100) {
		return fmt.Errorf("sigma is %g; it must be positive, between 1e-100 and 1e100", sigma)
	}
	return nil
}

func survey(ctx context.Context, potential Function, dimension int, sigma float64) (landscape, well, error) {
	if dimension < 1 || dimension > MaxDimension {
		return landscape{}, well{}, fmt.Errorf("the dimension is %d; it must be between 1 and %d",
			dimension, MaxDimension)
	}
	if err := checkSigma(sigma); err != nil {
		return landscape{}, well{}, err
	}
	l := landscape{potential, 2 / (sigma * sigma)}
	w, err := l.finiteStart(dimension)
	if err == nil {
		err = l.descend(ctx, &w)
	}
	if err == nil {
		err = l.checkRays(ctx, w)
	}
	return l, w, err
}

// finiteStart tries the origin, and then points at all scales.
func (l landscape) finiteStart(dimension int) (well, error) {
	w := well{centre: make([]float64, dimension), frame: dense.Identity(dimension, dimension)}
	random := rand.New(rand.NewPCG(1, 1))
	for attempt := range startAttempts {
		var err error
		w.energy, err = l.energy(w.centre)
		if err != nil || !math.IsInf(w.energy, 1) {
			return w, err
		}
		for i := range w.centre {
			w.centre[i] = math.Ldexp(random.NormFloat64(), attempt/2%startOctaves*(1-attempt%2*2))
			if attempt%(4*startOctaves) < 2*startOctaves { // every other pass keeps to positive coordinates
				w.centre[i] = math.Abs(w.centre[i])
			}
		}
	}
	return w, errors.New("the potential is infinite at every point tried; " +
		"shift it so that it is finite near the origin")
}

// descend moves w to a minimum, and turns its frame to the axes of the valley there.
func (l landscape) descend(ctx context.Context, w *well) error {
	for round := range frameRounds {
		if err := ctx.Err(); err != nil {
			return err
		}
		before := w.energy
		stretch, err := l.relax(w)
		if err != nil {
			return err
		}
		if err := checkFrame(w.frame); err != nil {
			return err
		}
		if round > 1 && before-w.energy < settledFall && stretch <= 1 || round == frameRounds-1 {
			break
		}
		if err := l.turnFrame(w); err != nil {
			return err
		}
	}
	return nil
}

// relax searches once along each row of the frame, and returns the most that one was lengthened.
func (l landscape) relax(w *well) (stretch float64, err error) {
	for i := range w.frame.Rows {
		direction := dense.Row(w.frame, i)
		reach, err := l.searchLine(w, direction)
		if err != nil {
			return 0, err
		}
		floats.Scale(reach, direction)
		stretch = max(stretch, reach)
	}
	return stretch, nil
}

// searchLine moves w downhill along a line, by steps that double and halve. It returns
// the multiple of direction within which the energy rises by one, on the gentler side.
func (l landscape) searchLine(w *well, direction []float64) (reach float64, err error) {
	x := make([]float64, len(direction))
	length := floats.Norm(direction, math.Inf(1))
	for step, narrowed := 1.0, false; ; {
		lowest := math.Inf(1)
		side := 1.0
		for _, sign := range []float64{1, -1} {
			e, err := l.energy(floats.AddScaledTo(x, w.centre, sign*step, direction))
			if err != nil {
				return 0, err
			}
			if e < lowest {
				lowest, side = e, sign
			}
		}
		if step*length > farthest {
			return 0, flatAlong(floats.ScaleTo(x, side, direction))
		}
		rise := (lowest - w.energy) / max(1, energyRounding*math.Abs(w.energy)) // a large energy hides a rise of one
		switch {
		case rise < -leastFall:
			floats.AddScaled(w.centre, side*step, direction)
			w.energy = lowest
			step, narrowed = 2*step, false
		case rise > 1 && step*length > 1/farthest:
			step, narrowed = step/2, true
		case narrowed || rise > 1:
			return step, nil
		default:
			step *= 2
		}
	}
}

// turnFrame rotates the frame to the eigenvectors of the second differences across it.
func (l landscape) turnFrame(w *well) error {
	d := len(w.centre)
	x := make([]float64, d)
	differences := dense.New(d, d)
	for i := range d {
		for j := i; j < d; j++ {
			for _, signs := range [][2]float64{{1, 1}, {1, -1}, {-1, -1}, {-1, 1}} {
				floats.AddScaledTo(x, w.centre, signs[0], dense.Row(w.frame, i))
				floats.AddScaled(x, signs[1], dense.Row(w.frame, j))
				e, err := l.energy(x)
				if err != nil || e-w.energy > farthest { // beside a wall the frame stays
					return err
				}
				dense.Row(differences, i)[j] += signs[0] * signs[1] * (e - w.energy)
			}
			dense.Row(differences, j)[i] = dense.Row(differences, i)[j]
		}
	}
	_, axes := dense.EigenSym(differences)
	w.frame = dense.Mul(axes, w.frame)
	return nil
}

// checkFrame refuses a valley that is far longer than wide, whatever the coordinates' units.
func checkFrame(frame dense.Matrix) error {
	scaled := dense.Transpose(frame)
	for i := range scaled.Rows {
		floats.Scale(1/floats.Norm(dense.Row(scaled, i), 2), dense.Row(scaled, i))
	}
	svd := dense.SVD(scaled, thinnest, 0)
	if len(svd.Values) == frame.Rows {
		return nil
	}
	return flatAlong(dense.Mul(dense.Slice(svd.Vt, 0, 1, 0, frame.Rows), frame).Data)
}

// checkRays follows the axes, the frame, diagonals and random directions far out.
func (l landscape) checkRays(ctx context.Context, w well) error {
	d := len(w.centre)
	var rays [][]float64
	widths := make([]float64, d)
	columns := dense.Transpose(w.frame)
	for i := range d {
		widths[i] = floats.Norm(dense.Row(columns, i), 2)
		axis := make([]float64, d)
		axis[i] = widths[i]
		rays = append(rays, axis, dense.Row(w.frame, i))
	}
	random := rand.New(rand.NewPCG(2, 2))
	for range randomRays {
		diagonal := make([]float64, d)
		for i := range diagonal {
			diagonal[i] = float64(2*random.IntN(2)-1) * slices.Max(widths)
		}
		rays = append(rays, diagonal, w.randomDirection(random))
	}
	for _, ray := range rays {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, sign := range []float64{1, -1} {
			if err := l.checkRay(w, floats.ScaleTo(make([]float64, d), sign, ray)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w well) randomDirection(random *rand.Rand) []float64 {
	direction := make([]float64, len(w.centre))
	for i := range direction {
		dense.Axpy(random.NormFloat64(), dense.Row(w.frame, i), direction)
	}
	return direction
}

// checkRay asks that ρ end up falling faster than distance⁻³.
func (l landscape) checkRay(w well, ray []float64) error {
	const doublings = 30 // of the distance, to a billion widths
	const last = 8       // the doublings over which the fall is measured
	x := make([]float64, len(ray))
	floor := w.energy
	for k := 0; ; k++ {
		e, err := l.energy(floats.AddScaledTo(x, w.centre, math.Ldexp(1, k), ray))
		if err != nil || e-w.energy > overflowRise {
			return err
		}
		if k <= doublings-last {
			floor = max(floor, e)
		}
		if k == doublings {
			if e-floor <= 3*last*math.Ln2 {
				return flatAlong(ray)
			}
			return nil
		}
	}
}
