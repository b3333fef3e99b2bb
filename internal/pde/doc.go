// Package pde goes from a mesh and an equation to solutions. Other groups see the solutions only through a space.
package pde
