package als

import (
	"math"

	"vmcpipe/internal/linalg/dense"
)

//go:generate go -C gen run . -out ../kernel_amd64.s -stubs ../kernel_amd64.go -pkg als

// width is the number of samples in a block.
const width = 96

// rows is a matrix with a column for each sample of a block.
type rows []float64

func (r rows) count() int           { return len(r) / width }
func (r rows) at(i int) []float64   { return r[i*width : (i+1)*width] }
func (r rows) from(i int) rows      { return r[i*width:] }
func (r rows) matrix() dense.Matrix { return dense.View(r.count(), width, r) }

// resize gives r n rows of undefined content, and returns it.
func (r *rows) resize(n int) rows {
	if cap(*r) < n*width {
		*r = make(rows, n*width)
	}
	*r = (*r)[:n*width]
	return *r
}

// setProduct sets r = a·b.
func (r *rows) setProduct(a dense.Matrix, b rows) rows {
	dense.Gemm(false, false, 1, a, b.matrix(), 0, r.resize(a.Rows).matrix())
	return *r
}

// setKronecker sets each sample's column to a ⊗ b.
func (r *rows) setKronecker(a, b rows) rows {
	n := b.count()
	r.resize(a.count() * n)
	for i := range a.count() {
		for j := range n {
			dense.MulTo(r.at(i*n+j), a.at(i), b.at(j))
		}
	}
	return *r
}

// setSquare sets each sample's column to a·aᵀ, packed.
func (r *rows) setSquare(a rows) rows {
	r.resize(triangle(a.count()))
	for i := range a.count() {
		for j := range i + 1 {
			dense.MulTo(r.at(packed(i, j)), a.at(i), a.at(j))
		}
	}
	return *r
}

// setSymmetricProduct sets each sample's column to g·z, where g is packed and
// z is every stride-th row of its argument.
func (r *rows) setSymmetricProduct(g rows, layout [][]int, z rows, stride int) rows {
	r.resize(len(layout))
	for i, row := range layout {
		sumProducts(r.at(i), g, row, z, stride)
	}
	return *r
}

func triangle(n int) int { return n * (n + 1) / 2 }

func packed(i, j int) int { return triangle(max(i, j)) + min(i, j) }

// packedLayout lists where each row of a symmetric n × n matrix is stored.
func packedLayout(n int) [][]int {
	layout, all := make([][]int, n), make([]int, n*n)
	for i := range layout {
		layout[i] = all[i*n : (i+1)*n]
		for j := range n {
			layout[i][j] = packed(i, j)
		}
	}
	return layout
}

// firstRows lists 0 … n−1.
func firstRows(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// sumProductsGo sets dst = Σ_k a.at(pick[k]) · b.at(k·stride), sample by sample. pick must ascend.
func sumProductsGo(dst []float64, a rows, pick []int, b rows, stride int) {
	sum := (*[width]float64)(dst)
	clear(sum[:])
	for k, i := range pick {
		x, y := (*[width]float64)(a.at(i)), (*[width]float64)(b.at(k*stride))
		for l := range sum {
			sum[l] = math.FMA(x[l], y[l], sum[l])
		}
	}
}
