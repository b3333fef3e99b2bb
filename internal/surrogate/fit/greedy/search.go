package greedy

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"vmcpipe/internal/linalg/dense"
)

const (
	roundoff = 1e-15
	// collinear is the share of its squared norm that a candidate must keep once
	// it is orthogonalised against the chosen terms.
	collinear = 1e-9
)

// search holds the factorisation Φ = L·Q of the chosen terms' values.
type search struct {
	problem *Problem
	design  *design
	n       int
	caps    []int32 // highest degree per parameter

	terms     []term
	chosen    map[uint64]bool
	l, q      dense.Matrix
	z         dense.Matrix // Q · data
	residual  dense.Matrix // data − Qᵀ·z
	leverage  []float64
	variances []float64 // see noteVariances
	pool      pool

	rss, floor float64 // the residual's squared norm, and its level when it is rounding error
	spread     float64 // RMS of the data about their mean
	breadth    float64 // effective number of independent columns in the residual
	optimism   float64 // the log of the factor by which choosing has flattered the error
}

func termLimit(n int) int { return max(1, min(MaxTerms, n-1-n/10)) }

func newSearch(p *Problem, rows []int) *search {
	n, limit := len(rows), termLimit(len(rows))
	data := sketch(weighted(p, rows), p.Seed)
	s := &search{
		problem: p, design: newDesign(p, rows), n: n, chosen: map[uint64]bool{},
		l: dense.New(limit, limit), q: dense.New(limit, n), z: dense.New(limit, data.Cols),
		residual: data, leverage: make([]float64, n),
		floor: roundoff*roundoff*squaredNorm(data.Data) + math.SmallestNonzeroFloat64,
	}
	s.caps = p.caps()
	s.add([]term{nil})
	s.spread = math.Sqrt(s.rss / float64(n))
	return s
}

// sketch replaces many columns by maxSketch random combinations, which keep the
// norm of every combination of the rows to about a tenth.
func sketch(data dense.Matrix, seed uint64) dense.Matrix {
	if data.Cols <= maxSketch {
		return data
	}
	// Each leading column stays as it is: the data's bulk is in those.
	random := rand.New(rand.NewPCG(seed, 1))
	mix := dense.Identity(data.Cols, maxSketch)
	for i := maxSketch * maxSketch; i < len(mix.Data); i++ {
		mix.Data[i] = float64(2*random.IntN(2)-1) / math.Sqrt(maxSketch)
	}
	return dense.Mul(data, mix)
}

// run grows the set past its best size, and then goes back to that.
func (s *search) run(ctx context.Context, candidates pool) (Limits, error) {
	s.pool = candidates
	s.pool.empty()
	var limits Limits
	best, relative := s.criterion()
	bestSize, limit := len(s.terms), s.q.Rows
	// Screening is thorough when the search stalls. A glance now and then is needed
	// too, since on Sobol points a missing term's aliases keep the search busy.
	refreshAt, glanceAt, screenAt, stalled := 0, 0, 0, false
	for len(s.terms) < limit && s.rss > s.floor && len(s.terms) < bestSize+max(30, bestSize/4) {
		if err := ctx.Err(); err != nil {
			return limits, err
		}
		size := len(s.terms)
		if limits.Aim = size == bestSize && size > 1 && relative <= s.problem.Aim; limits.Aim {
			break
		}
		if s.problem.Progress != nil {
			s.problem.Progress(math.Pow(float64(size)/float64(limit), 2), size)
		}
		if size >= refreshAt {
			s.refresh()
			refreshAt = size + size/7
		}
		if stalled && size >= screenAt {
			s.screen(thorough)
			screenAt = size + size/2 + 5
		} else if size >= glanceAt {
			s.screen(glance)
			glanceAt = 2*size + 3
		}
		batch, screened := s.choose(min(max(1, size/10), limit-size))
		if len(batch) == 0 {
			if stalled {
				break
			}
			refreshAt, screenAt, stalled = 0, 0, true
			continue
		}
		s.add(batch)
		var value float64
		value, relative = s.criterion()
		if value < best-0.3 {
			if screenAt = 0; screened {
				glanceAt = 0
			}
		}
		if stalled = !(value < best); !stalled {
			best, bestSize = value, len(s.terms)
		}
	}
	limits.Terms = bestSize > MaxTerms*9/10 && limit == MaxTerms
	s.truncate(bestSize)
	return limits, nil
}

// criterion returns the log of the squared leave-one-out error with the
// selection's optimism put back, and the plain mean relative leave-one-out error.
func (s *search) criterion() (value, relative float64) {
	var sum, weights float64
	for i, miss := range s.leftOutMisses() {
		row := s.design.rows[i]
		sum += miss
		relative += s.design.roots[i] * math.Sqrt(miss) / s.problem.Norms[row]
		weights += s.problem.Weights[row]
	}
	sum += s.unseenError()
	if s.rss <= s.floor {
		sum = s.floor
	}
	return math.Log(sum) + s.optimism, relative / weights
}

// noise is the residual's variance per degree of freedom.
func (s *search) noise() float64 { return max(s.rss, s.floor) / float64(max(1, s.n-len(s.terms))) }

// chance is how far above its mean, in units of noise, the best score of e^surprise
// useless candidates lies. Each score is χ²(breadth)/breadth; this is a little under
// the usual tail bound for that, since the candidates are correlated.
func (s *search) chance(surprise float64) float64 {
	x := surprise / s.breadth
	return 0.85 * (2*x + 2*math.Sqrt(x)*(1-1/s.breadth))
}

// choose picks up to limit candidates, one by one, each orthogonalised against those before.
// It also tells whether one of them came from screening.
func (s *search) choose(limit int) (batch []term, screened bool) {
	noise := s.noise()
	merits := make([]float64, len(s.pool.members))
	var order []int
	for i, c := range s.pool.members {
		if c.usable() {
			merits[i] = s.pool.score(i)/noise - s.chance(c.surprise)
			order = append(order, i)
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(merits[b], merits[a]), a-b) })
	order = order[:min(len(order), 2*limit+12)]

	values, products := dense.New(len(order), s.n), dense.New(len(order), s.residual.Cols)
	for j, i := range order {
		copy(dense.Row(values, j), dense.Row(s.pool.values, i))
		copy(dense.Row(products, j), dense.Row(s.pool.products, i))
	}
	s.orthogonalize(values)
	gram, exposures := dense.Gram(false, values), s.exposures(values)

	var top float64
	for len(batch) < limit {
		pick, merit, gain := -1, math.Inf(-1), 0.0
		for j, i := range order {
			c, free := s.pool.members[i], dense.Row(gram, j)[j]
			if !(free > collinear*c.norm) {
				continue
			}
			score := squaredNorm(dense.Row(products, j)) / free
			if m := score/noise - exposures[j]*(1+s.chance(c.surprise)); m > merit && score >= top/4 {
				pick, merit, gain = j, m, score
			}
		}
		if pick < 0 {
			break
		}
		c := s.pool.members[order[pick]]
		s.optimism += s.chance(c.surprise) / float64(s.n-len(s.terms)-len(batch))
		batch, top, screened = append(batch, c.term), max(top, gain), screened || c.promise == 0
		eliminate(pick, gram, products)
	}
	return batch, screened
}

// exposures returns how much larger than on average the residual is where each
// row of values is large, and at least 1. A term that would only pass through an
// outlier scores high, but no higher than chance does at that exposure.
func (s *search) exposures(values dense.Matrix) []float64 {
	misses := make([]float64, s.n)
	for i := range misses {
		misses[i] = squaredNorm(dense.Row(s.residual, i)) * float64(s.n) / s.rss
	}
	exposures, product := make([]float64, values.Rows), make([]float64, s.n)
	for j := range exposures {
		row := dense.Row(values, j)
		dense.MulTo(product, row, misses)
		exposures[j] = max(1, math.Sqrt(dense.Dot(product, row)/squaredNorm(row)))
	}
	return exposures
}

// eliminate is a step of Gaussian elimination on the Gram matrix and its right-hand sides.
func eliminate(pivot int, gram dense.Matrix, sides ...dense.Matrix) {
	row := dense.Row(gram, pivot)
	for j := range gram.Rows {
		if j != pivot {
			factor := -row[j] / row[pivot]
			dense.Axpy(factor, row, dense.Row(gram, j))
			for _, side := range sides {
				dense.Axpy(factor, dense.Row(side, pivot), dense.Row(side, j))
			}
		}
	}
	clear(row)
}

// add extends the factorisation by block Gram–Schmidt, done twice.
func (s *search) add(batch []term) {
	from, to := len(s.terms), len(s.terms)+len(batch)
	values := dense.New(len(batch), s.n)
	s.design.fill(values, batch)
	fresh := rowRange(s.q, from, to)
	dense.Copy(fresh, values)
	for range 2 {
		s.orthogonalize(fresh)
		orthonormalize(fresh)
	}
	dense.Gemm(false, true, 1, values, topRows(s.q, to), 0, dense.Slice(s.l, from, to, 0, to))
	dense.Gemm(false, false, 1, fresh, s.residual, 0, rowRange(s.z, from, to))

	s.terms = append(s.terms, batch...)
	for _, t := range batch {
		s.chosen[t.key()] = true
		s.pool.remove(t.key())
	}
	s.deflate(from, to, -1)
	s.noteVariances(from, to)
}

// orthogonalize takes the chosen terms out of each row of values.
func (s *search) orthogonalize(values dense.Matrix) {
	q := topRows(s.q, len(s.terms))
	dense.Gemm(false, false, -1, dense.MulNT(values, q), q, 1, values)
}

func orthonormalize(a dense.Matrix) {
	for i := range a.Rows {
		row := dense.Row(a, i)
		for j := range i {
			dense.Axpy(-dense.Dot(row, dense.Row(a, j)), dense.Row(a, j), row)
		}
		blas64.Implementation().Dscal(len(row), 1/math.Sqrt(squaredNorm(row)), row, 1)
	}
}

// truncate keeps the first size terms.
func (s *search) truncate(size int) {
	for _, t := range s.terms[size:] {
		delete(s.chosen, t.key())
	}
	end := len(s.terms)
	s.terms = s.terms[:size]
	s.deflate(size, end, 1)
}

// deflate takes rows from:to of Q out of the residual and the candidates (sign −1), or puts them back (+1).
func (s *search) deflate(from, to int, sign float64) {
	q, z := rowRange(s.q, from, to), rowRange(s.z, from, to)
	dense.Gemm(true, false, sign, q, z, 1, s.residual)
	for j := range q.Rows {
		for i, v := range dense.Row(q, j) {
			s.leverage[i] -= sign * v * v
		}
	}
	s.pool.deflate(q, z, sign)
	s.rss = squaredNorm(s.residual.Data)
	s.breadth = breadth(s.residual)
}

// breadth estimates (tr Σ)²/tr Σ² for the covariance Σ of the rows: the mean
// squared cosine between two rows is its inverse.
func breadth(residual dense.Matrix) float64 {
	gram := dense.Gram(false, topRows(residual, min(residual.Rows, 48)))
	var sum, pairs float64
	for i := range gram.Rows {
		row := dense.Row(gram, i)
		for j := range i {
			if norms := row[i] * dense.Row(gram, j)[j]; norms > 0 {
				sum += row[j] * row[j] / norms
				pairs++
			}
		}
	}
	if sum == 0 {
		return 1
	}
	return max(1, min(pairs/sum, float64(residual.Cols)))
}

// solve returns the least-squares coefficients of weighted data on the chosen terms.
func (s *search) solve(data dense.Matrix) dense.Matrix {
	return s.backSubstitute(dense.Mul(topRows(s.q, len(s.terms)), data))
}

// backSubstitute overwrites z with L⁻ᵀ·z.
func (s *search) backSubstitute(z dense.Matrix) dense.Matrix {
	l := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: z.Rows, Stride: s.l.Stride, Data: s.l.Data}
	blas64.Trsm(blas.Left, blas.Trans, 1, l, z)
	return z
}

// sizes returns the norm of each chosen term's coefficients.
func (s *search) sizes() []float64 {
	coefficients := s.backSubstitute(dense.Clone(topRows(s.z, len(s.terms))))
	sizes := make([]float64, len(s.terms))
	for j := range sizes {
		sizes[j] = math.Sqrt(squaredNorm(dense.Row(coefficients, j)))
	}
	return sizes
}
