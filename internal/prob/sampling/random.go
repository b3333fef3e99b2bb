package sampling

import "math/bits"

// mix is the output function of SplitMix64 (Steele, Lea and Flood, 2014),
// a bijection in which every bit affects every other.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// hash is random word number i of the stream named by key.
func hash(key, i uint64) uint64 { return mix(key ^ mix(i)) }

// unit maps a word's top 52 bits to the middle of their interval, which is never 0 or 1.
func unit(word uint64) float64 { return (float64(int64(word>>12)) + 0.5) / (1 << 52) }

func randomCube(key uint64) cube {
	return func(d, first int, u []float64) {
		stream := hash(key, uint64(d))
		for j := range u {
			u[j] = unit(hash(stream, uint64(first+j)))
		}
	}
}

// latinCube puts one point, at a random place, into each of the count strata of each axis
// (McKay, Beckman and Conover, 1979).
func latinCube(key uint64, count int) cube {
	const places = 1 << 21 // per stratum; few enough that rounding never crosses its edge
	return func(d, first int, u []float64) {
		order, jitter := hash(key, uint64(2*d)), hash(key, uint64(2*d+1))
		for j := range u {
			i := uint64(first + j)
			place := permute(order, i, uint64(count))*places + hash(jitter, i)%places
			u[j] = (float64(place) + 0.5) / (float64(count) * places)
		}
	}
}

// permute is a random permutation of 0 … count−1 that needs no table: a Feistel
// network on the next power of four, repeated until the result is in range.
func permute(key, i, count uint64) uint64 {
	const rounds = 8 // four suffice for wide words, but narrow halves mix slowly; the number must fit three bits
	half := max(bits.Len64(count-1)+1, 4) / 2
	mask := uint64(1)<<half - 1
	for {
		left, right := i>>half, i&mask
		for round := range uint64(rounds) {
			left, right = right, (left+mix(key^(right<<3|round)))&mask
		}
		i = left<<half | right
		if i < count {
			return i
		}
	}
}
