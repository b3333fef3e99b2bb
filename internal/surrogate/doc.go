// Package surrogate holds the functions that stand in for a solver, and takes statistics of them.
//
// A Function is one class of model, and a Surrogate is a Function with the parameters that it takes. Stages work on
// a Surrogate, and so on every class. The packages below are the classes (tt, kernel) and the fits that find them.
package surrogate
