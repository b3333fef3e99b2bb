package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
)

const (
	maxUnprojected = 64      // up to this many outputs are fitted as they are
	maxSpaceRank   = 2000    // no fit has more terms, so none needs more directions
	maxSpaceWords  = 1 << 26 // in the basis, and in the coordinates
	firstPrecision = 2e-6    // what a sample may lose, relative to the data's spread
	// roundoff is the part of a sample's norm that projecting cannot resolve.
	roundoff = 1e-14
)

// space holds the scaled data as coordinates in an orthonormal basis.
type space struct {
	basis       dense.Matrix // rank × S; no rows if the outputs are their own coordinates
	coordinates dense.Matrix // a row per point
	norms       []float64    // of those rows, kept away from 0
	loss        float64      // RMS of what the basis misses beyond rounding
	full        bool         // the basis has reached its limit
}

func rankLimit(n, s int) int { return min(n, s, maxSpaceRank, max(32, maxSpaceWords/max(n, s))) }

// project builds the basis in one pass: each block of samples adds the directions
// that it needs to be within precision of the spread, or well within the aim.
func project(ctx context.Context, j *job, precision, aim float64, progress meter) (*space, error) {
	s, n := j.Outputs, len(j.points.weights)
	limit, inverse := s, make([]float64, s)
	for k, scale := range j.survey.scales {
		inverse[k] = 1 / scale
	}
	var b basis
	if s > maxUnprojected {
		limit = rankLimit(j.n, s)
		b = newBasis(limit, s)
	}
	sp, all := &space{}, dense.New(n, limit)
	err := j.scan(ctx, func(first int, block dense.Matrix) error {
		progress.report(float64(first)/float64(j.n), "projecting")
		allowed, noise := make([]float64, block.Rows), make([]float64, block.Rows)
		for i := range block.Rows {
			row := dense.Row(block, i)
			dense.MulTo(row, row, inverse)
			norm := math.Sqrt(squaredNorm(row))
			noise[i] = roundoff * norm
			allowed[i] = max(noise[i], precision*j.survey.spread, aim/20*min(norm, j.survey.spread))
		}
		coordinates := block
		if s > maxUnprojected {
			coordinates = b.absorb(block, allowed)
			for i := range block.Rows {
				sp.loss += j.points.probability(first+i) * max(0, squaredNorm(dense.Row(block, i))-noise[i]*noise[i])
			}
		}
		for i := range block.Rows {
			dense.Axpy(j.points.share[first+i], dense.Row(coordinates, i), dense.Row(all, j.points.of[first+i])[:coordinates.Cols])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	sp.coordinates, sp.loss = all, math.Sqrt(sp.loss)
	if s > maxUnprojected {
		if b.rank == 0 { // the data are all zero
			b.store.Data[0], b.rank = 1, 1
		}
		sp.basis, sp.full = b.vectors(), b.rank == limit
		sp.coordinates = dense.Clone(dense.Slice(all, 0, n, 0, b.rank))
	}
	sp.norms = guardedNorms(sp.coordinates)
	return sp, nil
}

// limits tells whether the projection is a noticeable part of a model's error.
func (sp *space) limits(m *model) bool { return sp.loss > m.miss/3 }

// expand maps rows of coordinates to scaled outputs.
func (sp *space) expand(coordinates dense.Matrix) dense.Matrix {
	if sp.basis.Rows == 0 {
		return dense.Clone(coordinates)
	}
	return dense.Mul(coordinates, sp.basis)
}

func guardedNorms(a dense.Matrix) []float64 {
	norms := make([]float64, a.Rows)
	for i := range norms {
		norms[i] = math.Sqrt(squaredNorm(dense.Row(a, i)))
	}
	guard(norms)
	return norms
}

// guard raises norms that are near 0 to a hundredth of the median, so that a
// chance zero of the function does not decide a mean of relative errors.
func guard(norms []float64) {
	sorted := slices.Sorted(slices.Values(norms))
	largest := sorted[len(sorted)-1]
	floor := 1.0
	if largest > 0 {
		zeros, _ := slices.BinarySearch(sorted, roundoff*largest)
		floor = sorted[(zeros+len(sorted))/2] / 100
	}
	for i, norm := range norms {
		norms[i] = max(norm, floor)
	}
}

// basis is a growing set of orthonormal rows.
type basis struct {
	store dense.Matrix
	rank  int
}

func newBasis(limit, length int) basis { return basis{store: dense.New(limit, length)} }

func (b *basis) vectors() dense.Matrix { return rowRange(b.store, 0, b.rank) }

// absorb extends the basis until row i of block is within allowed[i] of its span,
// or it is full. It returns the rows' coordinates, and leaves their remainders in block.
func (b *basis) absorb(block dense.Matrix, allowed []float64) dense.Matrix {
	coordinates := dense.New(block.Rows, min(b.store.Rows, b.rank+block.Rows))
	for from := 0; ; {
		vectors, part := rowRange(b.store, from, b.rank), dense.Slice(coordinates, 0, block.Rows, from, b.rank)
		dense.Gemm(false, true, 1, block, vectors, 0, part)
		dense.Gemm(false, false, -1, part, vectors, 1, block)
		from = b.rank
		b.extend(block, allowed, coordinates.Cols-b.rank)
		if b.rank == from {
			return dense.Slice(coordinates, 0, block.Rows, 0, b.rank)
		}
	}
}

// extend adds up to room of the remainders' leading directions. Their Gram matrix
// resolves five digits, so absorb calls it again for the next five.
func (b *basis) extend(remainders dense.Matrix, allowed []float64, room int) {
	floors, largest, needed := make([]float64, remainders.Rows), 0.0, false
	for i := range floors {
		size := squaredNorm(dense.Row(remainders, i))
		largest, needed = max(largest, size), needed || size > allowed[i]*allowed[i]
	}
	if !needed || room == 0 {
		return
	}
	for i := range floors {
		floors[i] = max(allowed[i]*allowed[i], 1e-10*largest)
	}
	fresh := orthonormalRows(remainders, floors, room)
	// Rounding has left some of the old directions in the new. One that is mostly old is dropped.
	dense.Gemm(false, false, -1, dense.MulNT(fresh, b.vectors()), b.vectors(), 1, fresh)
	fresh = orthonormalRows(fresh, slices.Repeat([]float64{0.25}, fresh.Rows), room)
	dense.Copy(rowRange(b.store, b.rank, b.rank+fresh.Rows), fresh)
	b.rank += fresh.Rows
}

// orthonormalRows is Gram–Schmidt with pivoting, by the Cholesky factor of the
// Gram matrix. Row i is passed over once its squared norm is down to floors[i].
func orthonormalRows(a dense.Matrix, floors []float64, limit int) dense.Matrix {
	gram := dense.Gram(false, a)
	factor := dense.New(a.Rows, a.Rows) // a row per pivot
	var pivots []int
	for len(pivots) < limit {
		pivot, largest := -1, 0.0
		for i, floor := range floors {
			if size := dense.Row(gram, i)[i]; size > max(floor, largest) {
				pivot, largest = i, size
			}
		}
		if pivot < 0 {
			break
		}
		row := dense.Row(factor, len(pivots))
		floats.ScaleTo(row, 1/math.Sqrt(largest), dense.Row(gram, pivot))
		for i, v := range row {
			dense.Axpy(-v, row, dense.Row(gram, i))
		}
		clear(dense.Row(gram, pivot))
		pivots = append(pivots, pivot)
	}
	rows := gather(a, pivots)
	if k := len(pivots); k > 0 {
		l := gather(dense.Transpose(rowRange(factor, 0, k)), pivots)
		blas64.Trsm(blas.Left, blas.NoTrans, 1, blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: k, Stride: l.Stride, Data: l.Data}, rows)
	}
	return rows
}
