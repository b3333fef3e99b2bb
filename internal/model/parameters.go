package model

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/prob/param"
)

// maxParameters bounds the parameters of a pipeline, constants included.
const maxParameters = 4096

// parameterGroup is an entry of the parameters section: one parameter, or several alike.
type parameterGroup struct {
	Name         string   `json:"name" required:"true" doc:"The parameter's name."`
	Size         int      `json:"size,omitempty" min:"1" max:"4096" doc:"Makes this many parameters alike, named NAME1, NAME2 and so on."`
	Distribution string   `json:"distribution" required:"true" enum:"uniform,normal,lognormal,loguniform,beta,constant" doc:"One of uniform, normal, lognormal, loguniform, beta and constant."`
	Min          *float64 `json:"min,omitempty" doc:"The lower bound: uniform, loguniform, and beta (default 0)."`
	Max          *float64 `json:"max,omitempty" doc:"The upper bound: uniform, loguniform, and beta (default 1)."`
	Mean         *float64 `json:"mean,omitempty" doc:"The mean of a normal (default 0)."`
	Std          *float64 `json:"std,omitempty" above:"0" doc:"The standard deviation of a normal (default 1)."`
	Mu           *float64 `json:"mu,omitempty" min:"-500" max:"500" doc:"The mean of a lognormal's logarithm."`
	Sigma        *float64 `json:"sigma,omitempty" above:"0" max:"20" doc:"The standard deviation of a lognormal's logarithm."`
	Alpha        *float64 `json:"alpha,omitempty" above:"0" max:"1e6" doc:"A beta's first shape."`
	Beta         *float64 `json:"beta,omitempty" above:"0" max:"1e6" doc:"A beta's second shape."`
	Value        *float64 `json:"value,omitempty" doc:"A constant's value."`
}

// distributionKeys are each distribution's settings, and distributionDefaults those that may be left out.
var (
	distributionKeys = map[string][]string{
		param.Uniform: {"min", "max"}, param.Normal: {"mean", "std"}, param.LogNormal: {"mu", "sigma"},
		param.LogUniform: {"min", "max"}, param.Beta: {"alpha", "beta", "min", "max"}, param.Constant: {"value"},
	}
	distributionDefaults = map[string]map[string]float64{
		param.Normal: {"mean": 0, "std": 1}, param.Beta: {"min": 0, "max": 1},
	}
)

func (m *Model) loadParameters(node *config.Node) error {
	if node.Kind != config.List || len(node.Items) == 0 {
		return node.Errorf("expected a list of entries such as `- {name: k, distribution: uniform, min: 1, max: 2}`")
	}
	if err := node.Decode(&m.groups); err != nil {
		return err
	}
	taken := map[string]bool{}
	for i := range m.groups {
		group, entry := &m.groups[i], node.Items[i]
		p, err := group.resolve(entry)
		if err != nil {
			return err
		}
		for _, p.Name = range group.names() {
			if taken[p.Name] {
				return entry.At("name").Errorf("there are two parameters named %q; rename one", p.Name)
			}
			taken[p.Name], m.Parameters = true, append(m.Parameters, p)
		}
		if len(m.Parameters) > maxParameters {
			return entry.Errorf("there are more than %d parameters, which is the limit", maxParameters)
		}
	}
	if len(param.Varying(m.Parameters)) == 0 {
		return node.Errorf("every parameter is a constant; give at least one a distribution")
	}
	return nil
}

func (g *parameterGroup) names() []string {
	if g.Size == 0 {
		return []string{g.Name}
	}
	return numbered(g.Name, g.Size)
}

// numbered is prefix1 … prefixN.
func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = prefix + strconv.Itoa(i+1)
	}
	return names
}

// resolve checks the group against its distribution, and writes out the defaults.
func (g *parameterGroup) resolve(node *config.Node) (param.Parameter, error) {
	p := param.Parameter{Distribution: g.Distribution}
	if err := CheckName(g.Name); err != nil {
		return p, node.At("name").Errorf("%v", err)
	}
	keys := distributionKeys[g.Distribution]
	takes := "a " + g.Distribution + " distribution takes " + strings.Join(keys, ", ")
	settings := []struct {
		key   string
		given **float64
		value *float64
	}{
		{"min", &g.Min, &p.Min}, {"max", &g.Max, &p.Max}, {"mean", &g.Mean, &p.Mean}, {"std", &g.Std, &p.Std},
		{"mu", &g.Mu, &p.Mu}, {"sigma", &g.Sigma, &p.Sigma}, {"alpha", &g.Alpha, &p.Alpha}, {"beta", &g.Beta, &p.Beta},
		{"value", &g.Value, &p.Value},
	}
	for _, s := range settings {
		if *s.given != nil && !slices.Contains(keys, s.key) {
			return p, node.At(s.key).Errorf("%q has no use for %s; %s", g.Name, s.key, takes)
		}
	}
	for _, s := range settings {
		if value, ok := distributionDefaults[g.Distribution][s.key]; ok && *s.given == nil {
			*s.given = &value
		}
		if *s.given != nil {
			*s.value = **s.given
		} else if slices.Contains(keys, s.key) {
			return p, node.Errorf("%q lacks %s; %s", g.Name, s.key, takes)
		}
	}
	return p, checkRange(p, g.Name, node)
}

func checkRange(p param.Parameter, name string, node *config.Node) error {
	bounded := slices.Contains(distributionKeys[p.Distribution], "min")
	switch {
	case bounded && p.Min > p.Max:
		return node.At("min").Errorf("%q has min %g above max %g; swap them", name, p.Min, p.Max)
	case bounded && p.Min == p.Max:
		return node.At("min").Errorf("%q has min equal to max; widen the range, or use `distribution: constant` with `value`", name)
	case p.Distribution == param.LogUniform && p.Min <= 0:
		return node.At("min").Errorf("%q is loguniform, so min must be above 0; give the bounds themselves, not their logarithms", name)
	case p.Distribution == param.Constant:
		return nil
	}
	lo, hi := p.Quantile(1e-16), p.Quantile(1-1e-16)
	if math.IsInf(hi-lo, 0) || !(hi-lo > 1e-12*math.Abs(hi)) {
		return node.Errorf("%q spans a range that double precision cannot resolve; rescale it, or make it a constant", name)
	}
	return nil
}

// positionsOf finds the parameters of the entry with the given name.
func (m *Model) positionsOf(name string) (positions []int, known []string) {
	next := 0
	for _, g := range m.groups {
		known = append(known, g.Name)
		for range max(g.Size, 1) {
			if g.Name == name {
				positions = append(positions, next)
			}
			next++
		}
	}
	return positions, known
}

// NeedParameters is an error at the node if the pipeline has no parameters.
func (m *Model) NeedParameters(node *config.Node) error {
	if len(m.Parameters) == 0 {
		return node.Errorf("the pipeline has no parameters; add a `parameters` section that gives each one's name and distribution")
	}
	return nil
}
