// Package als minimises a quadratic loss over tensor trains, one core at a time.
// With weights w that sum to one, the loss is
//
//	Σ_i w_i · ( |u(y_i) − v_i|² + penalty · |∇u(y_i)|² ).
//
// The method is that of Holtz, Rohwedder and Schneider, "The alternating linear scheme for
// tensor optimization in the tensor train format" (2012).
//
// Without the penalty this is least squares on vector data. With it, and scalar
// data, it is an implicit Euler step of a diffusion.
//
// A [Stack] holds what the samples see to the left and right of one core. A sweep
// rewinds it and moves it from core 0 to the last core; [Refine] and [Adapt] solve
// for each core on the way, and other optimisers may take their own steps.
//
// Samples are stored in blocks of a fixed width, padded with weight zero. A block's
// matrices have a column per sample, and a symmetric matrix per sample is packed as
// the rows of its lower triangle. Sums run over fixed groups of blocks, so no
// result depends on the number of threads.
package als
