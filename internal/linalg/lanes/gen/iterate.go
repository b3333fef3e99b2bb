package main

import (
	"strconv"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// panelWidth is the number of a panel's columns.
	panelWidth = 8
	// streamAhead is how far ahead a matrix that is read once, from memory, is fetched.
	streamAhead = 32 * vecBytes
)

func (s isa) dot() {
	s.kernel("dot", "sum *Vec, a, b []Vec", func() {
		a, b := base("a"), base("b")
		sum := s.zero()
		over("a", 0, func(offset reg.Register) { s.each(VFMADD231PD, s.at(b, offset), s.load(s.at(a, offset)), sum) })
		s.store(sum, s.pointee(scalar("sum")))
	})
}

func (s isa) scaleAdd() {
	s.kernel("scaleAdd", "dst, a []Vec, s *Vec", func() {
		scale := s.load(s.pointee(scalar("s")))
		s.mapping(func(x []vec) vec {
			sum := s.load(x[1])
			s.each(VFMADD231PD, x[0], scale, sum)
			return sum
		}, "dst", "a")
	})
}

func (s isa) linearAt() {
	s.kernel("linearAt", "dst, x []Vec, rows, start, index []int32, weight []float64", func() {
		dst, x, rows := base("dst"), base("x"), base("rows")
		start, index, weight := base("start"), base("index"), base("weight")
		i := counter(0)
		k := counter(0)
		loop("row", i, length("rows"), 1, func() {
			sum := s.zero()
			loop("term", k, int32At(Mem{Base: start, Index: i, Scale: 4, Disp: 4}), 1, func() {
				s.each(VFMADD231PD, s.indexed(x, Mem{Base: index, Index: k, Scale: 4}),
					s.broadcast(Mem{Base: weight, Index: k, Scale: 8}), sum)
			})
			s.store(sum, s.indexed(dst, Mem{Base: rows, Index: i, Scale: 4}))
		})
	})
}

func (s isa) symmetric() {
	s.kernel("symmetric", "dst, a, x []Vec, start, index []int32", func() {
		dst, entry, x, start, index := base("dst"), base("a"), base("x"), base("start"), base("index")
		k := counter(0)
		over("dst", 0, func(offset reg.Register) {
			advance(start, 4)
			diagonal := int32At(Mem{Base: start})
			advance(diagonal, -1)
			own := s.load(s.at(x, offset))
			sum := s.zero()
			loop("below", k, diagonal, 1, func() {
				PREFETCHT0(Mem{Base: entry, Disp: streamAhead})
				value := s.load(s.pointee(entry))
				column := byteOffset(Mem{Base: index, Index: k, Scale: 4})
				s.each(VFMADD231PD, s.at(x, column), value, sum)
				mirrored := s.load(s.at(dst, column))
				s.each(VFMADD231PD, own, value, mirrored)
				s.store(mirrored, s.at(dst, column))
				advance(entry, vecBytes)
			})
			s.each(VFMADD231PD, s.pointee(entry), own, sum)
			s.store(sum, s.at(dst, offset))
			advance(entry, vecBytes)
			advance(k, 1)
		})
	})
}

// panelKernel keeps the block in registers while it runs down the panel, so AVX2 takes half the lanes in a pass.
// row gets the place of x's entry and the panel's weights, and finish may store the block.
func (s isa) panelKernel(name string, row func(x Mem, weight func(k int) Op, block []Op), finish func(r Op, m Mem)) {
	s.kernel(name, "x, panel []Vec, rows []int32, block *[8]Vec", func() {
		x, rows, blockPointer := base("x"), base("rows"), scalar("block")
		for part := range s.parts {
			inBlock := func(k int) Mem { return Mem{Base: blockPointer, Disp: k*vecBytes + part*s.bytes} }
			block := make([]Op, panelWidth)
			for k := range block {
				block[k] = s.register()
				VMOVUPD(inBlock(k), block[k])
			}
			panel := base("panel")
			r := counter(0)
			loop("row"+strconv.Itoa(part), r, length("panel"), 1, func() {
				PREFETCHT0(Mem{Base: panel, Disp: streamAhead})
				weight := func(k int) Op { return s.broadcast(Mem{Base: panel, Disp: 8 * k})[0] }
				row(s.indexed(x, Mem{Base: rows, Index: r, Scale: 4})[part].(Mem), weight, block)
				advance(panel, vecBytes)
			})
			for k := range block {
				finish(block[k], inBlock(k))
			}
		}
	})
}

func (s isa) panelForward() {
	s.panelKernel("panelForward", func(x Mem, weight func(int) Op, block []Op) {
		sum := s.register()
		VMOVUPD(x, sum)
		for k := range block {
			VFNMADD231PD(block[k], weight(k), sum)
		}
		VMOVUPD(sum, x)
	}, func(Op, Mem) {})
}

func (s isa) panelBackward() {
	s.panelKernel("panelBackward", func(x Mem, weight func(int) Op, block []Op) {
		known := s.register()
		VMOVUPD(x, known)
		for k := range block {
			VFNMADD231PD(known, weight(k), block[k])
		}
	}, func(sum Op, place Mem) { VMOVUPD(sum, place) })
}
