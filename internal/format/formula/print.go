package formula

import (
	"strconv"
	"strings"
)

// String is the formula in a canonical form, which Parse reads back. It does not
// depend on spacing, needless brackets, or how numbers and operators are spelled.
func (f *Formula) String() string {
	var b strings.Builder
	f.root.print(&b, bindChoice)
	return b.String()
}

// print brackets the node if it binds less tightly than its place requires.
func (n *node) print(b *strings.Builder, required int) {
	if n.op == nil {
		if n.name != "" {
			b.WriteString(n.name)
		} else {
			b.WriteString(formatNumber(n.value))
		}
		return
	}
	binding := n.op.binding
	if binding == 0 {
		b.WriteString(n.op.name + "(")
		n.printArguments(b)
		b.WriteByte(')')
		return
	}
	if binding < required {
		b.WriteByte('(')
		defer b.WriteByte(')')
	}
	switch {
	case n.op == choose:
		n.args[0].print(b, bindOr)
		b.WriteString(" ? ")
		n.args[1].print(b, bindChoice)
		b.WriteString(" : ")
		n.args[2].print(b, bindChoice)
	case len(n.args) == 1:
		b.WriteString(n.op.name)
		n.args[0].print(b, bindSign)
	case n.op == power:
		n.args[0].print(b, bindAtom)
		b.WriteByte('^')
		n.args[1].print(b, bindSign)
	default:
		left := binding
		if binding == bindComparison {
			left++ // a < b < c would be read as a chain
		}
		n.args[0].print(b, left)
		if binding == bindProduct {
			b.WriteString(n.op.name)
		} else {
			b.WriteString(" " + n.op.name + " ")
		}
		n.args[1].print(b, binding+1)
	}
}

// printArguments writes min(min(a, b), c) as min(a, b, c).
func (n *node) printArguments(b *strings.Builder) {
	for i, arg := range n.args {
		if i > 0 {
			b.WriteString(", ")
		}
		if i == 0 && n.op.variadic && arg.op == n.op {
			arg.printArguments(b)
		} else {
			arg.print(b, bindChoice)
		}
	}
}

func formatNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
