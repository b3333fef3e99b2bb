package dense_test

import (
	"fmt"

	"vmcpipe/internal/linalg/dense"
)

// The singular values are 3 and 1, so the best matrix of rank 1 misses by 1.
func Example() {
	a := dense.View(2, 2, []float64{
		2, 1,
		1, 2,
	})
	svd := dense.SVD(a, 0, 1)
	fmt.Printf("kept %.4g, discarded %.4g\n", svd.Values, svd.Discarded)
	// Output: kept [3], discarded 1
}
