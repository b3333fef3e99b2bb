package mcmc_test

import (
	"context"
	"fmt"
	"log"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/mcmc"
)

// The energy (x − 3)²/2 belongs to the normal distribution with mean 3 and variance 1.
func Example() {
	const count = 20000
	energy := func(x []float64) (float64, error) { return (x[0] - 3) * (x[0] - 3) / 2, nil }
	start := mcmc.Start{Point: []float64{3}, Energy: 0, Frame: dense.Identity(1, 1)}
	result, err := mcmc.Run(context.Background(), energy, []mcmc.Start{start}, count, 1)
	if err != nil {
		log.Fatal(err)
	}
	var mean, variance float64
	for _, x := range result.Points.Data {
		mean += x / count
		variance += (x - 3) * (x - 3) / count
	}
	fmt.Printf("mean %.1f, variance %.1f, R-hat %.2f\n", mean, variance, result.RHat)
	// Output: mean 3.0, variance 1.0, R-hat 1.00
}
