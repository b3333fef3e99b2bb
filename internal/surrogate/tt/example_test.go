package tt_test

import (
	"context"
	"fmt"
	"log"

	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/tt"
)

// For standard normal parameters, u = 5 + 3·y1 + 4·y1·y2 has the mean 5 and the variance 3² + 4².
func Example() {
	bases := []poly.Basis{poly.Hermite(0, 1), poly.Hermite(0, 1)}
	degrees := [][]uint8{{0, 0}, {1, 0}, {1, 1}}
	train, _, err := tt.FromTerms(context.Background(), degrees, []float64{5, 3, 4}, bases, 0, 0)
	if err != nil {
		log.Fatal(err)
	}
	u := make([]float64, 1)
	train.Evaluate([]float64{1, 2}, u)
	fmt.Printf("u(1, 2) = %.4g, mean %.4g, variance %.4g\n", u[0], train.Mean()[0], train.Variance()[0])
	// Output: u(1, 2) = 16, mean 5, variance 25
}
