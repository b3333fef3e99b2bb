package model

import (
	"encoding/json"
	"slices"
	"strings"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model/command"
	"vmcpipe/internal/prob/param"
)

// commandProblem is any program.
type commandProblem struct {
	Command []string `json:"command" required:"true" doc:"The program and its arguments, in which {input} and {output} stand for its two files. No shell is involved."`
	Depends []string `json:"depends,omitempty" doc:"Files and folders whose content is part of the cache key."`
	Cores   int      `json:"cores,omitempty" min:"1" max:"100000" doc:"The cores that one call uses, such as its MPI ranks. The default is 1."`
	outsideSettings
}

func (p *commandProblem) load(m *Model, node *config.Node) error {
	if len(p.Command) == 0 || p.Command[0] == "" {
		return node.At("command").Errorf(
			`expected the program and its arguments, such as [python3, solver.py, "{input}", "{output}"]`)
	}
	if err := m.NeedParameters(node); err != nil {
		return err
	}
	shared := p.config(m)
	shared.Traits.Cores = p.Cores
	program, err := command.New(command.Config{
		Config:  shared,
		Argv:    p.Command,
		Depends: p.Depends,
		Names:   param.Names(m.Parameters),
		Folder:  m.folder,
		Inputs:  m.Tracker,
		Node:    node,
	})
	if err != nil {
		return err
	}
	m.Solver = program
	m.Description = "The program " + strings.Join(p.Command, " ")
	m.Warnings = append(m.Warnings, program.Doubts()...)
	return p.outputSpace.load(m, node)
}

// programRecaller takes a program's missing files from a run of the same command.
type programRecaller struct {
	*command.Sources
	argv []string
}

func (r programRecaller) Matches(definition json.RawMessage) bool {
	argv, _ := recordedProgram(definition)
	return slices.Equal(argv, r.argv)
}

// NoteExport keeps a file that was exported from a run from counting as a change to the pipeline in dir.
func NoteExport(definition json.RawMessage, dir, output string) error {
	_, depends := recordedProgram(definition)
	return command.NoteExport(dir, depends, output)
}

// recordedProgram is what a run's definition says of its program, if it has one.
func recordedProgram(definition json.RawMessage) (argv, depends []string) {
	var recorded struct {
		Problem struct{ Command, Depends []string }
	}
	_ = json.Unmarshal(definition, &recorded) // what cannot be read has no program
	return recorded.Problem.Command, recorded.Problem.Depends
}
