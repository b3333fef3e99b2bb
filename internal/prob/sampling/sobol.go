package sampling

import (
	_ "embed"
	"math/bits"
	"strconv"
	"strings"
	"sync"
)

// sobolDigits is the number of binary digits that the sequence itself sets.
const sobolDigits = 30

// directionTable holds Joe and Kuo's direction numbers; see directions.LICENSE. It has a
// line for each dimension from the second: the primitive polynomial's bits, then m_1 … m_s.
//
//go:embed directions.txt
var directionTable string

// directions has, for each dimension, the digits that bit j of the Gray code flips.
var directions = sync.OnceValue(func() [][sobolDigits]uint32 {
	all := make([][sobolDigits]uint32, 1, MaxSobolDimension)
	for j := range sobolDigits {
		all[0][j] = 1 << (sobolDigits - 1 - j)
	}
	for line := range strings.Lines(directionTable) {
		var numbers []uint32
		for field := range strings.FieldsSeq(line) {
			n, _ := strconv.ParseUint(field, 10, 32) // the tests cover every line
			numbers = append(numbers, uint32(n))
		}
		all = append(all, extend(numbers[0], numbers[1:]))
	}
	return all
})

// extend continues the initial numbers by the polynomial's recurrence.
func extend(polynomial uint32, initial []uint32) (v [sobolDigits]uint32) {
	degree := len(initial)
	for j, m := range initial {
		v[j] = m << (sobolDigits - 1 - j)
	}
	for j := degree; j < sobolDigits; j++ {
		v[j] = v[j-degree] >> degree
		for k := 1; k <= degree; k++ {
			v[j] ^= (polynomial >> (degree - k) & 1) * v[j-k]
		}
	}
	return v
}

// sobolPoint is the digits of point i in one dimension, in Gray code order.
func sobolPoint(v *[sobolDigits]uint32, i int) (digits uint32) {
	for gray := uint(i ^ i>>1); gray != 0; gray &= gray - 1 {
		digits ^= v[bits.TrailingZeros(gray)]
	}
	return digits
}

func sobolCube(key uint64) cube {
	all := directions()
	return func(d, first int, u []float64) {
		v := &all[d]
		tree := hash(key, uint64(d))
		digits := sobolPoint(v, first)
		for j := range u {
			if j > 0 {
				digits ^= v[bits.TrailingZeros(uint(first+j))]
			}
			u[j] = unit(scramble(tree, digits))
		}
	}
}

// scramble is Owen's nested scrambling: each digit is flipped by a random bit that
// belongs to the digits before it. The result fills a word, random below the last digit.
// See Owen, "Randomly permuted (t,m,s)-nets and (t,s)-sequences" (1995).
func scramble(key uint64, digits uint32) uint64 {
	const spread = 0xd1342543de82ef95 // odd, so distinct nodes stay distinct
	// With a leading 1, each prefix of path numbers a node of the binary tree.
	path, flips := uint64(digits)|1<<sobolDigits, uint64(0)
	for below := uint(sobolDigits); below > 0; below -= 6 {
		// One word has a bit for each of the 63 nodes of a subtree six levels deep.
		word := mix(key ^ path>>(below&63)*spread)
		node := path>>((below-5)&63)&31 | 32
		flips = flips<<6 | word&2<<4 | word>>(node>>4)&1<<4 | word>>(node>>3)&1<<3 |
			word>>(node>>2)&1<<2 | word>>(node>>1)&1<<1 | word>>node&1
	}
	return (uint64(digits)^flips)<<(64-sobolDigits) | mix(key^path*spread)>>sobolDigits
}
