// Package model is what a pipeline studies: its parameters, its problem with a
// solver and a norm, and its quantities. It reads those three sections of the
// pipeline file, and does costly set-up only when a task asks for it.
package model

import (
	"strings"
	"sync"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/task"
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
	folder     ownFiles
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

// Load reads the sections.
func Load(folder task.Folder, sections task.Sections) (*Model, error) {
	m := &Model{dir: folder.Dir, folder: ownFiles{folder}, files: map[string]File{},
		Space: space.Plain(), Description: "Runs made elsewhere"}
	if sections.Parameters != nil {
		if err := m.loadParameters(sections.Parameters); err != nil {
			return nil, err
		}
	}
	if sections.Problem != nil {
		if err := m.loadProblem(sections.Problem, sections.Parameters); err != nil {
			return nil, err
		}
	}
	if sections.Quantities != nil {
		return m, m.loadQuantities(sections.Quantities)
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
