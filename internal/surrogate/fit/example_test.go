package fit_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
	"vmcpipe/internal/surrogate/fit"
)

// For independent standard normal a and b, 1 + 2a + ab has the mean 1 and the variance 4 + 1.
func ExampleFit() {
	const count = 100
	parameters := []param.Parameter{
		{Name: "a", Distribution: param.Normal, Std: 1},
		{Name: "b", Distribution: param.Normal, Std: 1},
	}
	sampler, err := sampling.New(sampling.Sobol, parameters, 0, count)
	if err != nil {
		log.Fatal(err)
	}
	points := make([]float64, count*len(parameters))
	sampler.Fill(0, count, points, nil)
	var values []float64
	for y := range slices.Chunk(points, len(parameters)) {
		values = append(values, 1+2*y[0]+y[0]*y[1])
	}

	data := fit.Data{
		Parameters: parameters,
		Y:          points,
		Drawn:      true,
		Outputs:    1,
		Scan:       func(yield func([]float64) error) error { return yield(values) },
	}
	result, err := fit.Fit(context.Background(), data, fit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	train := result.Function.Train()
	fmt.Printf("%d terms, mean %.6f, variance %.6f\n", result.Terms, train.Mean()[0], train.Variance()[0])
	// Output: 3 terms, mean 1.000000, variance 5.000000
}
