package verdict

import "math"

// Mesh is how far the solves are from those of the exact equation. All figures are relative.
type Mesh struct {
	Error      float64
	Quantities []MeshShift
}

// MeshShift is what the mesh does to a quantity's mean and standard deviation.
type MeshShift struct {
	Name      string
	Mean, Std float64
}

// ofStd is ofVariance for its root.
var ofStd = limits{0.05, 0.25}

// Errors that are alike are within this factor of each other.
const alike = 2

// WithMesh adds the mesh's error. Only the quantities are graded: an error of the whole field is mostly that of its
// slopes, and some per cent of that are usual. The surrogate's error is NaN if there is none.
func (v Verdict) WithMesh(mesh *Mesh, surrogate float64) Verdict {
	if math.IsNaN(surrogate) {
		v.say(Unmeasured, "The mesh's relative error is %s.", Percent(mesh.Error))
	} else {
		v.say(Unmeasured, "The mesh's relative error is %s, beside the surrogate's %s: for a better answer, spend "+
			"on %s.", Percent(mesh.Error), Percent(surrogate), SpendOn(mesh.Error, surrogate))
	}
	if len(mesh.Quantities) == 0 {
		return v
	}
	badness := func(q MeshShift) float64 { return max(q.Mean/ofSize.good, q.Std/ofStd.good) }
	worst := mesh.Quantities[0]
	for _, q := range mesh.Quantities {
		if badness(q) > badness(worst) {
			worst = q
		}
	}
	grade := ofSize.grade(worst.Mean)
	if other := ofStd.grade(worst.Std); other == Poor || grade == Good {
		grade = other
	}
	if grade == Good {
		grade = Unmeasured // it says nothing in favour of the rest
	}
	v.say(grade, "The mesh moves the mean of %q by %s, and its standard deviation by %s.",
		worst.Name, Percent(worst.Mean), Percent(worst.Std))
	return v
}

// SpendOn names what lowers the whole error, given its two parts.
func SpendOn(mesh, surrogate float64) string {
	switch {
	case mesh > alike*surrogate:
		return "a finer mesh"
	case surrogate > alike*mesh:
		return "more solves"
	}
	return "a finer mesh and more solves"
}

// WithoutMesh says that the solves have an error which nothing has measured.
func (v Verdict) WithoutMesh(hasMesh bool) Verdict {
	what := "The mesh's error is"
	if !hasMesh {
		what = "The solver's own error, such as its mesh's, is"
	}
	v.say(Unmeasured, "%s not measured. A discretization stage estimates it.", what)
	return v
}

// RelativeError is that of the surrogate by the best evidence, or NaN.
func (e Evidence) RelativeError() float64 {
	switch {
	case e.Tested.fresh() > 0:
		return e.Tested.Error
	case e.HeldOut != nil:
		return e.HeldOut.Error
	}
	return math.NaN()
}
