package stages

import (
	"cmp"
	"errors"
	"fmt"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/pde/space"
	"vmcpipe/store"
)

// A solver that is read by `outputs` tells its series and its mesh only once it has solved a sample. Each shard
// stores that layout, all as one and the same object. The model learns it from there, and the engine hands it to
// every later task, so that a worker's model can too.

// learnLayout teaches the model the layout that the shards agree on, if they have one.
func (all *solvedShards) learnLayout(p task.Planner) error {
	var objects []store.Object
	for i, record := range all.records {
		if all.shards[i].Solved > 0 {
			objects = append(objects, task.WithRole(record.Outputs, space.LayoutRole)...)
		}
	}
	if objects == nil {
		return nil
	}
	unread := false
	read := func(o store.Object) ([]byte, error) {
		data, err := p.Read(o)
		unread = err != nil
		return data, err
	}
	err := sameLayouts(objects, read)
	var layout *space.Layout
	if err == nil {
		layout, err = modelOf(p).Learn(objects[0], read)
	}
	if unread && p.Planning() && p.Ran() {
		all.total.Outputs = 0 // unknown until the lost object is made again
		return nil
	}
	if err != nil {
		return err
	}
	all.total.Names = layout.Names()
	p.Remark(nil, layout.Notes())
	return nil
}

func sameLayouts(objects []store.Object, read func(store.Object) ([]byte, error)) error {
	for _, o := range objects {
		if o.Hash == objects[0].Hash {
			continue
		}
		first, err := readLayout(objects[0], read)
		if err != nil {
			return err
		}
		other, err := readLayout(o, read)
		if err != nil {
			return err
		}
		differ := cmp.Or(first.Same(other), errors.New("the outputs are not laid out alike in every sample"))
		return fmt.Errorf("%w. Once that is mended outside the templates, solve again with --force", differ)
	}
	return nil
}

func readLayout(o store.Object, read func(store.Object) ([]byte, error)) (*space.Layout, error) {
	data, err := read(o)
	if err != nil {
		return nil, err
	}
	return space.DecodeLayout(data)
}

// readIn reads single objects for a task.
func readIn(w *task.Work) func(store.Object) ([]byte, error) {
	return func(o store.Object) (content []byte, err error) {
		err = w.Each([]store.Object{o}, func(data []byte) error {
			content = data
			return nil
		})
		return content, err
	}
}

// spaceFor is the space as it was known when the task was made.
func spaceFor(w *task.Work, m *model.Model) (*space.Space, error) {
	learned := task.WithRole(w.Extra, model.LearnedRole)
	if len(learned) == 0 {
		return m.Space, nil
	}
	if _, err := m.Learn(learned[0], readIn(w)); err != nil {
		return nil, err
	}
	return m.Current().Space, nil
}

// takeLayout notes the layout of some of a shard's solutions, which may be nil.
func (s *shardSolver) takeLayout(layout *space.Layout) error {
	if s.layout != nil && layout != nil {
		return s.layout.Same(layout)
	}
	s.layout = cmp.Or(s.layout, layout)
	return nil
}

// output encodes a shard's parts with their layout.
func (s *shardSolver) output(summary solvedShard, parts ...part) (task.Output, error) {
	if s.layout == nil {
		return output(summary, parts...)
	}
	summary.Names = nil // a field's would swell every record, and the layout has them
	out, err := output(summary, parts...)
	if err != nil {
		return out, err
	}
	data, err := s.layout.Encode()
	out.Artifacts = append(out.Artifacts, task.Artifact{Role: space.LayoutRole, Data: data})
	return out, err
}
