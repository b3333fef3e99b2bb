package poly_test

import (
	"fmt"

	"vmcpipe/internal/prob/poly"
)

// The orthonormal polynomials of the standard normal distribution are 1, y, (y² − 1)/√2, …
func Example() {
	values := make([]float64, 3)
	poly.Hermite(0, 1).Eval(2, values)
	fmt.Printf("%.4f\n", values)
	// Output: [1.0000 2.0000 2.1213]
}
