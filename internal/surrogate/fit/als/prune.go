package als

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// significance is the number of standard errors by which the witness must confirm a part.
const significance = 2.5

// groupsPerDissenter says what "nearly all" groups are: by chance, 14 of 16 agree once in 500 times.
const groupsPerDissenter = 8

// pruner cuts the degrees and ranks that other samples do not confirm. A test on
// the fitted samples would not do: the sweeps bend new terms to a few outlying ones.
type pruner struct {
	witness    *Stack    // on samples that the sweeps do not see
	before     *tt.Train // the train before it grew
	negligible float64   // a gain in the loss that is never worth a part
}

// prune cuts the degree and then the right rank of core m, which minimises a loss with this Hessian.
func (p *pruner) prune(t *tt.Train, m int, hessian dense.Matrix) error {
	c := t.Cores[m]
	model := nested{hessian, c.Data}.mapped(swapping(c.Left, c.Size, c.Right))
	size, err := p.truncate(&model, c.Size, p.before.Cores[m].Size, func(x []float64) tt.Core {
		core := tt.NewCore(c.Left, c.Size, c.Right)
		swapping(c.Size, c.Left, c.Right)(core.Data, x)
		return core
	})
	if err != nil {
		return err
	}
	model = model.mapped(swapping(size, c.Left, c.Right))
	c.Size, c.Data = size, model.x
	t.Cores[m] = c
	if c.Right == 1 {
		return nil
	}

	vt := dense.SVD(c.Tall(), 0, 0).Vt
	rows := c.Left * c.Size
	if vt.Rows == 0 {
		vt = dense.Identity(1, c.Right)
	}
	model = model.mapped(func(to, from []float64) {
		dense.Gemm(false, true, 1, vt, dense.View(rows, c.Right, from), 0, dense.View(vt.Rows, rows, to))
	}).leading(vt.Rows * rows)
	rank, err := p.truncate(&model, vt.Rows, p.before.Cores[m].Right, func(x []float64) tt.Core {
		core := c
		core.Data = dense.MulTN(dense.View(vt.Rows, rows, x), vt).Data
		return core
	})
	if err != nil {
		return err
	}
	t.Cores[m].Right, t.Cores[m].Data = rank, dense.Transpose(dense.View(rank, rows, model.x)).Data
	next := &t.Cores[m+1]
	next.Left, next.Data = rank, dense.Mul(dense.Slice(vt, 0, rank, 0, vt.Cols), next.Wide()).Data
	return nil
}

// truncate reads the model's unknowns as equal parts and keeps those up to the last one that is
// confirmed, at least the first. The first old parts were there before; core undoes the model's ordering.
//
// With H = UᵀU, each part of U·x is what that part adds to the best fit by the parts before it.
func (p *pruner) truncate(model *nested, parts, old int, core func(x []float64) tt.Core) (kept int, err error) {
	u, err := factorize(model.hessian)
	if err != nil {
		return 0, err
	}
	whitened := slices.Clone(model.x)
	length := len(model.x) / parts
	blas64.Trmv(blas.NoTrans, u.Triangular, vector(whitened))
	span := func(from, to int) []float64 {
		x := make([]float64, len(whitened))
		copy(x[from*length:], whitened[from*length:to*length])
		blas64.Trsv(blas.NoTrans, u.Triangular, vector(x))
		return x
	}
	var descents dense.Matrix // the witness's, by group, at a fit without the part under test
	for kept = parts; kept > 1; kept-- {
		if part := whitened[(kept-1)*length : kept*length]; dense.Dot(part, part) <= p.negligible {
			continue
		}
		if descents.Rows == 0 || kept <= old {
			descents = p.witness.residuals(core(span(0, min(kept-1, old))), true)
		}
		slopes := dense.MulNT(dense.View(1, descents.Cols, core(span(kept-1, kept)).Data), descents).Data
		if confirms(slopes) {
			break
		}
	}
	*model = nested{model.hessian, span(0, kept)}.leading(kept * length)
	return kept, nil
}

// confirms says whether the groups agree that the loss falls: in the mean, or nearly
// all of them, since one sample far in a tail can swamp the mean at a high degree.
func confirms(slopes []float64) bool {
	mean, std := stat.MeanStdDev(slopes, nil)
	against := floats.Count(func(slope float64) bool { return slope <= 0 }, slopes)
	return mean*math.Sqrt(float64(len(slopes))) > significance*std || against <= len(slopes)/groupsPerDissenter
}

// nested is a solved local problem, ordered so that its leading unknowns make the smaller models.
type nested struct {
	hessian dense.Matrix
	x       []float64
}

func (n nested) leading(count int) nested {
	return nested{dense.Clone(dense.Slice(n.hessian, 0, count, 0, count)), n.x[:count]}
}

// mapped applies an orthogonal change of unknowns.
func (n nested) mapped(change func(to, from []float64)) nested {
	eachRow := func(a dense.Matrix) dense.Matrix {
		b := dense.New(a.Rows, a.Cols)
		for i := range a.Rows {
			change(dense.Row(b, i), dense.Row(a, i))
		}
		return b
	}
	return nested{eachRow(dense.Transpose(eachRow(n.hessian))), eachRow(dense.View(1, len(n.x), n.x)).Data}
}

// swapping exchanges the first two indices of an outer × middle × inner array.
func swapping(outer, middle, inner int) func(to, from []float64) {
	return func(to, from []float64) {
		for i := range outer {
			for j := range middle {
				copy(to[(j*outer+i)*inner:][:inner], from[(i*middle+j)*inner:])
			}
		}
	}
}
