package model

import (
	"context"
	"fmt"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/kolmogorov"
)

const kolmogorovEquation = "kolmogorov"

// Kolmogorov is a backward Kolmogorov equation in the parameters x1 … xd.
type Kolmogorov struct {
	Parameters         []param.Parameter
	Potential, Initial *formula.Formula
	Sigma              float64
}

type kolmogorovProblem struct {
	Equation  string  `json:"equation" required:"true" enum:"kolmogorov" doc:"The backward Kolmogorov equation."`
	Dimension int     `json:"dimension" required:"true" min:"1" max:"128" doc:"The number of coordinates, x1 to xd."`
	Potential string  `json:"potential" required:"true" doc:"The confining potential V, an expression."`
	Sigma     float64 `json:"sigma" default:"1" above:"0" doc:"The strength of the noise."`
	Initial   string  `json:"initial" required:"true" doc:"The solution at time 0, an expression."`
}

func (p *kolmogorovProblem) load(m *Model, node *config.Node) (err error) {
	names := numbered("x", p.Dimension)
	for _, name := range names {
		m.Parameters = append(m.Parameters, param.Parameter{Name: name, Distribution: param.Equilibrium})
	}
	k := &Kolmogorov{Parameters: m.Parameters, Sigma: p.Sigma}
	k.Potential, err = formula.Parse(p.Potential, names)
	if err != nil {
		return node.At("potential").Errorf("%v", err)
	}
	k.Initial, err = formula.Parse(p.Initial, names)
	if err != nil {
		return node.At("initial").Errorf("%v", err)
	}
	if err := kolmogorov.CheckPotential(context.Background(), k.Potential.Eval, p.Dimension, p.Sigma); err != nil {
		return node.At("potential").Errorf("%v", err)
	}
	m.Kolmogorov = k
	m.Description = fmt.Sprintf("The backward Kolmogorov equation with V = %.200s, σ = %g and u₀ = %.200s",
		k.Potential, p.Sigma, k.Initial)
	return nil
}
