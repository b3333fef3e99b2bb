// Package formula evaluates the arithmetic expressions that users write.
//
// The text is parsed by expr-lang/expr and translated into a small tree in
// which every value is a float64. A condition is 1 or 0, or NaN if it compares
// a NaN, so that no branch is taken on an undefined value in silence.
package formula

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Formula is a compiled expression. It is safe for concurrent use.
type Formula struct {
	root      *node
	variables []string
	used      []bool
	eval      evaluator
}

// node is an operation on its arguments or, with a nil op, a variable or a number.
type node struct {
	op       *operation
	args     []*node
	variable int // a position in Formula.variables, or noVariable
	value    float64
	name     string // of a variable or a named constant
}

const noVariable = -1

func number(value float64) *node { return &node{variable: noVariable, value: value} }

func apply(op *operation, args ...*node) *node {
	return &node{op: op, args: args, variable: noVariable}
}

// Eval is the formula's value. values has an entry for each variable given to Parse, in that order.
func (f *Formula) Eval(values []float64) float64 { return f.eval(values) }

// Uses reports whether the variable occurs in the formula.
func (f *Formula) Uses(name string) bool {
	i := slices.Index(f.variables, name)
	return i >= 0 && f.used[i]
}

// Fix returns the formula with some variables replaced by numbers. It takes the same list of values.
func (f *Formula) Fix(values map[string]float64) *Formula {
	fixed := &Formula{variables: f.variables, used: make([]bool, len(f.used))}
	var substitute func(n *node) *node
	substitute = func(n *node) *node {
		if n.variable != noVariable {
			if value, ok := values[n.name]; ok {
				return &node{variable: noVariable, value: value, name: n.name}
			}
			fixed.used[n.variable] = true
		}
		if n.op == nil {
			return n
		}
		args := make([]*node, len(n.args))
		for i, arg := range n.args {
			args[i] = substitute(arg)
		}
		return apply(n.op, args...)
	}
	fixed.root = substitute(f.root)
	fixed.eval, _ = compile(fixed.root)
	return fixed
}

// Mean is the average of formulas that were parsed with the same variables.
func Mean(formulas []*Formula) *Formula {
	sum := *formulas[0]
	for _, f := range formulas[1:] {
		sum.root = apply(add, sum.root, f.root)
	}
	if len(formulas) > 1 {
		sum.root = apply(divide, sum.root, number(float64(len(formulas))))
	}
	return sum.Fix(nil) // compiles it
}

// reserved are the words that the parser never reads as names.
var reserved = []string{
	"and", "or", "not", "in", "let", "true", "false", "nil", "matches", "contains", "startsWith", "endsWith",
}

// CheckName says why a formula could not refer to a variable of this name, if so.
func CheckName(name string) error {
	if slices.Contains(reserved, name) {
		return fmt.Errorf("%q is a reserved word in expressions; choose another name", name)
	}
	first := strings.IndexFunc(name, func(r rune) bool { return r == '_' || unicode.IsLetter(r) })
	other := strings.IndexFunc(name, func(r rune) bool {
		return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	if first != 0 || other >= 0 {
		return fmt.Errorf("%q cannot be used in an expression: a name has only letters, digits and _, and starts "+
			"with no digit", name)
	}
	return nil
}

type evaluator func(values []float64) float64

// compile turns a tree into closures. What uses no variable is evaluated here, once.
func compile(n *node) (eval evaluator, constant bool) {
	if n.op == nil {
		if i := n.variable; i != noVariable {
			return func(v []float64) float64 { return v[i] }, false
		}
		return func([]float64) float64 { return n.value }, true
	}
	var args [3]evaluator
	constant = true
	for i, arg := range n.args {
		var fixed bool
		args[i], fixed = compile(arg)
		constant = constant && fixed
	}
	eval = n.op.closure(args[0], args[1], args[2])
	if constant {
		value := eval(nil)
		return func([]float64) float64 { return value }, true
	}
	return eval, false
}

func (op *operation) closure(a, b, c evaluator) evaluator {
	switch op {
	case add:
		return func(v []float64) float64 { return a(v) + b(v) }
	case subtract:
		return func(v []float64) float64 { return a(v) - b(v) }
	case multiply:
		return func(v []float64) float64 { return a(v) * b(v) }
	case divide:
		return func(v []float64) float64 { return a(v) / b(v) }
	case choose:
		return func(v []float64) float64 { return pick(a(v), b(v), c(v)) }
	}
	if f := op.unary; f != nil {
		return func(v []float64) float64 { return f(a(v)) }
	}
	f := op.binary
	return func(v []float64) float64 { return f(a(v), b(v)) }
}

// MayJump reports whether the formula has a step, such as a comparison, in any of these variables.
func (f *Formula) MayJump(names []string) bool { return f.root.jumpsIn(names, false) }

func (n *node) jumpsIn(names []string, withinStep bool) bool {
	if n.op == nil {
		return withinStep && n.variable != noVariable && slices.Contains(names, n.name)
	}
	isStep := n.op.condition || slices.Contains([]string{"sign", "floor", "ceil", "round", "%"}, n.op.name)
	return slices.ContainsFunc(n.args, func(arg *node) bool { return arg.jumpsIn(names, withinStep || isStep) })
}
