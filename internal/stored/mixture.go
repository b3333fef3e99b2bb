package stored

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/kernel"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

const mixtureSchema = "mixture"

// The prefixes of the arrays' names. docs/artifacts.md lists them all.
const partPrefix, exponentialPrefix = "part", "exp"

// leastPolynomials are stored for each variable: the one of degree 1 scales it for a kernel.
const leastPolynomials = 2

func newMixture(f *surrogate.Mixture, parameters []param.Parameter, outputs []string) *schemas.Mixture {
	all := arrays{artifact: &schemas.Mixture{Parameters: parameters, Outputs: outputs}}
	// Group 0 is the plain sum, and group g is within exponential g.
	groups := [][]surrogate.Part{f.Parts}
	for _, e := range f.Exponentials {
		a := all.under(exponentialPrefix, len(groups))
		a.putVector("weights", e.Weights)
		a.putVector("low", e.Low)
		a.putVector("high", e.High)
		groups = append(groups, e.Parts)
	}
	var groupOfPart []float64
	for group, parts := range groups {
		for _, p := range parts {
			putPart(all.under(partPrefix, len(groupOfPart)), p)
			groupOfPart = append(groupOfPart, float64(group))
		}
	}
	all.putVector("group", groupOfPart)
	return all.artifact
}

func putPart(a arrays, part surrogate.Part) {
	switch p := part.(type) {
	case surrogate.TrainPart:
		size := leastPolynomials
		for m, core := range p.Train.Cores {
			a.put(fmt.Sprint("core", m), core.Data, core.Left, core.Size, core.Right)
			if m > 0 {
				size = max(size, core.Size)
			}
		}
		a.putNumber("mapped", asNumber(p.Laws != nil))
		putBases(a, p.Train.Bases, size)
	case surrogate.KernelPart:
		variables := len(p.Bases)
		a.putMatrix("basis", p.Basis)
		a.putMatrix("centres", p.Mean.Centres)
		a.putMatrix("coefficients", p.Mean.Coefficients)
		a.putVector("constant", p.Mean.Constant)
		a.putVector("rates", p.Mean.Rates)
		a.put("directions", p.Mean.Directions.Data, p.Mean.Directions.Rows, variables)
		a.putNumber("linear", p.Mean.Linear)
		a.putNumber("radial", float64(slices.Index(kernel.RadialShapes, p.Mean.Shape)))
		putBases(a, p.Bases, leastPolynomials)
	}
}

func asNumber(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

// putBases stores so many polynomials of each basis. Zeros fill the row of one that has fewer.
func putBases(a arrays, bases []poly.Basis, size int) {
	var origin, root, log, shift, scale []float64
	recurrenceA, recurrenceB := dense.New(len(bases), size), dense.New(len(bases), size)
	for m, basis := range bases {
		origin = append(origin, basis.Origin)
		root = append(root, float64(basis.Root))
		log = append(log, asNumber(basis.Log))
		shift = append(shift, basis.Shift)
		scale = append(scale, basis.Scale)
		copy(dense.Row(recurrenceA, m), basis.A)
		copy(dense.Row(recurrenceB, m), basis.B)
	}
	a.putVector("origin", origin)
	a.putVector("root", root)
	a.putVector("log", log)
	a.putVector("shift", shift)
	a.putVector("scale", scale)
	a.putMatrix("a", recurrenceA)
	a.putMatrix("b", recurrenceB)
}

func readMixture(data []byte) (*surrogate.Surrogate, schemas.Artifact, error) {
	artifact := &schemas.Mixture{}
	err := schemas.Decode(data, artifact)
	if err != nil {
		return nil, nil, err
	}
	all := arrays{artifact: artifact, err: &err}
	variables := param.NewMeasure(artifact.Parameters).Variables()
	f := &surrogate.Mixture{}
	outputs := anyLength
	for number, group := range all.vector("group", anyLength) {
		part, partOutputs := readPart(all.under(partPrefix, number), variables, outputs)
		outputs = partOutputs
		if int(group) == len(f.Exponentials)+1 {
			a := all.under(exponentialPrefix, int(group))
			f.Exponentials = append(f.Exponentials, surrogate.Exponential{Weights: a.vector("weights", outputs),
				Low: a.vector("low", outputs), High: a.vector("high", outputs)})
		}
		switch last := len(f.Exponentials); {
		case int(group) != last:
			return nil, nil, errors.New("the surrogate's parts are out of order")
		case last == 0:
			f.Parts = append(f.Parts, part)
		default:
			f.Exponentials[last-1].Parts = append(f.Exponentials[last-1].Parts, part)
		}
	}
	if outputs < 1 {
		err = cmp.Or(err, errors.New("the surrogate has no outputs"))
	}
	if err != nil {
		return nil, nil, err
	}
	return surrogate.New(artifact.Parameters, artifact.Outputs, f), artifact, nil
}

// readPart also gives the part's number of outputs.
func readPart(a arrays, variables []param.Parameter, outputs int) (surrogate.Part, int) {
	if a.has("centres") {
		part := readKernel(a, len(variables), outputs)
		return part, part.Basis.Rows
	}
	part := readTrain(a, variables, outputs)
	return part, part.Train.Cores[0].Size
}

func readKernel(a arrays, variables, outputs int) surrogate.KernelPart {
	basis := a.matrix("basis", outputs, anyLength)
	centres := a.matrix("centres", anyLength, variables)
	shape := kernel.RadialShapes[a.choice("radial", len(kernel.RadialShapes))]
	covariance := kernel.Covariance{Shape: shape, Rates: a.vector("rates", variables),
		Directions: a.matrix("directions", anyLength, variables), Linear: a.number("linear")}
	mean := &kernel.Mean{Covariance: covariance, Centres: centres,
		Coefficients: a.matrix("coefficients", centres.Rows, basis.Cols), Constant: a.vector("constant", basis.Cols)}
	return surrogate.KernelPart{Mean: mean, Bases: readBases(a, variables), Basis: basis}
}

func readTrain(a arrays, variables []param.Parameter, outputs int) surrogate.TrainPart {
	part := surrogate.TrainPart{Train: &tt.Train{Bases: readBases(a, len(variables))}}
	left, size := 1, outputs
	for m := range len(variables) + 1 {
		values, shape := a.get(fmt.Sprint("core", m), left, size, anyLength)
		part.Train.Cores = append(part.Train.Cores, tt.Core{Left: left, Size: shape[1], Right: shape[2], Data: values})
		left, size = shape[2], anyLength
	}
	*a.err = cmp.Or(*a.err, part.Train.Validate())
	if a.number("mapped") == 1 {
		for _, v := range variables {
			part.Laws = append(part.Laws, v.Law())
		}
	}
	return part
}

func readBases(a arrays, variables int) (bases []poly.Basis) {
	origin, root, log := a.vector("origin", variables), a.vector("root", variables), a.vector("log", variables)
	shift, scale := a.vector("shift", variables), a.vector("scale", variables)
	recurrenceA := a.matrix("a", variables, anyLength)
	recurrenceB := a.matrix("b", variables, recurrenceA.Cols)
	for m := range variables {
		b := dense.Row(recurrenceB, m)
		for len(b) > 1 && b[len(b)-1] == 0 {
			b = b[:len(b)-1]
		}
		variable := poly.Variable{Origin: origin[m], Root: int(root[m]), Log: log[m] == 1}
		bases = append(bases, poly.Basis{Variable: variable, Shift: shift[m], Scale: scale[m],
			A: dense.Row(recurrenceA, m)[:len(b)], B: b})
	}
	return bases
}
