package sampling_test

import (
	"fmt"
	"log"
	"slices"

	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/sampling"
)

// A Latin hypercube puts one point into each stratum, here each unit interval.
func Example() {
	const count = 5
	parameters := []param.Parameter{{Name: "y", Distribution: param.Uniform, Min: 0, Max: count}}
	sampler, err := sampling.New(sampling.LHS, parameters, 1, count)
	if err != nil {
		log.Fatal(err)
	}
	y := make([]float64, count)
	sampler.Fill(0, count, y, nil)
	var strata []int
	for _, value := range y {
		strata = append(strata, int(value))
	}
	slices.Sort(strata)
	fmt.Println(strata)
	// Output: [0 1 2 3 4]
}
