// Command gen writes the assembly kernels of package dense. Each one equals, bit
// for bit, the Go function named in its comment.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!noasm")
	tile("tileAVX2", YMM, 32, 2)
	for vectors := 1; vectors <= 4; vectors++ {
		tile(fmt.Sprintf("tile%dAVX512", 8*vectors), ZMM, 64, vectors)
	}
	dot()
	axpy()
	mulTo()
	transposeStrip()
	rotate()
	Generate()
}

func begin(name, signature, twin string) {
	TEXT(name, NOSPLIT, "func"+signature)
	Doc(name + " equals " + twin + ".")
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

func base(name string) reg.Register { return Load(Param(name).Base(), GP64()) }

// bytes loads a count of float64s as a count of bytes.
func bytes(name string) reg.Register {
	r := Load(Param(name), GP64())
	SHLQ(U8(3), r)
	return r
}

func broadcast(name string, into reg.VecVirtual) reg.VecVirtual {
	p, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	VBROADCASTSD(p.Addr, into)
	return into
}

func registers(kind func() reg.VecVirtual, n int) []reg.VecVirtual {
	all := make([]reg.VecVirtual, n)
	for i := range all {
		all[i] = kind()
	}
	return all
}

// loop runs body while count is at least step, taking step off each time.
func loop(name string, count reg.Register, step uint32, body func()) {
	CMPQ(count, U32(step))
	JL(LabelRef(name + "Done"))
	Label(name)
	body()
	SUBQ(U32(step), count)
	CMPQ(count, U32(step))
	JGE(LabelRef(name))
	Label(name + "Done")
}

func advance(by uint32, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(U32(by), p)
	}
}

// rows addresses 3·len(bases) rows that lie stride bytes apart.
type rows struct {
	bases  []reg.Register
	stride reg.Register
}

func newRows(first, stride reg.Register, count int) rows {
	r := rows{[]reg.Register{first}, stride}
	for 3*len(r.bases) < count {
		next := GP64()
		LEAQ(Mem{Base: r.bases[len(r.bases)-1], Index: stride, Scale: 2}, next)
		ADDQ(stride, next)
		r.bases = append(r.bases, next)
	}
	return r
}

func (r rows) at(i, offset int) Mem {
	if i%3 == 0 {
		return Mem{Base: r.bases[i/3], Disp: offset}
	}
	return Mem{Base: r.bases[i/3], Index: r.stride, Scale: uint8(i % 3), Disp: offset}
}

// tile keeps six rows of the product, each vectors registers of size bytes, in registers.
func tile(name string, kind func() reg.VecVirtual, size, vectors int) {
	const height = 6
	begin(name, "(depth int, a []float64, aRow, aStep int, b []float64, bStep int, c []float64, cRow int, "+
		"alpha float64, overwrite bool)", "tileGo")
	a := newRows(base("a"), bytes("aRow"), height)
	aStep := bytes("aStep")
	b := base("b")
	bStep := bytes("bStep")
	c := newRows(base("c"), bytes("cRow"), height)
	sums := registers(kind, height*vectors)
	each := func(do func(sum reg.VecVirtual, at Mem)) {
		for i, sum := range sums {
			do(sum, c.at(i/vectors, i%vectors*size))
		}
	}
	each(func(sum reg.VecVirtual, at Mem) {
		PREFETCHT0(at)
		VXORPD(sum, sum, sum)
	})
	loop("step", Load(Param("depth"), GP64()), 1, func() {
		row := registers(kind, vectors)
		for j, v := range row {
			VMOVUPD(Mem{Base: b, Disp: j * size}, v)
		}
		for i := range height {
			x := kind()
			VBROADCASTSD(a.at(i, 0), x)
			for j, v := range row {
				VFMADD231PD(x, v, sums[i*vectors+j])
			}
		}
		ADDQ(aStep, a.bases[0])
		ADDQ(aStep, a.bases[1])
		ADDQ(bStep, b)
	})
	alpha := broadcast("alpha", kind())
	overwrite := Load(Param("overwrite"), GP8())
	TESTB(overwrite, overwrite)
	JNZ(LabelRef("replace"))
	each(func(sum reg.VecVirtual, at Mem) { VFMADD213PD(at, alpha, sum) })
	JMP(LabelRef("store"))
	Label("replace")
	each(func(sum reg.VecVirtual, _ Mem) { VMULPD(alpha, sum, sum) })
	Label("store")
	each(func(sum reg.VecVirtual, at Mem) { VMOVUPD(sum, at) })
	end()
}

func dot() {
	begin("dotAVX2", "(x, y []float64) float64", "dotGo")
	x := base("x")
	y := base("y")
	n := Load(Param("x").Len(), GP64())
	sums := registers(YMM, 8)
	for _, sum := range sums {
		VXORPD(sum, sum, sum)
	}
	for _, vectors := range []int{8, 1} {
		loop(fmt.Sprint("by", 4*vectors), n, uint32(4*vectors), func() {
			for i, sum := range sums[:vectors] {
				v := YMM()
				VMOVUPD(Mem{Base: x, Disp: 32 * i}, v)
				VFMADD231PD(Mem{Base: y, Disp: 32 * i}, v, sum)
			}
			advance(uint32(32*vectors), x, y)
		})
		for half := vectors / 2; half > 0; half /= 2 {
			for i := range half {
				VADDPD(sums[i+half], sums[i], sums[i])
			}
		}
	}
	sum := XMM()
	VEXTRACTF128(U8(1), sums[0], sum)
	VADDPD(sums[0].AsX(), sum, sum)
	VHADDPD(sum, sum, sum)
	loop("by1", n, 1, func() {
		v := XMM()
		VMOVSD(Mem{Base: x}, v)
		VFMADD231SD(Mem{Base: y}, v, sum)
		advance(8, x, y)
	})
	VZEROUPPER()
	Store(sum, ReturnIndex(0))
	RET()
}

// elementwise runs packed on each whole vector of n numbers, and single on each number left over.
func elementwise(n reg.Register, pointers []reg.Register, packed func(offset int), single func()) {
	for _, vectors := range []int{4, 1} {
		loop(fmt.Sprint("by", 4*vectors), n, uint32(4*vectors), func() {
			for i := range vectors {
				packed(32 * i)
			}
			advance(uint32(32*vectors), pointers...)
		})
	}
	loop("by1", n, 1, func() {
		single()
		advance(8, pointers...)
	})
	end()
}

func axpy() {
	begin("axpyAVX2", "(alpha float64, x, y []float64)", "axpyGo")
	x := base("x")
	y := base("y")
	alpha := broadcast("alpha", YMM())
	elementwise(Load(Param("x").Len(), GP64()), []reg.Register{x, y}, func(offset int) {
		v := YMM()
		VMOVUPD(Mem{Base: y, Disp: offset}, v)
		VFMADD231PD(Mem{Base: x, Disp: offset}, alpha, v)
		VMOVUPD(v, Mem{Base: y, Disp: offset})
	}, func() {
		v := XMM()
		VMOVSD(Mem{Base: y}, v)
		VFMADD231SD(Mem{Base: x}, alpha.AsX(), v)
		VMOVSD(v, Mem{Base: y})
	})
}

func mulTo() {
	begin("mulToAVX2", "(dst, x, y []float64)", "mulToGo")
	dst, x, y := base("dst"), base("x"), base("y")
	elementwise(Load(Param("x").Len(), GP64()), []reg.Register{dst, x, y}, func(offset int) {
		v := YMM()
		VMOVUPD(Mem{Base: x, Disp: offset}, v)
		VMULPD(Mem{Base: y, Disp: offset}, v, v)
		VMOVUPD(v, Mem{Base: dst, Disp: offset})
	}, func() {
		v := XMM()
		VMOVSD(Mem{Base: x}, v)
		VMULSD(Mem{Base: y}, v, v)
		VMOVSD(v, Mem{Base: dst})
	})
}

// transposeStrip turns two columns of eight rows into two rows at a time.
func transposeStrip() {
	begin("transposeStripAVX2", "(n int, dst []float64, dstRow int, src []float64, srcRow int)", "transposeStripGo")
	dst, src := newRows(base("dst"), bytes("dstRow"), 2), newRows(base("src"), bytes("srcRow"), 8)
	loop("pair", Load(Param("n"), GP64()), 2, func() {
		for half := range 2 {
			in, out := registers(YMM, 2), registers(YMM, 2)
			for i, v := range in {
				VMOVUPD(src.at(4*half+i, 0), v.AsX())
				VINSERTF128(U8(1), src.at(4*half+i+2, 0), v, v)
			}
			VUNPCKLPD(in[1], in[0], out[0])
			VUNPCKHPD(in[1], in[0], out[1])
			for i, v := range out {
				VMOVUPD(v, dst.at(i, 32*half))
			}
		}
		advance(16, src.bases...)
		LEAQ(dst.at(2, 0), dst.bases[0])
	})
	end()
}

// rotate walks up the strip, holding the row that two neighbouring rotations share in registers.
func rotate() {
	const rowBytes = 256
	begin("rotateAVX2", "(strip, turns []float64)", "rotateGo")
	row := base("strip")
	turn := base("turns")
	n := Load(Param("turns").Len(), GP64())
	LEAQ(Mem{Base: turn, Index: n, Scale: 8}, turn)
	offset := GP64()
	IMUL3Q(U32(rowBytes/2), n, offset)
	ADDQ(offset, row)
	held := registers(YMM, rowBytes/32)
	for i, x := range held {
		VMOVUPD(Mem{Base: row, Disp: 32 * i}, x)
	}
	loop("turn", n, 2, func() {
		SUBQ(U32(16), turn)
		SUBQ(U32(rowBytes), row)
		c, s := YMM(), YMM()
		VBROADCASTSD(Mem{Base: turn}, c)
		VBROADCASTSD(Mem{Base: turn, Disp: 8}, s)
		for i, x := range held {
			y, below := YMM(), YMM()
			VMOVUPD(Mem{Base: row, Disp: 32 * i}, y)
			VMULPD(s, y, below)
			VMULPD(c, y, y)
			VFMADD231PD(c, x, below)
			VFNMADD213PD(y, s, x)
			VMOVUPD(below, Mem{Base: row, Disp: rowBytes + 32*i})
		}
	})
	for i, x := range held {
		VMOVUPD(x, Mem{Base: row, Disp: 32 * i})
	}
	end()
}
