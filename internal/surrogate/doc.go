// Package surrogate holds the functions that stand in for a solver, and the fits that find them.
package surrogate
