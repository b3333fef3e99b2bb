package surrogate

import (
	"context"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"vmcpipe/internal/base/guard"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/sampling"
	"vmcpipe/internal/prob/stats"
)

const (
	// replicates are independent scramblings, whose scatter gives the sampling error.
	replicates = 16
	// firstSeed lies past every seed that a user can give, so that no training point is met again.
	firstSeed = 1 << 60
	// pointBlock is how many points are evaluated between looks at the context.
	pointBlock = 2048
	// heldValues bounds the values of a field that are held at a time.
	heldValues = 1 << 22
)

// simplifier is a Function of one output that has a cheaper twin for sampling.
type simplifier interface{ quick() Function }

// factored is a Function whose outputs are a fixed basis times a few coordinates, a column of them for each point.
type factored interface {
	spatialBasis() dense.Matrix
	Coordinates(x []float64, n int) dense.Matrix
}

// replicate is the r-th design for evaluating the function.
func (s *Surrogate) replicate(seed uint64, r, count int) (*sampling.Sampler, int, error) {
	variables := s.measure.Variables()
	method := sampling.Sobol
	if len(variables) > sampling.MaxSobolDimension {
		method = sampling.Random
	}
	sampler, err := sampling.New(method, variables, firstSeed+seed*replicates+uint64(r), count)
	return sampler, len(variables), err
}

// Sample evaluates a surrogate of one output at count points.
func (s *Surrogate) Sample(ctx context.Context, count int, seed uint64) (*stats.Sample, error) {
	f := s.function
	if simple, ok := f.(simplifier); ok {
		f = simple.quick()
	}
	values := make([][]float64, replicates)
	fill := func(r int) error {
		sampler, variables, err := s.replicate(seed, r, len(values[r]))
		buffer := make([]float64, pointBlock*variables)
		for first := 0; first < len(values[r]) && err == nil; first += pointBlock {
			u := values[r][first:min(first+pointBlock, len(values[r]))]
			x := buffer[:len(u)*variables]
			sampler.Fill(first, len(u), x, nil)
			f.Evaluate(x, u)
			err = ctx.Err()
		}
		return err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for r := range values {
		values[r] = make([]float64, (count+r)/replicates)
		group.Go(func() error { return guard.Run(func() error { return fill(r) }) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return stats.NewSample(values)
}

// Quantiles gives those of every output over count points, a row for each output. It never holds all values.
func (s *Surrogate) Quantiles(ctx context.Context, count int, seed uint64, levels []float64) ([]float64, error) {
	sampler, variables, err := s.replicate(seed, 0, count)
	if err != nil {
		return nil, err
	}
	x := make([]float64, count*variables)
	sampler.Fill(0, count, x, nil)
	return quantilesAt(ctx, s.function.(factored), dense.View(count, variables, x), levels)
}

func quantilesAt(ctx context.Context, f factored, x dense.Matrix, levels []float64) ([]float64, error) {
	basis, n := f.spatialBasis(), x.Rows
	coordinates := dense.New(basis.Cols, n)
	for first := 0; first < n; first += pointBlock {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		end := min(first+pointBlock, n)
		block := f.Coordinates(x.Data[first*x.Cols:end*x.Cols], end-first)
		dense.Copy(dense.Slice(coordinates, 0, basis.Cols, first, end), block)
	}

	outputs := basis.Rows
	together := min(max(heldValues/n, 1), outputs)
	buffer := make([]float64, together*n)
	quantiles := dense.New(outputs, len(levels))
	selector := stats.NewSelector(n)
	for first := 0; first < outputs; first += together {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		values := dense.View(min(together, outputs-first), n, buffer)
		dense.Gemm(false, false, 1, dense.Slice(basis, first, first+values.Rows, 0, basis.Cols), coordinates, 0, values)
		for i := range values.Rows {
			if !selector.Quantiles(dense.Row(values, i), levels, dense.Row(quantiles, first+i)) {
				return nil, fmt.Errorf("output %d of the surrogate is not finite at a sampled point", first+i+1)
			}
		}
	}
	return quantiles.Data, nil
}
