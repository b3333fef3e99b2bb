package model

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model/program"
	"vmcpipe/internal/prob/param"
)

// commandProblem is any program.
type commandProblem struct {
	Command []string `json:"command" required:"true" doc:"The program and its arguments, in which {input} and {output} stand for its two files. No shell is involved."`
	Depends []string `json:"depends,omitempty" doc:"Files and folders whose content is part of the cache key."`
	Cores   int      `json:"cores,omitempty" min:"1" max:"100000" doc:"The cores that one call uses, such as its MPI ranks. The default is 1."`
	outside
}

func (p *commandProblem) load(m *Model, node *config.Node) error {
	if len(p.Command) == 0 || p.Command[0] == "" {
		return node.At("command").Errorf(
			`expected the program and its arguments, such as [python3, solver.py, "{input}", "{output}"]`)
	}
	settings := program.Config{
		Argv:       p.Command,
		Dir:        m.dir,
		Depends:    p.Depends,
		Timeout:    time.Duration(p.Timeout),
		Parameters: param.Names(m.Parameters),
		Own:        m.folder.isOwn,
	}
	scripts := settings.Neighbours()
	depends, err := m.trackDependencies(p.Depends, scripts)
	if err != nil {
		return node.At("depends").Errorf("%v", err)
	}
	calls := &programCalls{
		model:   m,
		node:    node.At("command"),
		program: program.New(settings),
		depends: depends.paths,
		sources: m.findSources(settings, scripts, depends.paths),
		// Not at load: cached results are of use on a machine without the program.
		check: sync.OnceValue(settings.Check),
	}
	m.Description = "The program " + strings.Join(p.Command, " ")
	m.Warnings = append(m.Warnings, settings.Doubts()...)
	key := func(hashes []string) any {
		return map[string]any{"command": p.Command, "depends": hashes, "parameters": settings.Parameters}
	}
	if err := m.useOutside(&p.outside, node, key(depends.hashes), calls.call); err != nil {
		return err
	}
	m.Solver.Cores = p.Cores
	m.Solver.Sources = calls.sources
	if !slices.Equal(depends.formerHashes, depends.hashes) {
		m.Solver.formerKey, err = json.Marshal(key(depends.formerHashes))
	}
	return err
}

// programCalls is a program as the model's solver.
type programCalls struct {
	model   *Model
	node    *config.Node // the command
	program *program.Program
	depends []string
	sources *Sources
	check   func() error

	sharing sync.Once
}

func (c *programCalls) call(ctx context.Context, y []float64) (*Solved, string, error) {
	if err := c.check(); err != nil {
		if name := c.program.Argv[0]; strings.Contains(name, " ") {
			err = fmt.Errorf("%w. No shell splits %q: make each argument an item of the list", err, name)
		}
		return nil, "", c.node.Errorf("%v", err)
	}
	out, err := c.program.Call(ctx, y)
	if err := cmp.Or(c.model.unchanged(ctx, c.depends), c.sources.afterCall(ctx)); err != nil {
		return nil, "", err
	}
	c.warnOfSharing()
	var failure *program.CallError
	if errors.As(err, &failure) {
		return nil, c.describe(failure), nil
	} else if err != nil {
		return nil, "", err
	}
	return &Solved{Names: out.Names, Width: out.Width, Values: out.Values}, "", nil
}

func (c *programCalls) warnOfSharing() {
	shared := c.program.Shared()
	if len(shared) == 0 || c.model.Warn == nil {
		return
	}
	c.sharing.Do(func() {
		c.model.Warn(suggest.List(shared) + " was written to during the run, and is too large to copy for each call; " +
			"if the program writes there, calls may spoil each other's results: use --jobs 1, or a smaller folder")
	})
}

// folderLine starts the last line of a failed call's cause.
const folderLine = "\nIts folder is kept: "

func (c *programCalls) describe(failure *program.CallError) string {
	text := failure.Error()
	if !slices.ContainsFunc(c.program.Argv, func(arg string) bool { return strings.Contains(arg, "{output}") }) {
		text += "\nNo argument of the command has {output}, so the program is not told where to write; " +
			`add "{input}" and "{output}".`
	}
	for _, doubt := range c.program.Doubts() {
		text += "\nAlso, " + doubt + "."
	}
	return text + folderLine + failure.Folder
}

// LastingCause is a failure's cause without the path of the call's folder, so that equal failures store equal bytes.
func LastingCause(cause string) string {
	if i := strings.LastIndex(cause, folderLine); i >= 0 {
		return cause[:i]
	}
	return cause
}

// recordedProgram is what a run's definition says of its program, if it has one.
func recordedProgram(definition json.RawMessage) (argv, depends []string) {
	var recorded struct {
		Problem struct{ Command, Depends []string }
	}
	_ = json.Unmarshal(definition, &recorded) // what cannot be read has no program
	return recorded.Problem.Command, recorded.Problem.Depends
}

// programRecaller takes a program's missing files from a run of the same command.
type programRecaller struct {
	*Sources
	argv []string
}

func (r programRecaller) Matches(definition json.RawMessage) bool {
	argv, _ := recordedProgram(definition)
	return slices.Equal(argv, r.argv)
}
