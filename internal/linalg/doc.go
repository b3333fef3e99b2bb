// Package linalg is dense and sparse linear algebra, and the kernels that work on a sample per SIMD lane.
package linalg
