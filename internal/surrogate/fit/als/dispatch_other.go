//go:build !amd64 || noasm

package als

func sumProducts(dst []float64, a rows, pick []int, b rows, stride int) {
	sumProductsGo(dst, a, pick, b, stride)
}
