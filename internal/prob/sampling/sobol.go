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

func sobolCube(key uint64, dimension, count int) cube {
	all := directions()
	scramblers := make([]func() scrambler, dimension)
	for d := range scramblers {
		scramblers[d] = sync.OnceValue(func() scrambler { return newScrambler(hash(key, uint64(d)), count) })
	}
	return func(d, first int, u []float64) {
		v, s := &all[d], scramblers[d]()
		digits := sobolPoint(v, first)
		for j := range u {
			if j > 0 {
				digits ^= v[bits.TrailingZeros(uint(first+j))]
			}
			u[j] = unit(s.scramble(digits))
		}
	}
}
