package fit

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/scrutiny"
)

const (
	enoughHeldOut = 80   // folds are added until this many points are held out, or all
	leastGroups   = 3    // fewer cannot tell an error, and none that is held out may take more than its share
	maxHeldOut    = 1000 // more would sharpen the estimate by nothing that matters
)

// points are the distinct points of the samples. Repeats are merged, since a
// held-out sample whose twin was fitted would flatter the estimate.
type points struct {
	y       dense.Matrix
	weights []float64 // with mean 1
	of      []int     // each sample's point
	share   []float64 // each sample's part of its point's weight
	order   []int     // a seeded shuffle, with the points of a group side by side
	// groups labels related points, which are held out together. It is nil if each point stands alone.
	groups []int
	sizes  []int // of each group, by its label
	// entangled is set if the points are related, but in too few groups to hold any out.
	entangled bool
	folds     []fold
	held      []int // those of every fold, in turn
}

// fold is a split of the points into those that choose a model and those that judge it.
type fold struct{ train, held []int }

func groupPoints(j *job) points {
	m := len(j.bases)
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
			y = append(y, point...)
			p.weights = append(p.weights, 0)
		}
		p.of[i] = at
		p.share[i] = 1
		if j.Weights != nil {
			p.share[i] = max(j.Weights[i]/heaviest, leastWeight)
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
	if !j.Drawn && j.Weights == nil {
		p.groups = scrutiny.Related(j.Parameters, p.y)
	}
	wanted := p.putFirst(j.heldFirst)
	p.split(p.arrangeGroups(), j.Method == BlockASD, wanted)
	return p
}

// putFirst moves the groups of some samples to the front of the order, and counts them.
func (p *points) putFirst(samples []int) int {
	var first []int
	isFirst := map[int]bool{}
	for _, sample := range samples {
		if label := p.groupOf(p.of[sample]); !isFirst[label] {
			isFirst[label] = true
			first = append(first, label)
		}
	}
	p.order = append(first, slices.DeleteFunc(p.order, func(point int) bool { return isFirst[point] })...)
	return len(first)
}

// samples has one sample for each point.
func (p *points) samples() []int {
	samples := make([]int, len(p.weights))
	for sample, point := range slices.Backward(p.of) {
		samples[point] = sample
	}
	return samples
}

// arrangeGroups puts the points of each group side by side, and gives the end of each group that may be held out.
// Those that are too large for that come last.
func (p *points) arrangeGroups() (ends []int) {
	n := len(p.order)
	members := map[int][]int{}
	for _, i := range p.order {
		members[p.groupOf(i)] = append(members[p.groupOf(i)], i)
	}
	p.sizes = make([]int, n)
	var small, large []int
	for _, i := range p.order {
		// Each group takes the place of its label's point, so that a large one is no likelier to come early.
		group := members[i]
		p.sizes[i] = len(group)
		switch {
		case len(group) > max(1, n/leastGroups):
			large = append(large, group...)
		case len(group) > 0:
			small = append(small, group...)
			ends = append(ends, len(small))
		}
	}
	if p.groups != nil && len(ends) < leastGroups {
		p.groups, p.entangled = nil, true
		return p.arrangeGroups()
	}
	p.order = append(small, large...)
	return ends
}

// groupOf labels a point by one of its group's points.
func (p *points) groupOf(point int) int {
	if p.groups == nil {
		return point
	}
	return p.groups[point]
}

func (p *points) groupSize(point int) float64 { return float64(p.sizes[p.groupOf(point)]) }

// unrelated picks up to limit of the points, one from each group.
func (p *points) unrelated(among []int, limit int) (picked []int) {
	for _, i := range among {
		if p.groupOf(i) == i && len(picked) < limit {
			picked = append(picked, i)
		}
	}
	return picked
}

// split holds out a tenth of the groups, which have the given ends. Where that is too few to judge by it
// holds out further tenths in turn, unless once is set. The first wanted groups are among them.
func (p *points) split(ends []int, once bool, wanted int) {
	if len(p.order) == 1 {
		return
	}
	n := len(ends)
	size := min(max(1, n/10), maxHeldOut)
	if once {
		size = max(size, min(n/4, fewHeldOut), min(n/2, wanted))
	}
	for first := 0; first < min(n, max(enoughHeldOut, wanted)) && (first == 0 || !once); first += size {
		from, to := len(p.held), ends[min(n, first+size)-1]
		p.folds = append(p.folds, fold{train: slices.Concat(p.order[to:], p.order[:from]), held: p.order[from:to]})
		p.held = p.order[:to]
	}
}

func rowRange(a dense.Matrix, from, to int) dense.Matrix { return dense.Slice(a, from, to, 0, a.Cols) }

func squaredNorm(x []float64) float64 { return dense.Dot(x, x) }
