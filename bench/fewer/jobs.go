//go:build linux

package main

import "fmt"

// problem is the start of a pipeline, and what the methods need to know of it.
type problem struct {
	name, text              string
	loss                    string
	coarseMesh, coarseCount int
	tests                   int
}

func preset(name string) problem {
	p := problem{name: name, text: fmt.Sprintf("problem: {preset: %s, mesh: 48}", name), loss: "energy",
		coarseMesh: 24, coarseCount: 4000, tests: 500}
	if name == "convection" {
		p.loss = "residual"
	}
	return p
}

var cube = problem{name: "cube", loss: "energy", coarseMesh: 12, coarseCount: 2000, tests: 48, text: `
parameters: [{name: y, size: 12, distribution: uniform, min: -1, max: 1}]
problem:
  equation: diffusion
  dimension: 3
  mesh: 32
  field: {parameters: y, covariance: matern52, length: 0.7, std: 0.3}
  coefficient: exp(field)
  source: 1`}

var many = problem{name: "many", text: "problem: {preset: lognormal, mesh: 24}", tests: 500}

type job struct {
	problem
	method string // plain, loss or coarse
	solves int
}

func (j job) name() string { return fmt.Sprintf("%s %s %d", j.problem.name, j.method, j.solves) }

func jobs() (all []job) {
	add := func(p problem, method string, counts ...int) {
		for _, solves := range counts {
			all = append(all, job{p, method, solves})
		}
	}
	for _, name := range []string{"affine", "lognormal", "cookies", "convection"} {
		for _, method := range []string{"plain", "loss", "coarse"} {
			add(preset(name), method, 200)
		}
	}
	add(cube, "plain", 50, 200, 800, 3200)
	add(cube, "loss", 50, 100, 200)
	add(cube, "coarse", 50, 100, 200)
	add(many, "plain", 2000, 4000, 10_000, 20_000)
	return all
}

func (j job) pipeline(seed int) string {
	settings := map[string]string{"loss": ", loss: " + j.loss, "coarse": ", coarse: cheap"}
	text := fmt.Sprintf(`%s
stages:
  few: {kind: sample, count: %d, seed: %d}
  solved: {kind: solve, from: few}
  h1: {kind: orthogonalize, from: solved}
  surrogate: {kind: reconstruct, from: h1%s}
  test: {kind: sample, count: %d, method: random, seed: 99}
  truth: {kind: solve, from: test}
  errors: {kind: validate, from: surrogate, against: truth}
`, j.text, j.solves, seed, settings[j.method], j.tests)
	if j.method == "coarse" {
		text += fmt.Sprintf(`  many: {kind: sample, count: %d, seed: %d}
  cheap: {kind: solve, from: many, problem: {mesh: %d}}
`, j.coarseCount, seed, j.coarseMesh)
	}
	return text
}
