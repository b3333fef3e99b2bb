package poly

import "vmcpipe/internal/linalg/dense"

// Rule is the Gauss quadrature of a basis's distribution, with as many nodes as the basis has polynomials.
type Rule struct {
	Nodes []float64 // in the standard variable
	// Weighted has weight·p_k at each node, in row k. So row 0 is the weights, and Weighted·f the coefficients of f.
	Weighted dense.Matrix
}

// Gauss finds the nodes as the eigenvalues of the recurrence's matrix (Golub and Welsch, 1969). The weights are
// 1/Σ_k p_k², which unlike the eigenvectors keeps the digits of the tiny ones.
func (b Basis) Gauss() Rule {
	n := b.Size()
	jacobi := dense.New(n, n)
	for k := range n {
		dense.Row(jacobi, k)[k] = b.A[k]
		if k > 0 {
			dense.Row(jacobi, k)[k-1] = b.B[k]
			dense.Row(jacobi, k-1)[k] = b.B[k]
		}
	}
	nodes, _ := dense.EigenSym(jacobi)
	standard := b.InStandard()
	byNode := dense.New(n, n)
	values := make([]float64, n)
	for q, node := range nodes {
		standard.Eval(node, values)
		dense.Axpy(1/dense.Dot(values, values), values, dense.Row(byNode, q))
	}
	return Rule{Nodes: nodes, Weighted: dense.Transpose(byNode)}
}
