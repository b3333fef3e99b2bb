// Command gen writes the AVX2 kernel of package als.
package main

import (
	. "github.com/mmcloughlin/avo/build" //nolint:staticcheck // avo reads best like assembly
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	width     = 96 // as in package als
	registers = 12 // of four sums each
)

func main() {
	ConstraintExpr("amd64,!noasm")
	TEXT("sumProductsAVX2", NOSPLIT, "func(dst, a *float64, pick []int, b *float64, stride int)")
	Pragma("noescape")
	Doc("sumProductsAVX2 equals sumProductsGo, for a pick that is not empty:",
		"",
		"\tfor k, i := range pick {",
		"\t\tfor l := range width {",
		"\t\t\tdst[l] += a[i*width+l] * b[k*stride*width+l] // from dst = 0",
		"\t\t}",
		"\t}")
	dst, a := Load(Param("dst"), GP64()), Load(Param("a"), GP64())
	pick, count := Load(Param("pick").Base(), GP64()), Load(Param("pick").Len(), GP64())
	stride := Load(Param("stride"), GP64())
	IMUL3Q(operand.U32(8*width), stride, stride)
	for part, label := range []string{"low", "high"} {
		at := func(base reg.Register, i int) operand.Mem {
			return operand.Mem{Base: base, Disp: 32 * (part*registers + i)}
		}
		sums := make([]reg.VecVirtual, registers)
		for i := range sums {
			sums[i] = YMM()
			VXORPD(sums[i], sums[i], sums[i])
		}
		b := Load(Param("b"), GP64())
		k := GP64()
		row := GP64()
		XORQ(k, k)
		Label(label)
		IMUL3Q(operand.U32(8*width), operand.Mem{Base: pick, Index: k, Scale: 8}, row)
		ADDQ(a, row)
		for i, sum := range sums {
			x := YMM()
			VMOVUPD(at(row, i), x)
			VFMADD231PD(at(b, i), x, sum)
		}
		ADDQ(stride, b)
		INCQ(k)
		CMPQ(k, count)
		JL(operand.LabelRef(label))
		for i, sum := range sums {
			VMOVUPD(sum, at(dst, i))
		}
	}
	VZEROUPPER()
	RET()
	Generate()
}
