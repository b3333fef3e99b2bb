// Package mcmc draws points from a density ρ ∝ exp(−energy) by Metropolis walks, and measures
// how well they mixed. The points depend on the seed, and not on the number of threads.
package mcmc

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"vmcpipe/internal/linalg/dense"
)

// Chains is the number of walks. It is fixed, so that the points do not depend on the machine.
const Chains = 8

const (
	pilotSweeps    = 2000 // per chain, to estimate the autocorrelation time
	thinningMargin = 1.25 // on that estimate, which is noisy
	leastDraws     = 256  // per chain, so that a small sample has diagnostics too

	// The thinning may always be leastCap, and up to mostCap while the evaluations stay in the budget.
	leastCap, mostCap = 20, 1000
	evaluationBudget  = 1e8
)

// Energy is −log ρ up to a constant; +Inf is a wall. It must be safe for concurrent
// use, and must neither keep nor change x. An error ends the run.
type Energy func(x []float64) (float64, error)

// Start is where a chain begins.
type Start struct {
	Point  []float64
	Energy float64      // at Point
	Frame  dense.Matrix // d × d; along each row the energy rises by about one
}

// Result is the points of a run, with what the chains say of their quality.
type Result struct {
	Points     dense.Matrix   // count × d; the chains take turns
	States     []dense.Matrix // each chain's points as columns, with any that Points had no room for
	Thinning   int            // sweeps over all directions between a chain's points
	Acceptance float64        // the part of the proposals that were accepted
	Diagnosis
}

// Run draws count points, thinned to be nearly independent where that is affordable.
// The chains take the starts in turn; there must be at least one.
func Run(ctx context.Context, energy Energy, starts []Start, count int, seed uint64) (Result, error) {
	chains := make([]*chain, Chains)
	states := make([]dense.Matrix, Chains)
	err := eachChain(func(c int) (err error) {
		chains[c] = newChain(energy, starts[c%len(starts)], Stream(seed, c))
		if err := chains[c].warmUp(ctx); err != nil {
			return err
		}
		states[c], err = chains[c].draw(ctx, pilotSweeps, 1)
		return err
	})
	if err != nil {
		return Result{}, err
	}

	dimension := len(starts[0].Point)
	each := max((count+Chains-1)/Chains, leastDraws)
	affordable := min(max(evaluationBudget/float64(each*Chains*dimension), leastCap), mostCap)
	thinning := int(math.Ceil(min(thinningMargin*Diagnose(states).Time, affordable)))
	err = eachChain(func(c int) (err error) {
		states[c], err = chains[c].draw(ctx, each, thinning)
		return err
	})
	if err != nil {
		return Result{}, err
	}

	result := Result{Points: dense.New(count, dimension), States: states, Thinning: thinning}
	for i := range count {
		for m := range dimension {
			result.Points.Data[i*dimension+m] = states[i%Chains].Data[m*each+i/Chains]
		}
	}
	for _, c := range chains {
		result.Acceptance += float64(c.accepted) / float64(c.proposed) / Chains
	}
	result.Diagnosis = Diagnose(states)
	return result, nil
}

// Stream is one of a seed's independent generators. [Run] uses the numbers below [Chains].
func Stream(seed uint64, number int) *rand.Rand {
	mixer := rand.NewPCG(seed, uint64(number))
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

// eachChain returns the error of the first chain that has one.
func eachChain(work func(c int) error) error {
	errs := make([]error, Chains)
	var running sync.WaitGroup
	for c := range Chains {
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
