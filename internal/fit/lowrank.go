package fit

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/fit/greedy"
)

func (t target) lowRank(_ context.Context, m *model, _ []greedy.Expansion, _ meter) (*model, error) {
	return m, nil
}

func (t target) blockASD(context.Context, meter) (*model, error) {
	return nil, errors.New("block-asd is not in this build")
}

func interval(errs, weights []float64) (mean, low, high float64) {
	mean, std := stat.PopMeanStdDev(errs, weights)
	half := 2 * std / math.Sqrt(float64(len(errs)))
	return mean, max(0, mean-half), mean + half
}
