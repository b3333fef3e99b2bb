package fit

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"vmcpipe/internal/prob/scrutiny"
	"vmcpipe/internal/surrogate/fit/greedy"
)

// maxStandard bounds a parameter in units of its distribution's width, so that
// low powers of it stay finite.
const maxStandard = 1e12

// check validates the arguments, and fills in the count and the default method.
func (j *job) check() error {
	m := len(j.Parameters)
	j.OwnScales = j.OwnScales || j.Balance
	if j.Method == "" {
		j.Method = Auto
	}
	switch {
	case !slices.Contains([]string{Auto, Sparse, BlockASD, Kernel, Best}, j.Method):
		return fmt.Errorf("unknown method %q: use %s, %s, %s, %s or %s", j.Method, Auto, Sparse, BlockASD, Kernel, Best)
	case j.Transform != "" && j.Transform != Log:
		return fmt.Errorf("unknown transform %q: use %s, or none", j.Transform, Log)
	case j.Degree < 0 || j.MaxRank < 0:
		return fmt.Errorf("degree (%d) and max_rank (%d) cannot be negative", j.Degree, j.MaxRank)
	case !(j.Tolerance >= 0) || math.IsInf(j.Tolerance, 0):
		return fmt.Errorf("tolerance is %g: give a positive relative error, or none", j.Tolerance)
	case m == 0:
		return errors.New("no parameter varies, so there is nothing to fit")
	case j.Outputs < 1 || j.Scan == nil:
		return errors.New("the samples have no outputs to fit")
	case len(j.Y) == 0:
		return errors.New("there are no samples to fit")
	case len(j.Y)%m != 0:
		return fmt.Errorf("%d parameter values do not make rows of %d", len(j.Y), m)
	}
	j.n = len(j.Y) / m
	if j.Weights != nil && len(j.Weights) != j.n {
		return fmt.Errorf("there are %d weights for %d samples", len(j.Weights), j.n)
	}
	for i, w := range j.Weights {
		if !(w > 0) || math.IsInf(w, 0) {
			return fmt.Errorf("sample %d has weight %g: weights must be positive and finite", i, w)
		}
	}
	for k, parameter := range j.Parameters {
		basis := parameter.Basis()
		j.bases = append(j.bases, basis)
		if basis.Size() == 0 || len(basis.B) != basis.Size() {
			return fmt.Errorf("parameter %s has no polynomials", scrutiny.Name(j.Parameters, k))
		}
	}
	for i, y := range j.Y {
		if !(math.Abs(j.bases[i%m].Standard(y)) <= maxStandard) {
			return fmt.Errorf("parameter %s of sample %d is %g, which its distribution cannot give: correct the "+
				"value or the distribution", scrutiny.Name(j.Parameters, i%m), i/m, y)
		}
	}
	return nil
}

func name(names []string, k int) string {
	if k < len(names) {
		return strconv.Quote(names[k])
	}
	return strconv.Itoa(k + 1)
}

// sideBySide is how many of Best's large candidates may be in the works at once.
const sideBySide = 2

// MemoryBytes estimates the peak memory of Fit for n samples of m parameters and
// s outputs. It assumes data that do not compress, so it errs on the high side.
func MemoryBytes(n, m, s int, o Options) int64 {
	rank := int64(s)
	var basis int64
	if s > maxUnprojected {
		rank = int64(rankLimit(n, s))
		basis = rank * int64(s)
	}
	kept := min(rank, 500)
	if o.MaxRank > 0 {
		kept = min(kept, int64(o.MaxRank))
	}
	coordinates := int64(n) * rank
	bookkeeping := int64(n) * int64(2*m+12)
	blocks := 4 * int64(blockRows(s)) * int64(s)
	train := kept*int64(s) + 2*kept*kept*int64(min(m, 20))
	words := basis + coordinates + bookkeeping + blocks + train
	words += 6 * int64(min(n, keptLimit(s))) * int64(s) // as they are fitted, restored and encoded
	if o.Method == BlockASD {
		return 8*(words+int64(n)*int64(m)*100) + 32<<20
	}
	words += smoothedWords(n, int(rank))
	bytes := 8*words + greedy.MemoryBytes(n, int(rank)) + 32<<20
	if o.Method == Kernel || o.Method == Best {
		rows := int64(min(n, maxKernelRows))
		bytes += sideBySide * (8*3*rows*rows + greedy.MemoryBytes(n, 1))
	}
	return bytes
}
