// Package tt holds tensor trains of polynomial coefficients: their evaluation,
// algebra, rounding and exact statistics.
//
// The format, its rounding and the TT-SVD are from Oseledets, "Tensor-train decomposition" (2011).
//
// Core 0 runs over the outputs, and core m over the degrees of parameter m. The
// polynomials are orthonormal with p_0 = 1, so the Frobenius norm of the
// coefficients is the root mean square of the function, and the mean is the
// coefficient of degree 0. Methods leave their receiver alone unless they say
// otherwise, and are safe for concurrent use.
package tt

import (
	"errors"
	"fmt"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/expansion"
)

// Core is a Left × Size × Right array, row-major: entry (a, k, b) is Data[(a·Size+k)·Right+b].
type Core struct {
	Left, Size, Right int
	Data              []float64
}

// NewCore returns a core of zeros.
func NewCore(left, size, right int) Core {
	return Core{left, size, right, make([]float64, left*size*right)}
}

// Tall is the core as a (Left·Size) × Right matrix, sharing its storage.
func (c Core) Tall() dense.Matrix { return dense.View(c.Left*c.Size, c.Right, c.Data) }

// Wide is the core as a Left × (Size·Right) matrix, sharing its storage.
func (c Core) Wide() dense.Matrix { return dense.View(c.Left, c.Size*c.Right, c.Data) }

// Slice is the Left × Right matrix of degree k, sharing the core's storage.
func (c Core) Slice(k int) dense.Matrix {
	return dense.Slice(c.Wide(), 0, c.Left, k*c.Right, (k+1)*c.Right)
}

// timesLeft is the core with a multiplied onto its first index.
func (c Core) timesLeft(a dense.Matrix) Core {
	return Core{a.Rows, c.Size, c.Right, dense.Mul(a, c.Wide()).Data}
}

// timesRight is the core with a multiplied onto its last index.
func (c Core) timesRight(a dense.Matrix) Core {
	return Core{c.Left, c.Size, a.Cols, dense.Mul(c.Tall(), a).Data}
}

// Train is a vector-valued polynomial of M parameters,
//
//	u_s(y) = Σ_k Cores[0][0,s,:] · Cores[1][:,k_1,:] ⋯ Cores[M][:,k_M,0] · Π_m p^m_{k_m}(y_m),
//
// where p^m is Bases[m−1]. Cores[0] is 1 × S × r_0, and the last core has Right = 1. M may be 0.
type Train struct {
	Cores []Core
	Bases []poly.Basis

	// terms equals the cores after the first, and is far quicker to evaluate. It is nil unless it is known.
	terms *expansion.Expansion
}

// Constant returns the train of rank 1 that equals values everywhere.
func Constant(values []float64, bases []poly.Basis) *Train {
	t := &Train{Cores: []Core{{1, len(values), 1, slices.Clone(values)}}, Bases: slices.Clone(bases)}
	for range bases {
		t.Cores = append(t.Cores, Core{1, 1, 1, []float64{1}})
	}
	return t
}

// Validate checks the shapes, and that every number is finite. The other methods assume that it passes.
func (t *Train) Validate() error {
	if len(t.Cores) != len(t.Bases)+1 {
		return fmt.Errorf("the tensor train has %d cores for %d parameters; it needs one more than the parameters",
			len(t.Cores), len(t.Bases))
	}
	rank := 1
	for m, c := range t.Cores {
		err := c.validate(rank)
		if err == nil && m > 0 {
			err = t.Bases[m-1].Validate(c.Size)
		}
		if err != nil {
			return fmt.Errorf("core %d of the tensor train: %w", m, err)
		}
		rank = c.Right
	}
	if rank != 1 {
		return fmt.Errorf("the tensor train ends with rank %d, not 1", rank)
	}
	return nil
}

func (c Core) validate(left int) error {
	// The product is taken in floating point so that absurd sizes cannot wrap round.
	entries := float64(c.Left) * float64(c.Size) * float64(c.Right)
	switch {
	case c.Left != left:
		return fmt.Errorf("its left rank is %d, not %d", c.Left, left)
	case c.Size < 1 || c.Right < 1 || entries != float64(len(c.Data)):
		return fmt.Errorf("it is %d × %d × %d but holds %d numbers", c.Left, c.Size, c.Right, len(c.Data))
	case !dense.Finite(c.Data...):
		return errors.New("it holds a number that is not finite")
	}
	return nil
}

// Outputs is S, the length of the train's value.
func (t *Train) Outputs() int { return t.Cores[0].Size }

// Ranks lists the M inner ranks r_0 … r_{M−1}, r_0 being the size of the spatial basis.
func (t *Train) Ranks() []int {
	ranks := make([]int, len(t.Bases))
	for m, c := range t.Cores[1:] {
		ranks[m] = c.Left
	}
	return ranks
}

// Degrees lists the highest degree in each parameter.
func (t *Train) Degrees() []int {
	degrees := make([]int, len(t.Bases))
	for m, c := range t.Cores[1:] {
		degrees[m] = c.Size - 1
	}
	return degrees
}

// Clone copies the cores. The bases' recurrences, which nothing changes, are shared.
func (t *Train) Clone() *Train {
	c := t.shallow()
	for m := range c.Cores {
		c.Cores[m].Data = slices.Clone(c.Cores[m].Data)
	}
	return c
}

// shallow is a copy whose cores may be replaced, but not written to.
func (t *Train) shallow() *Train {
	return &Train{Cores: slices.Clone(t.Cores), Bases: slices.Clone(t.Bases)}
}
