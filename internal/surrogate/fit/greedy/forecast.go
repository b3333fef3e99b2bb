package greedy

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"vmcpipe/internal/linalg/dense"
)

// clues are what is known of a candidate before it joins a bulk search.
type clues [clueCount]float64

const (
	constantClue = iota
	promiseClue  // the log of its signal, as its neighbours foretell that
	scoreClue    // the log of its score over the noise
	gapClue      // the share of its divisors that are not chosen
	factorsClue  // the number of its parameters
	degreeClue   // its total degree
	clueCount
)

const (
	// memory is the weight that a round's lesson keeps in the next.
	memory = 0.5
	// firstGuess counts as much as guessWeight terms.
	guessWeight = 3
)

var firstGuess = clues{promiseClue: 0.5, scoreClue: 0.5}

// forecast predicts the log of a candidate's signal, its variance times its free norm over the noise, from its
// clues. It is a regression on the terms of past rounds, since problems differ: where a few samples in the tails hold
// the residual, scores say little, and where parameters interact strongly, promises do.
type forecast struct {
	normal  dense.Matrix
	side    clues
	weights clues
}

func newForecast() *forecast {
	return &forecast{normal: dense.New(clueCount, clueCount), weights: firstGuess}
}

func (f *forecast) signal(c clues) float64 { return math.Exp(floats.Dot(f.weights[:], c[:])) }

// learn takes a round's terms, with the signals that they have turned out to have.
func (f *forecast) learn(given []clues, signals []float64) {
	floats.Scale(memory, f.normal.Data)
	floats.Scale(memory, f.side[:])
	for j, c := range given {
		dense.Axpy(math.Log(max(signals[j], leastSignal)), c[:], f.side[:])
		for i, clue := range c {
			dense.Axpy(clue, c[:], dense.Row(f.normal, i))
		}
	}
	normal, weights := dense.Clone(f.normal), f.side
	for i := range weights {
		dense.Row(normal, i)[i] += guessWeight
		weights[i] += guessWeight * firstGuess[i]
	}
	if factor, ok := lapack64.Potrf(upper(normal)); ok {
		lapack64.Potrs(factor, dense.View(clueCount, 1, weights[:]))
		f.weights = weights
	}
}

func (b *bulk) cluesOf(c candidate, score float64) clues {
	key, gaps := c.term.key(), 0.0
	for _, f := range c.term {
		if !b.chosen[key-stride(f.parameter)] {
			gaps++
		}
	}
	return clues{
		constantClue: 1,
		promiseClue:  math.Log(max(c.promise*c.promise*c.free/b.noise, leastSignal)),
		scoreClue:    math.Log(max(score/b.noise, leastSignal)),
		gapClue:      gaps / float64(len(c.term)),
		factorsClue:  float64(len(c.term)),
		degreeClue:   float64(c.term.total()),
	}
}
