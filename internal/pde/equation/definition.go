// Package equation turns a user's definition of a diffusion or convection-diffusion
// problem into a finite element solver.
//
// Coefficient, velocity and source take their values at the triangles' centroids,
// boundary values at the vertices, and fluxes at the midpoints of the edges.
package equation

import "strings"

// Definition is −∇·(k∇u) + β·∇u = f with its boundary conditions. Its strings are
// expressions in x1, x2, field and the parameters.
//
// Its JSON is part of cache keys. So the tags never change, and a new field is tagged omitzero.
type Definition struct {
	Convection bool   `json:"Convection"`
	Field      *Field `json:"Field"` // nil if there is none
	// Coefficient must cover the mesh. The source is 0 where none is given.
	Coefficient ByRegion  `json:"Coefficient"`
	Source      ByRegion  `json:"Source"`
	Velocity    [2]string `json:"Velocity"`
	// Boundary is by the name of the part; a part that is not named is insulated.
	// "all" is whatever else there is of the outer boundary. Nil means the value 0 all round.
	Boundary map[string]Condition `json:"Boundary"`
}

// ByRegion holds an expression for each named region. The key "" or "all" is the rest of the mesh.
type ByRegion map[string]string

// Condition gives u or, if Flux is set, the inflow k·∂u/∂n. A vertex on several
// parts with a value takes the mean of their distinct expressions.
type Condition struct {
	Flux       bool   `json:"Flux"`
	Expression string `json:"Expression"`
}

// Field is mean + Σₘ modeₘ·yₘ. It has either a Mode or a Covariance.
type Field struct {
	Parameters []int  `json:"Parameters"` // the positions of y1, y2, … among the parameters
	Mean       string `json:"Mean"`       // in x1, x2 and the parameters; empty means 0
	Mode       string `json:"Mode"`       // in m, x1, x2 and the constant parameters
	// A covariance's modes multiply the parameters shifted and scaled to mean 0 and
	// variance 1, so that Std is the field's own, whatever their distributions.
	Covariance string  `json:"Covariance"`
	Length     float64 `json:"Length"`
	Std        float64 `json:"Std"`
}

// Error is a fault in a Definition.
type Error struct {
	// Path leads to the setting by the names that users write, such as {"boundary", "top", "flux"}.
	Path []string
	Err  error
}

func (e *Error) Error() string { return strings.Join(e.Path, ".") + ": " + e.Err.Error() }

func (e *Error) Unwrap() error { return e.Err }
