// Package prob is probability: distributions and their polynomials, drawing points, and estimates from samples.
package prob
