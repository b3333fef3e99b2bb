package fem_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/pde/mesh"
)

// With u = 0 on the left and right, −∇·(κ∇u) = 8 has the solution 4·x1·(1 − x1)/κ. Here κ is the parameter.
func Example() {
	m := mesh.Square(2)
	solver, err := fem.New(fem.Problem{
		Mesh:       m,
		Parameters: 1,
		Inputs: [fem.Roles]fem.Input{
			fem.Coefficient: {Varies: true},
			fem.Source:      {Values: slices.Repeat([]float64{8}, m.Cells.Len())},
		},
		Dirichlet: []int32{0, 3, 6, 2, 5, 8},
		NewSampler: func() fem.Sampler {
			return func(y []lanes.Vec, b *fem.Batch) {
				for t := range b[fem.Coefficient] {
					b[fem.Coefficient][t] = y[0]
				}
			}
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	const centre = 4
	size := len(m.Nodes)
	u := make([]float64, 2*size)
	failures, err := solver.Solve(context.Background(), []float64{1, 4}, u)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f and %.4f, %d failures\n", u[centre], u[size+centre], len(failures))
	// Output: 1.0000 and 0.2500, 0 failures
}
