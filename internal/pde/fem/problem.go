// Package fem solves scalar elliptic equations with P1 finite elements on a
// triangle mesh, for many samples of their data.
//
// Samples are solved in batches of lanes.Width. A sample's solution depends
// neither on its place in a batch nor on the other samples. Whatever is the same
// for all samples is worked out once: the ordering, the pattern of the factors,
// the weights of the assembly and, if the matrix does not vary, its factors.
package fem

import (
	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/mesh"
)

// Equation is the kind of a Problem.
type Equation int

// The equations, with coefficient κ, velocity β and source f.
const (
	// Diffusion is −∇·(κ∇u) = f, with κ > 0.
	Diffusion Equation = iota
	// Convection is −∇·(κ∇u) + β·∇u = f, with κ > 0, stabilised by SUPG.
	Convection
	// Quasilinear is −∇·((κ+u)²∇u) = f, solved by a damped Newton iteration.
	Quasilinear
)

// Input is one datum of a Problem: a number for each triangle, vertex or edge.
// The zero Input is 0 everywhere.
type Input struct {
	// Values are the numbers, or nil for zeros. If the input varies, they are what
	// its slice of a Batch holds before a Sampler first writes to it.
	Values []float64
	// Varies says that the input depends on the sample, and that a Sampler supplies it.
	Varies bool
}

// Problem is an equation with its data. Boundary edges with neither a value nor a
// flux are insulated.
type Problem struct {
	Mesh     *mesh.Mesh
	Equation Equation
	// Parameters is the number of values that make up a sample.
	Parameters int

	// Coefficient, Source and Velocity are constant on each triangle.
	// Only Convection has a velocity.
	Coefficient, Source Input
	Velocity            [2]Input

	// Dirichlet lists the vertices where u is given, each once, and Value is u at each.
	// Every connected part of the mesh needs such a vertex.
	Dirichlet []int32
	Value     Input

	// Neumann lists edges by their vertices, and Flux is κ·∂u/∂n, constant on each.
	// The normal points outwards, so a positive flux flows in.
	Neumann [][2]int32
	Flux    Input

	// Guess is the value from which the Newton iteration of Quasilinear starts.
	Guess float64

	// NewSampler is called once for each worker, perhaps by several at once.
	// It may be nil if no input varies.
	NewSampler func() Sampler
}

// Sampler writes the inputs that vary for a batch of samples; y[m] is parameter m.
// One goroutine calls it at a time, and always with the same Batch. It reports a
// value that it cannot compute as NaN, which fails that sample alone.
type Sampler func(y []lanes.Vec, b *Batch)

// Batch holds the inputs that vary, in the order of the Problem's triangles,
// Dirichlet vertices and Neumann edges. The other slices are nil. The solver never
// writes to them, so a Sampler need only write the entries that change.
type Batch struct {
	Coefficient, Source []lanes.Vec
	Velocity            [2][]lanes.Vec
	Value, Flux         []lanes.Vec
}

// Failure is a sample that has no solution.
type Failure struct {
	// Row is the sample's position in the call to Solve.
	Row   int
	Cause string
}
