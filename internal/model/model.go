// Package model is what a pipeline studies: its parameters, its problem with a
// solver and a norm, and its quantities. It reads those three sections of the
// pipeline file, and does costly set-up only when a task asks for it.
package model

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/prob/param"
)

// Model is safe for concurrent use once it is loaded.
type Model struct {
	Parameters []param.Parameter
	Space      *space.Space // of the outputs, with their quantities
	Solver     *Solver      // nil where the data come from elsewhere
	Kolmogorov *Kolmogorov  // nil for every other problem
	// Description is a line on the problem, and Warnings are doubts about it.
	Description string
	Warnings    []string
	// Warn, if set before any solve, hears of the first sample that is dropped.
	Warn func(string)

	dir        string
	folder     Folder
	problem    problem
	groups     []parameterGroup
	quantities map[string]space.Functional

	firstDrop sync.Once

	mu    sync.Mutex
	files map[string]File
}

// problem is one form of the problem section.
type problem interface {
	// load checks the settings, writes out their defaults, and sets up m.
	load(m *Model, node *config.Node) error
}

// Load reads the sections, each of which may be nil.
func Load(folder Folder, problem, parameters, quantities *config.Node) (*Model, error) {
	m := &Model{dir: folder.Dir, folder: folder, files: map[string]File{},
		Space: space.Plain(), Description: "Runs made elsewhere"}
	if parameters != nil {
		if err := m.loadParameters(parameters); err != nil {
			return nil, err
		}
	}
	if problem != nil {
		if err := m.loadProblem(problem, parameters); err != nil {
			return nil, err
		}
	}
	if quantities != nil {
		return m, m.loadQuantities(quantities)
	}
	return m, nil
}

func (m *Model) loadProblem(node, parameters *config.Node) error {
	forms := []string{"preset", "equation", "command", "umbridge"}
	if node.Kind != config.Map {
		return node.Errorf("expected a mapping with one of the keys %s, such as {preset: affine}", strings.Join(forms, ", "))
	}
	var found []string
	for _, form := range forms {
		if node.Has(form) {
			found = append(found, form)
		}
	}
	ownParameters := false
	switch form := strings.Join(found, " and "); {
	case len(found) > 1:
		return node.At(found[1]).Errorf("a problem has only one of %s; remove the other", form)
	case form == "preset":
		m.problem, ownParameters = &presetProblem{}, true
	case form == "equation" && node.Get(form).Text == kolmogorovEquation:
		m.problem, ownParameters = &kolmogorovProblem{}, true
	case form == "equation":
		equations := []string{diffusionEquation, convectionEquation, kolmogorovEquation}
		if text := node.Get(form).Text; text != diffusionEquation && text != convectionEquation {
			return node.At(form).Errorf("unknown equation %q; %s", text, suggest.Hint(text, equations))
		}
		m.problem = &equationProblem{}
	case form == "command":
		m.problem = &commandProblem{}
	case form == "umbridge":
		m.problem = &umbridgeProblem{}
	default:
		for _, key := range node.Keys {
			if near := suggest.Closest(key, forms); near != "" {
				return node.At(key).Errorf("unknown key %q; did you mean %q?", key, near)
			}
		}
		if node.Only("mesh", "gram") != nil || len(node.Keys) == 0 {
			return node.Errorf("it does not say what to solve; add one of the keys %s", strings.Join(forms, ", "))
		}
		m.problem = &outputSpace{}
	}
	if err := node.Decode(m.problem); err != nil {
		return err
	}
	if ownParameters && parameters != nil {
		return parameters.Errorf("this problem has parameters of its own; remove this section, or write the problem out with `equation: diffusion`")
	}
	return m.problem.load(m, node)
}

// Definition is the three sections with every default written out.
func (m *Model) Definition() map[string]any {
	definition := map[string]any{}
	if m.problem != nil {
		definition["problem"] = m.problem
	}
	if m.groups != nil {
		definition["parameters"] = m.groups
	}
	if len(m.quantities) > 0 {
		definition["quantities"] = m.quantities
	}
	return definition
}

// Schemas are the JSON Schemas of the three sections.
func Schemas() map[string]config.Schema {
	return map[string]config.Schema{
		"problem": config.AnyOf(config.SchemaOf(&presetProblem{}), config.SchemaOf(&equationProblem{}), config.SchemaOf(&commandProblem{}),
			config.SchemaOf(&umbridgeProblem{}), config.SchemaOf(&kolmogorovProblem{}), config.SchemaOf(&outputSpace{})),
		"parameters": parametersSchema(),
		"quantities": config.SchemaOf(&map[string]space.Functional{}),
	}
}

const maxNameLength = 128

// CheckName refuses what cannot name a stage, parameter or quantity.
func CheckName(name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return errors.New("the name is empty; give one")
	case utf8.RuneCountInString(name) > maxNameLength:
		return fmt.Errorf("the name has more than %d characters; shorten it", maxNameLength)
	case strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q holds a control character; remove it", name)
	}
	return nil
}
