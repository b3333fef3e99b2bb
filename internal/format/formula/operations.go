package formula

import "math"

// operation is an operator or a function.
type operation struct {
	name      string
	binding   int // how tightly an operator binds; 0 for a function
	unary     func(x float64) float64
	binary    func(x, y float64) float64
	condition bool // its value is true or false
	variadic  bool // it takes two or more arguments, folded from the left
}

// The parser's order of precedence, loosest first.
const (
	bindChoice = iota + 1
	bindOr
	bindAnd
	bindComparison
	bindSum
	bindNot
	bindProduct
	bindSign
	bindPower
	bindAtom
)

var (
	add      = &operation{name: "+", binding: bindSum, binary: func(x, y float64) float64 { return x + y }}
	subtract = &operation{name: "-", binding: bindSum, binary: func(x, y float64) float64 { return x - y }}
	multiply = &operation{name: "*", binding: bindProduct, binary: func(x, y float64) float64 { return x * y }}
	divide   = &operation{name: "/", binding: bindProduct, binary: func(x, y float64) float64 { return x / y }}
	power    = &operation{name: "^", binding: bindPower, binary: pow}
	negate   = &operation{name: "-", binding: bindSign, unary: func(x float64) float64 { return -x }}
	not      = &operation{name: "not ", binding: bindNot, condition: true,
		unary: func(x float64) float64 { return 1 - x }}
	and    = &operation{name: "and", binding: bindAnd, condition: true, binary: both}
	or     = &operation{name: "or", binding: bindOr, condition: true, binary: either}
	choose = &operation{name: "?", binding: bindChoice}
)

var operators = map[string]*operation{
	"+": add, "-": subtract, "*": multiply, "/": divide, "^": power, "**": power,
	"and": and, "&&": and, "or": or, "||": or,
	"%":  {name: "%", binding: bindProduct, binary: mod},
	"<":  comparison("<", func(x, y float64) bool { return x < y }),
	"<=": comparison("<=", func(x, y float64) bool { return x <= y }),
	">":  comparison(">", func(x, y float64) bool { return x > y }),
	">=": comparison(">=", func(x, y float64) bool { return x >= y }),
	"==": comparison("==", func(x, y float64) bool { return x == y }),
	"!=": comparison("!=", func(x, y float64) bool { return x != y }),
}

var constants = map[string]float64{"pi": math.Pi, "π": math.Pi, "e": math.E}

var functions = func() map[string]*operation {
	table := map[string]*operation{
		"min": {name: "min", variadic: true, binary: func(x, y float64) float64 { return min(x, y) }},
		"max": {name: "max", variadic: true, binary: func(x, y float64) float64 { return max(x, y) }},
		"pow": power,
		"mod": operators["%"],
	}
	for name, f := range map[string]func(x, y float64) float64{"atan2": math.Atan2, "hypot": math.Hypot} {
		table[name] = &operation{name: name, binary: f}
	}
	for name, f := range map[string]func(float64) float64{
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"asinh": math.Asinh, "acosh": math.Acosh, "atanh": math.Atanh,
		"exp": math.Exp, "expm1": math.Expm1,
		"log": math.Log, "log1p": math.Log1p, "log2": math.Log2, "log10": math.Log10,
		"sqrt": math.Sqrt, "cbrt": math.Cbrt, "erf": math.Erf, "erfc": math.Erfc, "gamma": math.Gamma,
		"abs": math.Abs, "sign": sign, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
	} {
		table[name] = &operation{name: name, unary: f}
	}
	table["ln"] = table["log"]
	return table
}()

func comparison(name string, holds func(x, y float64) bool) *operation {
	return &operation{name: name, binding: bindComparison, condition: true, binary: func(x, y float64) float64 {
		switch {
		case math.IsNaN(x) || math.IsNaN(y):
			return math.NaN()
		case holds(x, y):
			return 1
		}
		return 0
	}}
}

// both is false as soon as one side is, so that x > 0 can guard log(x) < 1.
func both(x, y float64) float64 {
	if x == 0 || y == 0 {
		return 0
	}
	return x * y
}

func either(x, y float64) float64 { return 1 - both(1-x, 1-y) }

func pick(condition, yes, no float64) float64 {
	switch condition {
	case 1:
		return yes
	case 0:
		return no
	}
	return math.NaN()
}

// pow spares the common small exponents the cost of math.Pow.
func pow(x, y float64) float64 {
	switch y {
	case 2:
		return x * x
	case 3:
		return x * x * x
	case 4:
		return (x * x) * (x * x)
	case -1:
		return 1 / x
	}
	return math.Pow(x, y)
}

// mod has the sign of y, which makes it periodic in x.
func mod(x, y float64) float64 {
	r := math.Mod(x, y)
	if r != 0 && (r < 0) != (y < 0) {
		r += y
	}
	return r
}

func sign(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}
