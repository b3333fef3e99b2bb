package fit

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"vmcpipe/internal/dense"
)

const (
	enoughHeldOut = 80   // folds are added until this many points are held out, or all
	maxHeldOut    = 1000 // more would sharpen the estimate by nothing that matters
)

// points are the distinct points of the samples. Repeats are merged, since a
// held-out sample whose twin was fitted would flatter the estimate.
type points struct {
	y       dense.Matrix
	weights []float64 // with mean 1
	of      []int     // each sample's point
	share   []float64 // each sample's part of its point's weight
	order   []int     // a seeded shuffle
	folds   []fold
	held    []int // those of every fold, in turn
}

// fold is a split of the points into those that choose a model and those that judge it.
type fold struct{ train, held []int }

func groupPoints(j *job) points {
	m := len(j.Bases)
	p := points{of: make([]int, j.n), share: make([]float64, j.n)}
	known := make(map[string]int, j.n)
	y := make([]float64, 0, len(j.Y))
	var key []byte
	var total float64
	heaviest := 1.0
	if j.Weights != nil {
		heaviest = slices.Max(j.Weights)
	}
	for i := range j.n {
		point := j.Y[i*m : (i+1)*m]
		key = key[:0]
		for _, v := range point {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0)) // adding 0 turns −0 into 0
		}
		at, seen := known[string(key)]
		if !seen {
			at = len(p.weights)
			known[string(key)] = at
			y, p.weights = append(y, point...), append(p.weights, 0)
		}
		p.of[i], p.share[i] = at, 1
		if j.Weights != nil {
			p.share[i] = max(j.Weights[i]/heaviest, 1e-100)
		}
		p.weights[at] += p.share[i]
		total += p.share[i]
	}
	n := len(p.weights)
	for i, at := range p.of {
		p.share[i] /= p.weights[at]
	}
	for i := range p.weights {
		p.weights[i] *= float64(n) / total
	}
	p.y = dense.View(n, m, y)
	p.order = rand.New(rand.NewPCG(j.Seed, 0)).Perm(n)
	p.split(j.Method == BlockASD)
	return p
}

// split holds out a tenth of the points. Where that is too few to judge by it
// holds out further tenths in turn, unless once is set.
func (p *points) split(once bool) {
	n := len(p.order)
	if n == 1 {
		return
	}
	size := min(max(1, n/10), maxHeldOut)
	if once {
		size = max(size, min(n/4, 20))
	}
	for from := 0; from < min(n, enoughHeldOut) && (from == 0 || !once); from += size {
		to := min(n, from+size)
		p.folds = append(p.folds, fold{train: slices.Concat(p.order[to:], p.order[:from]), held: p.order[from:to]})
		p.held = p.order[:to]
	}
}

// gather returns some rows of a.
func gather(a dense.Matrix, rows []int) dense.Matrix {
	picked := dense.New(len(rows), a.Cols)
	for i, row := range rows {
		copy(dense.Row(picked, i), dense.Row(a, row))
	}
	return picked
}

func rowRange(a dense.Matrix, from, to int) dense.Matrix { return dense.Slice(a, from, to, 0, a.Cols) }

func squaredNorm(x []float64) float64 { return dense.Dot(x, x) }
