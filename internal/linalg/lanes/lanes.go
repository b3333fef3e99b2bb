// Package lanes does arithmetic on eight samples at once, one in each SIMD lane.
//
// Every kernel exists for AVX-512, for AVX2 with FMA, and in Go. The fastest
// that the processor has is chosen at start-up: GODEBUG=cpu.avx512f=off or
// cpu.avx2=off steps down, and the build tag noasm leaves only Go. All
// three round the same operations in the same order, so they give the same
// bits, and no lane ever affects another.
//
// The destination sets the length of an operation. Elementwise kernels may
// write to one of their operands. Lengths are checked, but the entries of an
// index list are checked only by the Go kernels: they must be in range.
package lanes

//go:generate go -C gen run . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg lanes

// Width is the number of samples in a batch.
const Width = 8

// Vec holds one quantity for each sample of a batch.
type Vec = [Width]float64

// Splat is x in every lane.
func Splat(x float64) Vec { return Vec{x, x, x, x, x, x, x, x} }

// Fill sets every lane of dst to x.
func Fill(dst []Vec, x float64) {
	v := Splat(x)
	for i := range dst {
		dst[i] = v
	}
}

// Spread sets every lane of dst[i] to x[i].
func Spread(dst []Vec, x []float64) { Combine(dst, x, nil, nil) }

// Add sets dst[i] = a[i] + b[i].
func Add(dst, a, b []Vec) { active.add(dst, first(a, len(dst)), first(b, len(dst))) }

// Sub sets dst[i] = a[i] − b[i].
func Sub(dst, a, b []Vec) { active.sub(dst, first(a, len(dst)), first(b, len(dst))) }

// Mul sets dst[i] = a[i]·b[i].
func Mul(dst, a, b []Vec) { active.mul(dst, first(a, len(dst)), first(b, len(dst))) }

// Div sets dst[i] = a[i]/b[i].
func Div(dst, a, b []Vec) { active.div(dst, first(a, len(dst)), first(b, len(dst))) }

// MulAdd sets dst[i] = a[i]·b[i] + c[i], rounded once.
func MulAdd(dst, a, b, c []Vec) {
	active.mulAdd(dst, first(a, len(dst)), first(b, len(dst)), first(c, len(dst)))
}

// Affine sets dst[i] = scale·a[i] + shift, rounded once.
func Affine(dst, a []Vec, scale, shift float64) { active.affine(dst, first(a, len(dst)), scale, shift) }

// Sqrt sets dst[i] = √a[i].
func Sqrt(dst, a []Vec) { active.sqrt(dst, first(a, len(dst))) }

// Abs sets dst[i] = |a[i]|.
func Abs(dst, a []Vec) { active.abs(dst, first(a, len(dst))) }

// Exp sets dst[i] = exp a[i], to about one unit in the last place. It
// overflows to +Inf, underflows to 0 and keeps NaN.
func Exp(dst, a []Vec) { active.exp(dst, first(a, len(dst)), &expTable) }

// Range sets lo and hi to each lane's least and greatest value. Both are NaN in
// a lane that holds a NaN or an infinity, and they are +Inf and −Inf if a is empty.
func Range(lo, hi *Vec, a []Vec) { active.extremes(lo, hi, a) }

// Combine sets dst[t] = base[t] + Σₘ modes[t·len(y)+m]·y[m].
func Combine(dst []Vec, base, modes []float64, y []Vec) {
	active.combine(dst, first(base, len(dst)), first(modes, len(dst)*len(y)), y)
}

// Gather sets dst[i] = src[index[i]].
func Gather(dst, src []Vec, index []int32) { active.gather(dst, src, first(index, len(dst))) }

// Linear is a sparse matrix that is the same in every lane. Row i has the terms
// Start[i] ≤ k < Start[i+1], and Start[0] is 0.
type Linear struct {
	Start, Index []int32
	Weight       []float64
}

// Apply sets dst[i] = Σₖ Weight[k]·x[Index[k]].
func (m *Linear) Apply(dst, x []Vec) {
	terms := int(m.Start[len(dst)])
	active.linear(dst, x, m.Start, first(m.Index, terms), first(m.Weight, terms))
}

// Bilinear is a list of sums of products. Row i has the terms
// Start[i] ≤ k < Start[i+1], and Start[0] is 0.
type Bilinear struct {
	Start []int32
	Pairs [][2]int32
}

// SubFrom sets dst[i] −= Σₖ a[Pairs[k][0]]·b[Pairs[k][1]].
func (m *Bilinear) SubFrom(dst, a, b []Vec) {
	active.bilinear(dst, a, b, m.Start, first(m.Pairs, int(m.Start[len(dst)])))
}

// first is s[:n], but does not reach into the capacity of s.
func first[T any](s []T, n int) []T { return s[:len(s):len(s)][:n] }
