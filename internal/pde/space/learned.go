package space

import (
	"errors"
	"fmt"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/linalg/sparse"
	"vmcpipe/internal/pde/mesh"
)

// ExpectMesh says that the solver's files may bring a mesh. It is part of the set-up.
func (s *Space) ExpectMesh() { s.expectsMesh = true }

// ExpectsMesh reports whether the solver's files may bring a mesh, or have brought one.
func (s *Space) ExpectsMesh() bool { return s.expectsMesh }

// WithLayout is the space once the outputs' layout is known, which id identifies. A sole field gets its mesh's norms.
// Outputs of several kinds have units of their own, which no norm joins. A mesh or a Gram matrix that the pipeline
// gives stands.
func (s *Space) WithLayout(l *Layout, id string) *Space {
	if s.size > 0 {
		return s
	}
	known := &Space{id: id, layout: l, expectsMesh: s.expectsMesh, quantities: s.quantities}
	if len(l.Parts) == 1 && l.Parts[0].OnMesh {
		known.size = l.Size()
		known.mesh = func() *mesh.Mesh { return l.Mesh }
	}
	return known
}

// Layout is nil unless the solver's files have told one.
func (s *Space) Layout() *Layout { return s.layout }

// Mixed reports whether the outputs are several series, fields and numbers.
func (s *Space) Mixed() bool { return s.layout != nil && len(s.layout.Parts) > 1 }

// components is the number of values at each node of a sole field.
func (s *Space) components() int {
	if s.layout == nil {
		return 1
	}
	return s.layout.Parts[0].Components
}

// forEachComponent applies a scalar field's matrix to each of a vector field's components.
func forEachComponent(a *sparse.Matrix, components int) *sparse.Matrix {
	if components == 1 {
		return a
	}
	var rows, columns []int32
	var values []float64
	stride := int32(components)
	for i := range int32(a.N) {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			for c := range stride {
				rows = append(rows, i*stride+c)
				columns = append(columns, a.Index[k]*stride+c)
				values = append(values, a.Value[k])
			}
		}
	}
	return sparse.FromTriplets(a.N*components, rows, columns, values)
}

// weights spreads a functional of one field or series over all the outputs.
func (l *Layout) weights(q Functional) ([]float64, error) {
	view, err := l.view(q.Of)
	if err != nil {
		return nil, err
	}
	own, err := q.plainWeights(view.Part.Count)
	if view.Part.OnMesh {
		own, err = q.weightsOn(l.Mesh)
	} else if err != nil && view.Part.Note != "" {
		err = fmt.Errorf("output %q has no mesh for it: %s", view.Part.Name, view.Part.Note)
	}
	if err != nil {
		return nil, err
	}
	weights := make([]float64, l.Size())
	for i, w := range own {
		weights[view.index(i)] = w
	}
	return weights, nil
}

// view finds a field or series by its name. Without one it is the only field on the mesh, or the only one at all.
func (l *Layout) view(name string) (View, error) {
	views := l.Views()
	if fields := l.fields(); name == "" && len(fields) == 1 {
		return fields[0], nil
	}
	var names []string
	for _, v := range views {
		if v.Name == name || name == "" && len(views) == 1 {
			return v, nil
		}
		names = append(names, v.Name)
	}
	switch {
	case names == nil:
		return View{}, errors.New("no output is a field or a series; use a formula")
	case name == "":
		return View{}, fmt.Errorf("there are several fields or series; add `of` with one of %s", suggest.List(names))
	}
	return View{}, fmt.Errorf("there is no field or series %q; %s", name, suggest.Hint(name, names))
}
