package fit

import (
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate"
)

// A result keeps up to mostKept of its held-out samples. Of a large field it keeps only keptValues values, but no
// fewer than leastKept samples, which still place the 95% quantile of an error.
const (
	leastKept, mostKept = 40, 400
	keptValues          = 1 << 20
)

func keptLimit(outputs int) int { return min(max(keptValues/outputs, leastKept), mostKept) }

// Kept are held-out samples, one of each group of related points, with the predictions of fits that had not seen them.
type Kept struct {
	Samples           []int        // their positions in the data
	Actual, Predicted dense.Matrix // a row of outputs for each
	// Independent is the number of groups in all the data.
	Independent int
	Tails       []surrogate.Tails // one entry, or each output's

	rows map[int]int // by point
}

// newKept has the predictions, and waits for the samples. It is nil if too few are independent to tell an error.
func newKept(j *job, sp *space, m *model) *Kept {
	p := &j.points
	points := p.unrelated(p.held, keptLimit(j.Outputs))
	if len(points) < leastGroups || p.entangled {
		return nil
	}
	k := &Kept{Samples: make([]int, len(points)), Actual: dense.New(len(points), j.Outputs),
		Independent: len(p.unrelated(p.order, len(p.order))), rows: map[int]int{}}
	for row, point := range points {
		k.rows[point] = row
	}
	k.Tails = m.outputTails
	if k.Tails == nil {
		k.Tails = []surrogate.Tails{m.tails}
	}
	var positions []int
	for position, point := range p.held {
		if _, isKept := k.rows[point]; isKept {
			positions = append(positions, position)
		}
	}
	k.Predicted = sp.expand(dense.Gather(m.predicted, positions))
	dense.ScaleColumns(k.Predicted, j.survey.scales)
	return k
}

// add takes a block of samples in their own units. Of a repeated point it keeps the last.
func (k *Kept) add(p *points, first int, block dense.Matrix) {
	if k == nil {
		return
	}
	for i := range block.Rows {
		if row, isKept := k.rows[p.of[first+i]]; isKept {
			k.Samples[row] = first + i
			copy(dense.Row(k.Actual, row), dense.Row(block, i))
		}
	}
}

// take replaces an output's predictions and tails by those of output from in another fit to the same points.
func (k *Kept) take(output int, other *Kept, from int) {
	if k == nil {
		return
	}
	k.Tails = slices.Repeat(k.Tails, k.Predicted.Cols/len(k.Tails))
	k.Tails[output] = other.Tails[from%len(other.Tails)]
	rows := min(k.Predicted.Rows, other.Predicted.Rows) // with fewer outputs the other may have kept more
	dense.Copy(dense.Slice(k.Predicted, 0, rows, output, output+1), dense.Slice(other.Predicted, 0, rows, from, from+1))
}
