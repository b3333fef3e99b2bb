// Package dense is fast dense linear algebra: a matrix product with AVX2 and
// AVX-512 kernels, and the QR, eigenvalue and singular value decompositions
// built on it. The decompositions follow Golub and Van Loan, "Matrix Computations", and the
// product's blocking Goto and van de Geijn, "Anatomy of high-performance matrix multiplication".
//
// Importing the package also registers it with blas64.Use, so that gonum's mat,
// blas64 and lapack64 run on the same product.
//
// Matrices are row-major. Every kernel has a Go twin (build tag noasm, and other
// architectures) that adds in the same order, and no result depends on the
// number of threads. The decompositions leave their argument alone, and answer a
// matrix that is not finite with NaNs.
package dense
