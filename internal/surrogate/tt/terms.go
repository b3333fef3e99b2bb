package tt

import (
	"context"
	"fmt"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
)

// FromTerms returns the train of Σ_j coefficients[j,:] · Π_m p^m_{indices[j][m]}(y_m),
// where coefficients is terms × S, and its distance from that sum. It truncates as
// RoundKeepingMean does, and each core has only the degrees that the terms use.
//
// This is the TT-SVD from left to right. The columns of each unfolding are the
// distinct suffixes of the indices, so no matrix is wider than there are terms.
func FromTerms(ctx context.Context, indices [][]uint8, coefficients []float64, bases []poly.Basis,
	tolerance float64, maxRank int) (train *Train, discarded float64, err error) {
	if err := checkTerms(indices, coefficients, bases); err != nil {
		return nil, 0, err
	}
	outputs := len(coefficients) / len(indices)
	suffixes, columns := distinct(indices, 0)
	merged := dense.New(len(suffixes), outputs)
	for j, column := range columns {
		dense.Axpy(1, coefficients[j*outputs:(j+1)*outputs], dense.Row(merged, column))
	}
	if len(bases) == 0 {
		return Constant(merged.Data, nil), 0, nil
	}

	cuts := truncation{tolerance: tolerance, maxRank: maxRank, remaining: len(bases)}
	basis, rest := cuts.split(dense.Transpose(merged), dense.Row(merged, 0))
	train = &Train{Cores: []Core{{1, outputs, basis.Cols, basis.Data}}, Bases: slices.Clone(bases)}
	for range bases {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		var core Core
		core, rest, suffixes = peel(rest, suffixes, &cuts)
		train.Cores = append(train.Cores, core)
	}
	return train, cuts.discarded, nil
}

func checkTerms(indices [][]uint8, coefficients []float64, bases []poly.Basis) error {
	if len(indices) == 0 || len(coefficients) == 0 || len(coefficients)%len(indices) != 0 {
		return fmt.Errorf("%d coefficients do not make a row for each of %d terms", len(coefficients), len(indices))
	}
	if !dense.Finite(coefficients...) {
		return fmt.Errorf("a coefficient of the %d terms is not finite", len(indices))
	}
	for j, index := range indices {
		if len(index) != len(bases) {
			return fmt.Errorf("term %d has %d degrees for %d parameters", j, len(index), len(bases))
		}
		for m, k := range index {
			if int(k) >= bases[m].Size() {
				return fmt.Errorf("term %d has degree %d in parameter %d, whose polynomials end at degree %d",
					j, k, m+1, bases[m].Size()-1)
			}
		}
	}
	return nil
}

// distinct drops the first skip degrees of each index and numbers what is left.
// Number 0 is always the suffix of zeros, whose column carries the mean.
func distinct(indices [][]uint8, skip int) (suffixes [][]uint8, columns []int) {
	suffixes = [][]uint8{make([]uint8, len(indices[0])-skip)}
	numbers := map[string]int{string(suffixes[0]): 0}
	for _, index := range indices {
		number, known := numbers[string(index[skip:])]
		if !known {
			number = len(suffixes)
			numbers[string(index[skip:])] = number
			suffixes = append(suffixes, index[skip:])
		}
		columns = append(columns, number)
	}
	return suffixes, columns
}

// degreeBlock is the rows of an unfolding that belong to one degree. Few suffixes
// follow a degree above 0, so its nonzero columns are stored as q·r with a narrow q.
type degreeBlock struct {
	members []int // the columns of the previous unfolding that start with this degree
	q, r    dense.Matrix
	offset  int // r's first row in the unfolding
}

// peel splits the next core off rest, which has a column per suffix.
func peel(rest dense.Matrix, suffixes [][]uint8, cuts *truncation) (Core, dense.Matrix, [][]uint8) {
	var blocks []degreeBlock
	for j, suffix := range suffixes {
		for len(blocks) <= int(suffix[0]) {
			blocks = append(blocks, degreeBlock{})
		}
		blocks[suffix[0]].members = append(blocks[suffix[0]].members, j)
	}
	rows := 0
	for k := range blocks {
		blocks[k].gather(rest)
		blocks[k].offset = rows
		rows += blocks[k].r.Rows
	}
	shorter, columns := distinct(suffixes, 1)
	unfolding := dense.New(rows, len(shorter))
	for _, b := range blocks {
		for i := range b.r.Rows {
			row := dense.Row(unfolding, b.offset+i)
			for j, v := range dense.Row(b.r, i) {
				row[columns[b.members[j]]] = v
			}
		}
	}

	basis, next := unfolding, dense.Matrix{} // the last core is the unfolding itself
	if cuts.remaining > 0 {
		basis, next = cuts.split(unfolding, dense.Transpose(dense.Slice(unfolding, 0, rows, 0, 1)).Data)
	}
	core := NewCore(rest.Rows, len(blocks), basis.Cols)
	for k, b := range blocks {
		dense.Gemm(false, false, 1, b.q, dense.Slice(basis, b.offset, b.offset+b.r.Rows, 0, basis.Cols), 0,
			core.Slice(k))
	}
	return core, next, shorter
}

func (b *degreeBlock) gather(rest dense.Matrix) {
	b.r = dense.New(rest.Rows, len(b.members))
	for i := range rest.Rows {
		from, to := dense.Row(rest, i), dense.Row(b.r, i)
		for j, member := range b.members {
			to[j] = from[member]
		}
	}
	if len(b.members) < rest.Rows {
		b.q, b.r = dense.QR(b.r)
	} else {
		b.q = dense.Identity(rest.Rows, rest.Rows)
	}
}
