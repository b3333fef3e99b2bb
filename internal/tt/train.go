package tt

import "vmcpipe/internal/poly"

// Core is a Left × Size × Right array, row-major: entry (a, k, b) is Data[(a·Size+k)·Right+b].
type Core struct {
	Left, Size, Right int
	Data              []float64
}

// Train is a vector-valued polynomial of M parameters,
//
//	u_s(y) = Σ_k Cores[0][0,s,:] · Cores[1][:,k_1,:] ⋯ Cores[M][:,k_M,0] · Π_m p^m_{k_m}(y_m),
//
// where p^m is Bases[m−1]. Cores[0] is 1 × S × r_0, and the last core has Right = 1.
type Train struct {
	Cores []Core
	Bases []poly.Basis
}
