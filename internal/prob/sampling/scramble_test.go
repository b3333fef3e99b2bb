package sampling

import (
	"math/bits"
	"math/rand/v2"
	"testing"
)

// The definition: digit by digit, each flipped by the bit of the node that the digits before it lead to.
func TestScramblingFlipsEachDigitByItsNode(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{10, 1 << 20} {
		s := newScrambler(rng.Uint64(), count)
		for range 2000 {
			digits := rng.Uint32N(1<<sobolDigits) &^ (1<<rng.IntN(sobolDigits) - 1)
			path, want := uint64(digits)|1<<sobolDigits, uint64(digits)
			for depth := range sobolDigits {
				node := path >> (sobolDigits - depth)
				inSubtree := node&(1<<(depth%6)-1) | 1<<(depth%6)
				want ^= s.word(node>>(depth%6)) >> inSubtree & 1 << (sobolDigits - 1 - depth)
			}
			if got := bits.RotateLeft64(s.scramble(digits), sobolDigits) % (1 << sobolDigits); got != want {
				t.Fatalf("digits %030b of %d points became %030b, want %030b", digits, count, got, want)
			}
		}
	}
}
