package equation

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/mesh/meshtest"
	"vmcpipe/internal/prob/param"
)

func TestFaultsAreNamed(t *testing.T) {
	m := striped(4)
	m.Regions["corner"] = []int32{0}
	m.Boundaries["inlet"] = m.Boundaries["left"].Pick([]int32{0})
	parameters := []param.Parameter{normal("y"), constant("c", 0), normal("x2")}
	field := func(f Field) Definition { return Definition{Field: &f} }
	boundary := func(conditions map[string]Condition) Definition { return Definition{Boundary: conditions} }
	y := []int{0}
	for _, c := range []struct {
		d          Definition
		path, want string
	}{
		{Definition{Coefficient: ByRegion{}}, "coefficient", "missing"},
		{Definition{Coefficient: ByRegion{"even": "1"}}, "coefficient", `region "odd" has no coefficient`},
		{Definition{Coefficient: ByRegion{"evn": "1"}}, "coefficient.evn", `did you mean "even"`},
		{Definition{Coefficient: ByRegion{"all": "1", "even": "1", "corner": "2"}}, "coefficient.even",
			`"corner" and "even" overlap`},
		{Definition{Coefficient: ByRegion{"even": "1", "odd": "c"}}, "coefficient.odd", "must be positive"},
		{Definition{Coefficient: whole("exp(field)")}, "coefficient", "field setting"},
		{Definition{Coefficient: whole("1 + x2")}, "coefficient", "rename the parameter"},
		{Definition{Source: whole("sqrt(x1 - 0.5)")}, "source", "is NaN"},
		{Definition{Source: whole("2 +")}, "source", "column 4"},
		{Definition{Convection: true}, "velocity", "needs a velocity"},
		{Definition{Velocity: Velocity{"1", "0"}}, "velocity", "convection-diffusion"},
		{Definition{Convection: true, Velocity: Velocity{"1", "w"}}, "velocity.1", "unknown name"},
		{boundary(map[string]Condition{}), "boundary", "singular"},
		{boundary(map[string]Condition{"all": flux("0")}), "boundary", "singular"},
		{boundary(map[string]Condition{"lft": value("0")}), "boundary.lft", `did you mean "left"`},
		{boundary(map[string]Condition{"left": value("1/x1"), "bottom": value("0")}), "boundary.left.value", "is +Inf"},
		{boundary(map[string]Condition{"left": value("0"), "top": flux("")}), "boundary.top.flux", "empty"},
		{boundary(map[string]Condition{"left": value("0"), "inlet": flux("0")}), "boundary.left",
			`"inlet" and "left" share`},
		{field(Field{Mode: "1"}), "field.parameters", "no parameters"},
		{field(Field{Parameters: []int{0, 0}, Mode: "1"}), "field.parameters", "twice"},
		{field(Field{Parameters: y}), "field", "either"},
		{field(Field{Parameters: y, Mode: "1", Covariance: "gaussian"}), "field", "either"},
		{field(Field{Parameters: y, Mode: "1", Std: 2}), "field.mode", "belong to a covariance"},
		{field(Field{Parameters: y, Mode: "y*x1"}), "field.mode", "random parameter y"},
		{field(Field{Parameters: y, Mode: "1/(m-1)"}), "field.mode", "m = 1 is +Inf"},
		{field(Field{Parameters: y, Mode: "1", Mean: "field"}), "field.mean", "within it"},
		{field(Field{Parameters: y, Mode: "1", Mean: "log(c)"}), "field.mean", "-Inf"},
		{field(Field{Parameters: y, Covariance: "matern23", Length: 1, Std: 1}), "field.covariance", "did you mean"},
		{field(Field{Parameters: y, Covariance: "gaussian", Std: 1}), "field.length", "positive"},
		{field(Field{Parameters: y, Covariance: "gaussian", Length: 1e-200, Std: 1}), "field.length", "too short"},
		{field(Field{Parameters: y, Covariance: "gaussian", Length: 1}), "field.std", "positive"},
		{field(Field{Parameters: []int{1}, Covariance: "gaussian", Length: 1, Std: 1}), "field.parameters", "variance"},
	} {
		if c.d.Coefficient == nil {
			c.d.Coefficient = whole("1")
		}
		_, err := New(m, parameters, c.d)
		var fault *Error
		if !errors.As(err, &fault) || strings.Join(fault.Path, ".") != c.path ||
			!strings.Contains(fault.Err.Error(), c.want) {
			t.Errorf("got %v, want %s: …%s…", err, c.path, c.want)
		}
	}
}

func TestAnIslandWithoutAValueIsSingular(t *testing.T) {
	m := mesh.Square(1)
	meshtest.AddTriangle(m, mesh.Point{3, 0}, mesh.Point{4, 0}, mesh.Point{3, 1})
	m.Regions = map[string][]int32{"island": {2}}
	mustNew(t, m, nil, Definition{Coefficient: whole("1")})
	_, err := New(m, nil, Definition{Coefficient: whole("1"), Boundary: map[string]Condition{"left": value("0")}})
	if err == nil || !strings.Contains(err.Error(), "singular") || !strings.Contains(err.Error(), `"island"`) {
		t.Errorf("got %v", err)
	}
}

func TestHomogeneous(t *testing.T) {
	parameters := []param.Parameter{normal("y"), constant("zero", 0)}
	for text, want := range map[string]bool{"0": true, "zero": true, "5*x1": true, "x2": false, "y": false,
		"1e-300": false} {
		d := Definition{Coefficient: whole("1"), Boundary: map[string]Condition{"left": value(text), "top": flux("y")}}
		if got := mustNew(t, mesh.Square(2), parameters, d).Homogeneous(); got != want {
			t.Errorf("%s: got %v", text, got)
		}
	}
}

func TestUnused(t *testing.T) {
	parameters := []param.Parameter{normal("y"), normal("m"), constant("scale", 2), normal("k")}
	for coefficient, want := range map[string][]string{"exp(field)": {"k"}, "exp(k)": {"y", "m", "scale"},
		"exp(field + k)": nil} {
		d := Definition{Field: &Field{Parameters: []int{0}, Mean: "m", Mode: "scale/m"},
			Coefficient: whole(coefficient)}
		if got := mustNew(t, mesh.Square(2), parameters, d).Unused(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v", coefficient, got)
		}
	}
}

func TestAParameterMayBeCalledField(t *testing.T) {
	d := Definition{Coefficient: whole("1"), Boundary: map[string]Condition{"left": value("field")}}
	u := solve(t, mustNew(t, mesh.Square(2), []param.Parameter{normal("field")}, d), []float64{3})
	if difference := relativeDifference(u, slices.Repeat([]float64{3}, 9)); !(difference < 1e-14) {
		t.Errorf("got %v", u)
	}
}

func TestCanonicalKeepsEverythingButTheSpelling(t *testing.T) {
	define := func(text string) Definition {
		return Definition{
			Convection: true, Field: &Field{Parameters: []int{0}, Mean: text, Mode: text},
			Velocity:    Velocity{text, text},
			Coefficient: ByRegion{"odd": text, "even": "1"}, Source: whole(text),
			Boundary: map[string]Condition{"left": value(text), "top": flux(text)},
		}
	}
	given := define("(2.0) * c**x1")
	got := mustNew(t, striped(2), []param.Parameter{normal("y"), constant("c", 3)}, given).Canonical()
	if !reflect.DeepEqual(got, define("2*c^x1")) || !reflect.DeepEqual(given, define("(2.0) * c**x1")) {
		t.Errorf("got %+v from %+v", got, given)
	}
}
