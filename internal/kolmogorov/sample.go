package kolmogorov

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/dense"
)

const (
	// MaxCoordinates is the most numbers, count × dimension, in a sample.
	MaxCoordinates = 1 << 26

	chainCount  = 8
	pilotSweeps = 2000
	leastDraws  = 256 // per chain, so that a small sample has diagnostics too

	// The thinning may always be leastCap, and up to mostCap while the evaluations stay in the budget.
	leastCap, mostCap = 20, 1000
	evaluationBudget  = 1e8

	rHatLimit      = 1.05
	leastEffective = 0.25 // of the count
)

// Draws are points from ρ, with what the chains say of their quality.
type Draws struct {
	Points        dense.Matrix // count × dimension; the chains take turns
	Chains        int
	Thinning      int     // sweeps over all directions between a chain's points
	Acceptance    float64 // the part of the proposals that were accepted
	EffectiveSize float64 // the independent points that these are worth, in the worst coordinate
	RHat          float64 // split R-hat in the worst coordinate; 1 if the chains agree
	Warnings      []string
}

// Sample draws from ρ ∝ exp(−2V/σ²). It starts with the checks of [CheckPotential].
func Sample(ctx context.Context, potential Function, dimension int, sigma float64, count int, seed uint64) (Draws, error) {
	l, first, err := survey(ctx, potential, dimension, sigma)
	if err != nil {
		return Draws{}, err
	}
	if count < 1 || count > MaxCoordinates/dimension {
		return Draws{}, fmt.Errorf("the count is %d; in %d dimensions it must be between 1 and %d", count, dimension, MaxCoordinates/dimension)
	}
	wells, err := l.findWells(ctx, first, stream(seed, chainCount))
	if err != nil {
		return Draws{}, err
	}
	chains, states := make([]*chain, chainCount), make([]dense.Matrix, chainCount)
	err = eachChain(func(c int) (err error) {
		chains[c] = newChain(l, wells[c%len(wells)], stream(seed, c))
		if err = chains[c].warmUp(ctx); err == nil {
			states[c], err = chains[c].draw(ctx, pilotSweeps, 1)
		}
		return err
	})
	if err != nil {
		return Draws{}, err
	}

	each := max((count+chainCount-1)/chainCount, leastDraws)
	affordable := min(max(evaluationBudget/float64(each*chainCount*dimension), leastCap), mostCap)
	draws := Draws{Chains: chainCount, Thinning: int(math.Ceil(min(1.25*diagnose(states).time, affordable)))}
	err = eachChain(func(c int) (err error) {
		states[c], err = chains[c].draw(ctx, each, draws.Thinning)
		return err
	})
	if err != nil {
		return Draws{}, err
	}
	draws.Points = dense.New(count, dimension)
	for i := range count {
		for m := range dimension {
			draws.Points.Data[i*dimension+m] = states[i%chainCount].Data[m*each+i/chainCount]
		}
	}
	for _, c := range chains {
		draws.Acceptance += float64(c.accepted) / float64(c.proposed) / chainCount
	}
	draws.judge(diagnose(states))
	return draws, checkResolution(states[0])
}

func stream(seed uint64, number int) *rand.Rand {
	mixer := rand.NewPCG(seed, uint64(number))
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

// eachChain returns the error of the first chain that has one.
func eachChain(work func(c int) error) error {
	errs := make([]error, chainCount)
	var running sync.WaitGroup
	for c := range chainCount {
		running.Go(func() {
			defer func() {
				if p := recover(); p != nil {
					errs[c] = fmt.Errorf("chain %d failed: %v", c+1, p)
				}
			}()
			errs[c] = work(c)
		})
	}
	running.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *Draws) judge(found diagnosis) {
	count := float64(d.Points.Rows)
	d.RHat, d.EffectiveSize = found.rHat, max(count/found.time, 1)
	if d.RHat > rHatLimit {
		d.Warnings = append(d.Warnings, fmt.Sprintf("the chains disagree on x%d (split R-hat %.3g, above %g): they do not cross between "+
			"the potential's wells or along its valleys, so the points may not follow ρ; raise sigma or lower the barriers",
			found.coordinate+1, d.RHat, rHatLimit))
	} else if found.time > 1/leastEffective {
		d.Warnings = append(d.Warnings, fmt.Sprintf("the chains mix poorly: the %d points are worth about %.0f independent ones; "+
			"raise count or sigma, or lower the potential's barriers", d.Points.Rows, d.EffectiveSize))
	}
}

// checkResolution refuses a density that floating point can hardly tell from a point.
func checkResolution(states dense.Matrix) error {
	for i := range states.Rows {
		lo, hi := floats.Min(dense.Row(states, i)), floats.Max(dense.Row(states, i))
		if hi-lo <= 1e-13*math.Abs(hi) {
			return fmt.Errorf("the density is too narrow in x%d, near %g, for floating point to resolve; raise sigma, or shift the potential's minimum to the origin", i+1, hi)
		}
	}
	return nil
}
