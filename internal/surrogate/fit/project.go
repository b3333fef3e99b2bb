package fit

import (
	"context"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
)

const (
	maxUnprojected = 64      // up to this many outputs are fitted as they are
	maxSpaceRank   = 2000    // a field that needs more directions is beyond any fit
	maxSpaceWords  = 1 << 26 // in the basis, and in the coordinates
	firstPrecision = 2e-6    // what a sample may lose, relative to the data's spread
	// roundoff is the part of a sample's norm that projecting cannot resolve.
	roundoff = 1e-14
	// aimMargin keeps what a sample loses so far below the aim that it adds nothing to the error.
	aimMargin = 20
	// A projection that loses more than a third of a model's error adds over 5% to it, since the two add in squares.
	noticeableLoss = 3
	// gramResolution is the least squared norm, over the largest, that a Gram matrix resolves well.
	gramResolution = 1e-10
)

// space holds the scaled data as coordinates in an orthonormal basis.
type space struct {
	basis       dense.Matrix            // rank × S; no rows if the outputs are their own coordinates
	coordinates dense.Matrix            // a row per point
	norms       []float64               // of those rows, kept away from 0
	loss        float64                 // RMS of what the basis misses beyond rounding
	full        bool                    // the basis has reached its limit
	undo        func(rows dense.Matrix) // the transform, in place; nil if there is none
}

// precisionFor is that of a first attempt with n samples. Many samples fit so well that firstPrecision would often
// call for a second, and their search costs far more than a finer basis.
func precisionFor(n int) float64 {
	const many, finer = 6000, 16
	if n > many {
		return firstPrecision / finer
	}
	return firstPrecision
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
			allowed[i] = max(noise[i], precision*j.survey.spread, aim/aimMargin*min(norm, j.survey.spread))
		}
		coordinates := block
		if s > maxUnprojected {
			coordinates = b.absorb(block, allowed)
			for i := range block.Rows {
				lost := max(0, squaredNorm(dense.Row(block, i))-noise[i]*noise[i])
				sp.loss += j.points.probability(first+i) * lost
			}
		}
		for i := range block.Rows {
			point := dense.Row(all, j.points.of[first+i])[:coordinates.Cols]
			dense.Axpy(j.points.share[first+i], dense.Row(coordinates, i), point)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	sp.coordinates = all
	sp.loss = math.Sqrt(sp.loss)
	if s > maxUnprojected {
		if b.rank == 0 { // the data are all zero
			b.store.Data[0], b.rank = 1, 1
		}
		sp.basis = b.vectors()
		sp.full = b.rank == limit
		sp.coordinates = dense.Clone(dense.Slice(all, 0, n, 0, b.rank))
	}
	sp.norms = guardedNorms(sp.coordinates)
	return sp, nil
}

// limits tells whether the projection is a noticeable part of a model's error.
func (sp *space) limits(m *model) bool { return sp.loss > m.miss/noticeableLoss }

// expand maps rows of coordinates to scaled outputs.
func (sp *space) expand(coordinates dense.Matrix) dense.Matrix {
	outputs := dense.Clone(coordinates)
	if sp.basis.Rows > 0 {
		outputs = dense.Mul(coordinates, sp.basis)
	}
	if sp.undo != nil {
		sp.undo(outputs)
	}
	return outputs
}

func guardedNorms(a dense.Matrix) []float64 {
	norms := make([]float64, a.Rows)
	for i := range norms {
		norms[i] = math.Sqrt(squaredNorm(dense.Row(a, i)))
	}
	raiseSmallNorms(norms)
	return norms
}

// raiseSmallNorms raises norms that are near 0 to a hundredth of the median, so that a
// chance zero of the function does not decide a mean of relative errors.
func raiseSmallNorms(norms []float64) {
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
