package sparse_test

import (
	"fmt"
	"log"

	"vmcpipe/internal/linalg/sparse"
)

// A Cholesky factor turns the norm of a matrix into the Euclidean one: |v|² = uᵀAu.
func Example() {
	a := sparse.FromTriplets(2, []int32{0, 0, 1, 1}, []int32{0, 1, 0, 1}, []float64{2, -1, -1, 2})
	factor, err := sparse.Cholesky(a, nil)
	if err != nil {
		log.Fatal(err)
	}
	u := []float64{1, 3}
	v := make([]float64, 2)
	factor.Forward(u, v)
	fmt.Printf("uᵀAu = %.4g, |v|² = %.4g\n", a.Quadratic(u), v[0]*v[0]+v[1]*v[1])
	// Output: uᵀAu = 14, |v|² = 14
}
