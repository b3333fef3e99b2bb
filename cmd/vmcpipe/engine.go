package main

import (
	"context"
	"slices"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/pipeline"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/pde/space"
	"vmcpipe/stages"
	"vmcpipe/store"
)

// engine is where the scheduler meets the kinds of stages and what they study.
var engine = pipeline.Engine{Kinds: stages.Kinds(), Loader: model.Loader{}}

func modelOf(p *pipeline.Pipeline) *model.Model { return p.Subject.(*model.Model).Current() }

// pastGrid is the grid of a stage of a past run, or nil if it had none. A mesh file must lie in dir as it was then;
// the run's other files need not.
func pastGrid(ctx context.Context, st *store.Store, past *store.Run, stage, dir string) (*space.Grid, error) {
	root, err := pipeline.ParseDefinition(past.Definition)
	if err != nil {
		return nil, err
	}
	problem := root.Get("problem")
	hasOwnKeys := func(s store.Stage) bool { return ownKeys(root, s.Name) != nil }
	alike := slices.DeleteFunc(slices.Clone(past.Stages), hasOwnKeys)
	if keys := ownKeys(root, stage); keys != nil {
		problem = model.VariedProblem(problem, keys)
		alike = []store.Stage{pipeline.StageOf(past, stage)}
	}
	if !problem.Has("mesh") {
		return storedGrid(ctx, st, alike)
	}
	otherKeys := problem.Without("mesh").Keys
	m, err := model.Load(task.Folder{Dir: dir}, task.Sections{Problem: problem.Without(otherKeys...)})
	if err != nil {
		return nil, err
	}
	return m.Space.Grid(), pipeline.CheckFiles(past.Files, m)
}

// ownKeys are those by which a stage replaces the problem's in a run's definition, or nil.
func ownKeys(definition *config.Node, stage string) *config.Node {
	return definition.Get("stages").Get(stage).Get("problem")
}

// storedGrid is the grid that the stages' solves have brought, or nil.
func storedGrid(ctx context.Context, st *store.Store, stages []store.Stage) (*space.Grid, error) {
	for _, stage := range stages {
		layouts := task.WithRole(stage.Working, space.LayoutRole)
		if layouts == nil {
			continue
		}
		data, err := st.GetObject(ctx, layouts[0].Hash)
		if err != nil {
			return nil, err
		}
		layout, err := space.DecodeLayout(data)
		if err != nil {
			return nil, err
		}
		return layout.Grid(), nil
	}
	return nil, nil
}
