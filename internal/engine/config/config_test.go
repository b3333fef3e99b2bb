package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

type inner struct {
	Level float64 `json:"level" default:"0.5" above:"0" below:"1"`
}

type settings struct {
	Count  int              `json:"count" required:"true" min:"1" doc:"How many."`
	Method string           `json:"method" default:"sobol" enum:"sobol,random"`
	Label  string           `json:"label"`
	Wait   Duration         `json:"wait"`
	List   []float64        `json:"list"`
	Named  map[string]inner `json:"named"`
}

func decodeText(text string, assignments ...string) (s settings, err error) {
	root, err := Parse("p.yaml", text)
	for _, assignment := range assignments {
		if err == nil {
			err = root.Set(assignment)
		}
	}
	if err == nil {
		err = root.Decode(&s)
	}
	return s, err
}

func TestSpellingsOfANumber(t *testing.T) {
	for _, text := range []string{"1e6", "1_000_000", "1000000", "1.0e+6", "1000000.0", "+1E6", "01000000"} {
		if s, err := decodeText("count: " + text); err != nil || s.Count != 1_000_000 {
			t.Errorf("%s: %d, %v", text, s.Count, err)
		}
	}
}

func TestDefaultsAnchorsAndText(t *testing.T) {
	got, err := decodeText(`%YAML 1.2
---
count: 3
label: 1.10
wait: 1.5d
named:
  a: &base {level: 0.25}
  b: *base
  c: {<<: *base}
  d: {<<: *base, level: 0.75}
  null: {}
`)
	want := settings{Count: 3, Method: "sobol", Label: "1.10", Wait: Duration(36 * time.Hour),
		Named: map[string]inner{"a": {0.25}, "b": {0.25}, "c": {0.25}, "d": {0.75}, "null": {0.5}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestErrorsNamePlaceCauseAndFix(t *testing.T) {
	bomb := "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n"
	for i := 1; i < 10; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d , ", i-1), 8))
	}
	for text, want := range map[string]string{
		"count: 1\nmetod: x":                     `p.yaml:2:1: metod: unknown key "metod"; did you mean "method"?`,
		"count: 1\nmethod: Sobol":                `did you mean "sobol"?`,
		"label: x":                               `"count" is missing`,
		"count:":                                 "found no value",
		`count: "1"`:                             "remove the quotes",
		"count: 0x10":                            "expected a finite number",
		"count: 1\nlist: [1, .nan]":              "p.yaml:2:11: list.1: expected a finite number",
		"count: 1\nlist: [1e999]":                "expected a finite number",
		"count: 1e30":                            "whole number",
		"count: 1\nnamed: {a: {level: 1}}":       "must be below 1",
		"count: 1\nnamed: {a: {level: 0,5}}":     "decimals with a point",
		"count: 1\nwait: 10":                     "with its unit",
		"count: 1\ncount: 2":                     "p.yaml:2:1",
		"count: 1\n---\ncount: 2":                "second YAML document",
		"count: 1\nnamed:\n\ta: {}":              "spaces",
		"count: [1":                              "not valid YAML",
		"count: !!python/object 1":               "tags are not supported",
		"count: *gone":                           "gone",
		"count: &self [*self]":                   "levels of nesting",
		bomb:                                     "aliases expanded",
		"count: " + strings.Repeat("[", 200_000): "levels deep",
		strings.Repeat("- ", 100_000) + "1":      "levels deep",
	} {
		if _, err := decodeText(text); !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v; want %q", text, err, want)
		}
	}
}

func TestSet(t *testing.T) {
	got, err := decodeText("count: 1\nmethod: random\nlist: [1, 2]\nnamed: {a.b: &x {level: 0.1}, c: *x}",
		"count=2e3", "method=null", "list.1=5", "named.a.b.level=0.2", "named.new.level=0.3", "label=a=b")
	want := settings{Count: 2000, Method: "sobol", Label: "a=b", List: []float64{1, 5},
		Named: map[string]inner{"a.b": {0.2}, "c": {0.1}, "new": {0.3}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
	for _, bad := range []string{"count", "count=", "count.x=1", "list.2=1", "cout=1"} {
		if _, err := decodeText("count: 1\nlist: [1, 2]", bad); err == nil ||
			!strings.Contains(err.Error(), "--set "+bad) {
			t.Errorf("%s: %v", bad, err)
		}
	}
}

// A run's definition is JSON, and workers read it back as YAML.
func TestReadsBackJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := settings{Count: rapid.IntRange(1, 1<<53).Draw(t, "count"), Method: "random",
			Label: rapid.String().Draw(t, "label"),
			Wait:  Duration(rapid.Int64Range(0, 1<<50).Draw(t, "wait")),
			List:  rapid.SliceOfN(rapid.Float64(), 1, 5).Draw(t, "list"),
			Named: map[string]inner{rapid.String().Draw(t, "name"): {0.5}}}
		text, err := json.MarshalIndent(want, "", " ")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decodeText(string(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s\n%+v, %v", text, got, err)
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add("count: 1\nnamed: {a: &x {level: 0.1}, b: {<<: [*x]}}\nlabel: |\n  text\n", "named.a.level=0.2")
	f.Add("? [a]\n: !t &a *a\n", "list.0={")
	f.Fuzz(func(t *testing.T, text, assignment string) {
		if _, err := decodeText(text, assignment); err != nil && !errors.As(err, new(*Error)) {
			t.Errorf("an error without a place: %v", err)
		}
	})
}
