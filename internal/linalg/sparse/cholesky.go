package sparse

import (
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/linalg/lanes"
)

const (
	maxAsymmetry = 1e-10 // relative; a file's rounded digits explain this much
	pivotNoise   = 16    // rounding errors per unknown that a pivot of zero may have gathered
)

// Factor is L in PAPᵀ = LLᵀ, where P picks and orders the unknowns of a matrix A.
// Its methods may be called by several goroutines at once.
type Factor struct {
	// Size is the number of rows of A.
	Size int
	// Order[k] is the row of A that is the k-th unknown. Rows of zeros are left out.
	Order []int32
	// Column k has the entries Start[k] ≤ e < Start[k+1], the diagonal one first.
	// Index counts unknowns as Order does.
	Start, Index []int32
	Value        []float64
}

// Cholesky factors a symmetric matrix that is positive definite once its rows of
// zeros are left out. coords are the unknowns' positions, or nil. Errors count
// rows and columns from 1.
func Cholesky(a *Matrix, coords [][3]float64) (*Factor, error) {
	if err := checkSymmetric(a); err != nil {
		return nil, err
	}
	kept, inner := withoutZeros(a)
	var keptCoords [][3]float64
	if coords != nil {
		for _, i := range kept {
			keptCoords = append(keptCoords, coords[i])
		}
	}
	s, err := analyze(inner, keptCoords)
	if err != nil {
		return nil, err
	}
	f := &Factor{Size: a.N, Order: make([]int32, inner.N), Start: s.start, Index: s.index,
		Value: make([]float64, len(s.index))}
	for k, i := range s.order {
		f.Order[k] = kept[i]
	}
	// Panels are much faster where separators are planes. Other factors keep the rounding that stores have.
	if slices.ContainsFunc(coords, func(x [3]float64) bool { return x[2] != 0 }) {
		if panels, err := s.panels(inner); err == nil {
			panels.copyTo(f)
			return f, nil
		}
	}
	if err := f.eliminate(inner, s); err != nil {
		return nil, err
	}
	return f, nil
}

func checkSymmetric(a *Matrix) error {
	at := func(i, j int32) float64 {
		if k := a.Find(i, j); k >= 0 {
			return a.Value[k]
		}
		return 0
	}
	for i := range int32(a.N) {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			j, value := a.Index[k], a.Value[k]
			if math.IsNaN(value) || math.IsInf(value, 0) {
				return fmt.Errorf("the matrix has %g in row %d, column %d", value, i+1, j+1)
			}
			scale := math.Abs(value) + math.Sqrt(math.Abs(at(i, i)))*math.Sqrt(math.Abs(at(j, j)))
			if mirror := at(j, i); math.Abs(value-mirror) > maxAsymmetry*scale {
				return fmt.Errorf("the matrix is not symmetric: row %d, column %d is %g, but row %d, column %d is %g",
					i+1, j+1, value, j+1, i+1, mirror)
			}
		}
	}
	return nil
}

// withoutZeros drops the zero entries of a, and the rows and columns that have no others.
func withoutZeros(a *Matrix) (kept []int32, inner *Matrix) {
	for i := range int32(a.N) {
		if slices.ContainsFunc(a.Value[a.Start[i]:a.Start[i+1]], func(x float64) bool { return x != 0 }) {
			kept = append(kept, i)
		}
	}
	position := inverse(kept, a.N)
	inner = &Matrix{N: len(kept), Start: []int32{0}}
	for _, i := range kept {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			if j := position[a.Index[k]]; j >= 0 && a.Value[k] != 0 {
				inner.Index = append(inner.Index, j)
				inner.Value = append(inner.Value, a.Value[k])
			}
		}
		inner.Start = append(inner.Start, int32(len(inner.Index)))
	}
	return kept, inner
}

// eliminate computes each column from the earlier ones that have an entry in its row.
func (f *Factor) eliminate(a *Matrix, s *structure) error {
	// The last pivot of a singular matrix is the sum of the rounding errors in all its entries.
	noise := pivotNoise * float64(a.N) * 0x1p-52
	dense := make([]float64, a.N)
	// A finished column waits in a linked list for the row of its next entry.
	waiting := slices.Repeat([]int32{-1}, a.N)
	link := make([]int32, a.N)
	next := slices.Clone(f.Start)
	advance := func(j int32) {
		next[j]++
		if next[j] < f.Start[j+1] {
			i := f.Index[next[j]]
			link[j], waiting[i] = waiting[i], j
		}
	}
	for j := range int32(a.N) {
		for k := a.Start[s.order[j]]; k < a.Start[s.order[j]+1]; k++ {
			if i := s.position[a.Index[k]]; i >= j {
				dense[i] = a.Value[k]
			}
		}
		diagonal := dense[j]
		for waiting[j] >= 0 {
			p := waiting[j]
			waiting[j] = link[p]
			values := f.Value[next[p]:f.Start[p+1]]
			scale := values[0]
			for k, i := range f.Index[next[p]:f.Start[p+1]] {
				dense[i] -= scale * values[k]
			}
			advance(p)
		}
		switch pivot := dense[j]; {
		case diagonal > 0 && math.Abs(pivot) <= noise*diagonal:
			return fmt.Errorf("the matrix is singular, not positive definite: row %d depends on the others",
				f.Order[j]+1)
		case !(pivot > 0):
			return fmt.Errorf("the matrix is not positive definite: the pivot of row %d is %g", f.Order[j]+1, pivot)
		}
		root := math.Sqrt(dense[j])
		for k := f.Start[j]; k < f.Start[j+1]; k++ {
			f.Value[k], dense[f.Index[k]] = dense[f.Index[k]]/root, 0
		}
		advance(j)
	}
	return nil
}

// Forward sets each row of v to LᵀPu, so that |v|² = uᵀAu. Both are row-major:
// u has Size columns and v has len(Order).
func (f *Factor) Forward(u, v []float64) {
	n := len(f.Order)
	if n == 0 {
		return
	}
	transposed := lanes.Linear{Start: f.Start, Index: f.Index, Weight: f.Value}
	x := make([]lanes.Vec, n)
	for first, rows := 0, len(u)/f.Size; first < rows; first += lanes.Width {
		count := min(lanes.Width, rows-first)
		for k, i := range f.Order {
			for l := range count {
				x[k][l] = u[(first+l)*f.Size+int(i)]
			}
		}
		transposed.Apply(x, x) // entry k needs only the entries from k on
		for k := range x {
			for l := range count {
				v[(first+l)*n+k] = x[k][l]
			}
		}
	}
}

// Backward undoes Forward. The unknowns that were left out become 0.
func (f *Factor) Backward(v, u []float64) {
	clear(u)
	n := len(f.Order)
	if n == 0 {
		return
	}
	x := make([]lanes.Vec, n)
	for first, rows := 0, len(v)/n; first < rows; first += lanes.Width {
		count := min(lanes.Width, rows-first)
		for k := n - 1; k >= 0; k-- {
			sum := f.belowDiagonal(k, x)
			for l := range count {
				x[k][l] = (v[(first+l)*n+k] - sum[l]) / f.Value[f.Start[k]]
				u[(first+l)*f.Size+int(f.Order[k])] = x[k][l]
			}
		}
	}
}

// Dual sets each row of v to L⁻¹Pr, so that |v|² = rᵀA⁻¹r. The rows are those of Forward.
func (f *Factor) Dual(r, v []float64) {
	n := len(f.Order)
	x := make([]lanes.Vec, n)
	for first, rows := 0, len(r)/f.Size; first < rows; first += lanes.Width {
		count := min(lanes.Width, rows-first)
		for k, i := range f.Order {
			for l := range count {
				x[k][l] = r[(first+l)*f.Size+int(i)]
			}
		}
		for k := range x {
			for l := range count {
				x[k][l] /= f.Value[f.Start[k]]
				v[(first+l)*n+k] = x[k][l]
			}
			solved := x[k]
			for e := f.Start[k] + 1; e < f.Start[k+1]; e++ {
				for l, value := range solved {
					x[f.Index[e]][l] -= f.Value[e] * value
				}
			}
		}
	}
}

// belowDiagonal is the product of x and column k without its diagonal entry.
// The sums are separate variables so that they stay in registers.
func (f *Factor) belowDiagonal(k int, x []lanes.Vec) lanes.Vec {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	values := f.Value[f.Start[k]+1 : f.Start[k+1]]
	for e, i := range f.Index[f.Start[k]+1 : f.Start[k+1]] {
		w, y := values[e], &x[i]
		s0, s1, s2, s3 = s0+w*y[0], s1+w*y[1], s2+w*y[2], s3+w*y[3]
		s4, s5, s6, s7 = s4+w*y[4], s5+w*y[5], s6+w*y[6], s7+w*y[7]
	}
	return lanes.Vec{s0, s1, s2, s3, s4, s5, s6, s7}
}
