package mesh_test

import (
	"fmt"
	"log"

	"vmcpipe/internal/pde/mesh"
)

// Weights turn the vertex values of u = x1 + x2 into its integral over the unit square.
func Example() {
	m := mesh.Square(4)
	weights, err := m.IntegralWeights(mesh.All)
	if err != nil {
		log.Fatal(err)
	}
	integral := 0.0
	for v, x := range m.Nodes {
		integral += weights[v] * (x[0] + x[1])
	}
	fmt.Printf("%d triangles, integral %.4f\n", m.Cells.Len(), integral)
	// Output: 32 triangles, integral 1.0000
}
