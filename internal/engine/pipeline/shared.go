package pipeline

import (
	"slices"
	"sync"

	"vmcpipe/store"
)

// sharedKept is how many decoded objects stay in memory. A stage's tasks start in order, so it needs one or two.
const sharedKept = 8

// sharedObjects are the objects that tasks have last asked for through task.Env.Shared.
type sharedObjects struct {
	mu     sync.Mutex
	recent []*sharedObject // the newest last
}

type sharedObject struct {
	hash store.Hash
	get  func() (any, error)
}

// get calls load unless another task has, or is about to. A failure is not kept: the object may be made again.
func (s *sharedObjects) get(hash store.Hash, load func() (any, error)) (any, error) {
	object := s.entry(hash, load)
	value, err := object.get()
	if err != nil {
		s.forget(object)
	}
	return value, err
}

func (s *sharedObjects) entry(hash store.Hash, load func() (any, error)) *sharedObject {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, object := range s.recent {
		if object.hash == hash {
			return object
		}
	}
	if len(s.recent) == sharedKept {
		s.recent = slices.Delete(s.recent, 0, 1)
	}
	object := &sharedObject{hash: hash, get: sync.OnceValues(load)}
	s.recent = append(s.recent, object)
	return object
}

func (s *sharedObjects) forget(object *sharedObject) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.recent = slices.DeleteFunc(s.recent, func(other *sharedObject) bool { return other == object })
}
