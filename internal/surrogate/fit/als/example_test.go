package als_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/tt"
)

// Adapt finds the degrees and ranks of u = 1 + y1·y2² from its values.
func Example() {
	const count = 400
	random := rand.New(rand.NewPCG(1, 2))
	samples := als.Samples{Y: dense.New(count, 2), V: dense.New(count, 1)}
	for i := range count {
		y := dense.Row(samples.Y, i)
		y[0], y[1] = random.Float64(), random.Float64()
		samples.V.Data[i] = 1 + y[0]*y[1]*y[1]
	}
	start := tt.Constant([]float64{1}, []poly.Basis{poly.Legendre(0, 1), poly.Legendre(0, 1)})
	limits := als.Limits{MaxDegree: 6, MaxRank: 4, Negligible: 1e-6}
	fit, _, err := als.Adapt(context.Background(), start, samples, 0, limits)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("degrees %v, ranks %v, mean %.4f\n", fit.Degrees(), fit.Ranks(), fit.Mean()[0])
	// Output: degrees [1 2], ranks [1 2], mean 1.1667
}
