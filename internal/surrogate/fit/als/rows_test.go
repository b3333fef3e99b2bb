package als

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKernelEqualsItsTwin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	filled := func(n int) (r rows) {
		for i := range r.resize(n) {
			r[i] = random.NormFloat64()
		}
		return r
	}
	for _, n := range []int{1, 2, 7} {
		for _, stride := range []int{1, 3} {
			a, b, got := filled(triangle(n)), filled((n-1)*stride+1), filled(3) // the outer rows are guards
			want := slices.Clone(got)
			for _, pick := range packedLayout(n) {
				sumProducts(got.at(1), a, pick, b, stride)
				sumProductsGo(want.at(1), a, pick, b, stride)
				if !slices.Equal(got, want) {
					t.Fatalf("rows %v with stride %d differ", pick, stride)
				}
			}
		}
	}
}
