package lanes

import "math"

// The kernels of preconditioned iterations, and their definitions in Go.

// Dot sets sum = Σ a[i]·b[i].
func Dot(sum *Vec, a, b []Vec) { active.dot(sum, a, first(b, len(a))) }

// ScaleAdd sets dst[i] = dst[i]·s + a[i].
func ScaleAdd(dst, a []Vec, s *Vec) { active.scaleAdd(dst, first(a, len(dst)), s) }

// ApplyAt sets x[rows[i]] = Σₖ Weight[k]·x[Index[k]], row after row, so that each sees the results of those before.
func (m *Linear) ApplyAt(x []Vec, rows []int32) {
	terms := int(m.Start[len(rows)])
	active.linearAt(x, x, rows, m.Start, first(m.Index, terms), first(m.Weight, terms))
}

// Symmetric sets dst = A·x. Row i of A's lower triangle is a[start[i]:start[i+1]], in the columns that index lists
// at the same positions, and ends with the diagonal entry.
func Symmetric(dst, a, x []Vec, start, index []int32) {
	entries := int(start[len(dst)])
	active.symmetric(dst, first(a, entries), first(x, len(dst)), start, first(index, entries))
}

// PanelForward sets x[rows[r]] −= Σₖ panel[r][k]·block[k]. A panel is Width columns of a matrix that is the same in
// every lane, so each of its Vecs is a row.
func PanelForward(x, panel []Vec, rows []int32, block *[Width]Vec) {
	active.panelForward(x, panel, first(rows, len(panel)), block)
}

// PanelBackward sets block[k] −= Σᵣ panel[r][k]·x[rows[r]].
func PanelBackward(x, panel []Vec, rows []int32, block *[Width]Vec) {
	active.panelBackward(x, panel, first(rows, len(panel)), block)
}

func dotGo(sum *Vec, a, b []Vec) {
	*sum = Vec{}
	for i := range a {
		addProduct(sum, &a[i], &b[i])
	}
}

func scaleAddGo(dst, a []Vec, s *Vec) {
	for i := range dst {
		for l := range Width {
			dst[i][l] = math.FMA(dst[i][l], s[l], a[i][l])
		}
	}
}

func linearAtGo(dst, x []Vec, rows, start, index []int32, weight []float64) {
	for i, row := range rows {
		linearGo(dst[row:row+1], x, start[i:], index, weight)
	}
}

func symmetricGo(dst, a, x []Vec, start, index []int32) {
	for i := range dst {
		var sum Vec
		diagonal := start[i+1] - 1
		for k := start[i]; k < diagonal; k++ {
			addProduct(&sum, &a[k], &x[index[k]])
			addProduct(&dst[index[k]], &a[k], &x[i])
		}
		addProduct(&sum, &a[diagonal], &x[i])
		dst[i] = sum
	}
}

func panelForwardGo(x, panel []Vec, rows []int32, block *[Width]Vec) {
	for r := range panel {
		for k, weight := range &panel[r] {
			addWeighted(&x[rows[r]], -weight, &block[k])
		}
	}
}

func panelBackwardGo(x, panel []Vec, rows []int32, block *[Width]Vec) {
	for r := range panel {
		for k, weight := range &panel[r] {
			addWeighted(&block[k], -weight, &x[rows[r]])
		}
	}
}

func addProduct(sum, a, b *Vec) {
	for l := range Width {
		sum[l] = math.FMA(a[l], b[l], sum[l])
	}
}
