package model

import (
	"testing"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/task"
)

func loaded(t *testing.T, problem string) *Model {
	t.Helper()
	node, err := config.Parse("test", problem)
	if err != nil {
		t.Fatal(err)
	}
	m, err := Load(task.Folder{Dir: t.TempDir()}, task.Sections{Problem: node})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestWorkerLoadsAVariantThatNoStageHasDeclared(t *testing.T) {
	keys, _ := config.Parse("test", "{mesh: 4, scale: null}")
	variant, err := loaded(t, "{preset: affine, mesh: 8, scale: 0.1}").Vary(keys)
	if err != nil {
		t.Fatal(err)
	}
	onWorker, err := loaded(t, "{preset: affine, mesh: 8, scale: 0.1, terms: 20}").Variant(variant.Changes())
	if err != nil {
		t.Fatal(err)
	}
	want := string(loaded(t, "{preset: affine, mesh: 4}").Solver.Traits().Key)
	for _, m := range []*Model{variant, onWorker.(*Model)} {
		if got := string(m.Solver.Traits().Key); got != want {
			t.Errorf("the key is %s, want %s", got, want)
		}
	}
}
