// Package closedform offers a list of formulas as a solver.
package closedform

import (
	"context"
	"encoding/json"
	"fmt"

	"vmcpipe/internal/format/formula"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/model/solver"
)

// Output is a named formula. Its variables are the parameters, and then the outputs before it.
type Output struct {
	Name    string
	Formula *formula.Formula
}

// Solver evaluates the outputs in their order.
type Solver struct {
	parameters int
	outputs    []Output
	key        json.RawMessage
}

// New takes the parameters' names.
func New(parameters []string, outputs []Output) (*Solver, error) {
	var formulas [][2]string
	for _, o := range outputs {
		formulas = append(formulas, [2]string{o.Name, o.Formula.String()})
	}
	key, err := json.Marshal(map[string]any{"formulas": formulas, "parameters": parameters})
	return &Solver{parameters: len(parameters), outputs: outputs, key: key}, err
}

// Traits implements solver.Solver.
func (s *Solver) Traits() solver.Traits { return solver.Traits{Key: s.key} }

// Solve implements solver.Solver. It needs no policy: a sample fails alone, and would fail the same way again.
func (s *Solver) Solve(ctx context.Context, y []float64, _ solver.Policy, buffer []float64) (*solver.Solved, error) {
	solved := &solver.Solved{Width: len(s.outputs), Values: buffer[:0]}
	for _, o := range s.outputs {
		solved.Names = append(solved.Names, o.Name)
	}
	variables := make([]float64, s.parameters+len(s.outputs))
	for row := range len(y) / s.parameters {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		copy(variables[:s.parameters], y[row*s.parameters:])
		if cause := s.evaluate(variables); cause != "" {
			solved.Failures = append(solved.Failures, solver.Failure{Row: row, Cause: cause})
		}
		solved.Values = append(solved.Values, variables[s.parameters:]...)
	}
	return solved, nil
}

// evaluate sets the outputs, which follow the parameters in variables. It stops at the first that is not finite.
func (s *Solver) evaluate(variables []float64) (cause string) {
	for k, o := range s.outputs {
		value := o.Formula.Eval(variables[:s.parameters+k])
		if !dense.Finite(value) {
			return fmt.Sprintf("the formula %q gave %v", o.Name, value)
		}
		variables[s.parameters+k] = value
	}
	return ""
}
