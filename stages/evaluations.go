package stages

import (
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"vmcpipe/internal/base/guard"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate/tt"
)

const (
	// replicates are independent scramblings, whose scatter gives the sampling error.
	replicates = 16
	// fieldSamples is the most evaluations behind a quantile field.
	fieldSamples = 4096
	// scalarRounding is what a quantity's train may lose, in standard deviations: less than any sampling error.
	scalarRounding = 1e-6
)

// replicate is the r-th design for evaluating a surrogate, in its varying parameters.
func replicate(parameters []param.Parameter, seed uint64, r, count int) (*sampling.Sampler, error) {
	varying := slices.DeleteFunc(slices.Clone(parameters), func(p param.Parameter) bool { return p.Distribution == param.Constant })
	method := sampling.Sobol
	if len(varying) > sampling.MaxSobolDimension {
		method = sampling.Random
	}
	// Apart from every seed that a user can give, so that no training point is met again.
	return sampling.New(method, varying, 1<<60+seed*replicates+uint64(r), count)
}

// sampleScalar evaluates a train with one output at count points.
func sampleScalar(ctx context.Context, train *tt.Train, parameters []param.Parameter, count int, seed uint64) (*stats.Sample, error) {
	const block = 2048
	train, _ = train.RoundKeepingMean(scalarRounding*math.Sqrt(train.Variance()[0]), 0)
	values := make([][]float64, replicates)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for r := range values {
		values[r] = make([]float64, (count+r)/replicates)
		group.Go(func() error {
			return guard.Run(func() error {
				sampler, err := replicate(parameters, seed, r, len(values[r]))
				y := make([]float64, block*len(train.Bases))
				for first := 0; first < len(values[r]) && err == nil; first += block {
					u := values[r][first:min(first+block, len(values[r]))]
					sampler.Fill(first, len(u), y[:len(u)*len(train.Bases)], nil)
					train.Evaluate(y[:len(u)*len(train.Bases)], u)
					err = ctx.Err()
				}
				return err
			})
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return stats.NewSample(values)
}

// fieldQuantiles gives the quantiles of every output, a row for each output.
func fieldQuantiles(ctx context.Context, train *tt.Train, parameters []param.Parameter, count int, seed uint64, levels []float64) ([]float64, error) {
	sampler, err := replicate(parameters, seed, 0, count)
	if err != nil {
		return nil, err
	}
	y := make([]float64, count*len(train.Bases))
	sampler.Fill(0, count, y, nil)
	byLevel, err := stats.FieldQuantiles(ctx, train, y, count, levels)
	if err != nil {
		return nil, err
	}
	return transposed(byLevel, len(levels), train.Outputs()), nil
}
