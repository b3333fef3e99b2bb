package sampling

// scrambler is Owen's nested scrambling: each digit is flipped by a random bit that belongs to the digits before it.
// See Owen, "Randomly permuted (t,m,s)-nets and (t,s)-sequences" (1995).
//
// The digits are a path through a binary tree. With a leading 1, each prefix of the path numbers a node. One random
// word has a bit for each of the 63 nodes of a subtree six levels deep, so the 30 digits take five words.
type scrambler struct {
	key     uint64
	leading []uint16 // the flips of the first 12 digits, by the first 11; nil for a design too small to repay it
}

const leadingDigits = 11

func newScrambler(key uint64, count int) scrambler {
	s := scrambler{key: key}
	if count > 4<<leadingDigits {
		s.leading = make([]uint16, 1<<leadingDigits)
		for i := range s.leading {
			s.leading[i] = uint16(s.firstTwelve(uint64(i)<<(sobolDigits-leadingDigits) | 1<<sobolDigits))
		}
	}
	return s
}

// word has the bits of the subtree at a node.
func (s scrambler) word(node uint64) uint64 {
	const spread = 0xd1342543de82ef95 // odd, so distinct nodes stay distinct
	return mix(s.key ^ node*spread)
}

// along picks the six bits of a subtree that lie on the way down it, which is in bits 5 to 1 of the digits.
func along(word, digits uint64) uint64 {
	node := digits>>1&31 | 32
	return word&2<<4 | word>>(node>>4)&1<<4 | word>>(node>>3)&1<<3 |
		word>>(node>>2)&1<<2 | word>>(node>>1)&1<<1 | word>>node&1
}

func (s scrambler) firstTwelve(path uint64) uint64 {
	return along(s.word(path>>30), path>>24)<<6 | along(s.word(path>>24), path>>18)
}

// scramble fills a word, which is random below the last digit.
func (s scrambler) scramble(digits uint32) uint64 {
	path := uint64(digits) | 1<<sobolDigits
	var flips uint64
	if s.leading != nil {
		flips = uint64(s.leading[digits>>(sobolDigits-leadingDigits)])
	} else {
		flips = s.firstTwelve(path)
	}
	flips = flips<<6 | along(s.word(path>>18), path>>12)
	fourth, fifth := s.word(path>>12), s.word(path>>6)
	if digits%(1<<12) == 0 { // as in the first 2¹⁸ points; the compiler makes much less of a constant way
		flips = flips<<12 | along(fourth, 0)<<6 | along(fifth, 0)
	} else {
		flips = flips<<12 | along(fourth, path>>6)<<6 | along(fifth, path)
	}
	return (uint64(digits)^flips)<<(64-sobolDigits) | s.word(path)>>sobolDigits
}
