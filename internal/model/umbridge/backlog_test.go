package umbridge

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const (
	tick         = time.Second
	timeoutTicks = 20
	never        = 1 << 30 // the ticks of a sample that does not end
)

// simulation is a client and a server on a simulated clock.
type simulation struct {
	costs       []int // of each sample, in ticks
	concurrency int
	workers     int
	pick        func(queued int) int // the request that a free worker takes
	cancels     bool                 // the server stops a request whose client has left

	backlog *backlog
	now     time.Time
	queued  []*simulatedRequest
	running []*simulatedRequest
	awaited []*simulatedRequest
	dropped []int
	stuck   bool
}

type simulatedRequest struct {
	evaluation
	sample    int
	ticksLeft int
}

func (s *simulation) send(sample, cost int, probe bool) *simulatedRequest {
	r := &simulatedRequest{sample: sample, ticksLeft: cost}
	r.probe = probe
	r.hangUp = func() {
		if s.cancels {
			r.ticksLeft = 0
		}
	}
	s.backlog.add(&r.evaluation, s.now)
	s.queued = append(s.queued, r)
	return r
}

func (s *simulation) run() {
	s.backlog = newBacklog(timeoutTicks * tick)
	s.now = time.Unix(0, 0)
	for next := 0; !s.stuck && (next < len(s.costs) || len(s.awaited) > 0); {
		for ; next < len(s.costs) && len(s.awaited) < s.concurrency; next++ {
			s.awaited = append(s.awaited, s.send(next, s.costs[next], false))
		}
		s.serve()
		s.awaited = slices.DeleteFunc(s.awaited, s.isSettled)
	}
	slices.Sort(s.dropped)
}

// serve lets a tick pass on the server.
func (s *simulation) serve() {
	for len(s.running) < s.workers && len(s.queued) > 0 {
		i := s.pick(len(s.queued))
		s.running = append(s.running, s.queued[i])
		s.queued = slices.Delete(s.queued, i, i+1)
	}
	s.now = s.now.Add(tick)
	for _, r := range s.running {
		r.ticksLeft--
		if r.ticksLeft <= 0 {
			s.backlog.remove(&r.evaluation, answered, s.now)
		}
	}
	s.running = slices.DeleteFunc(s.running, func(r *simulatedRequest) bool { return r.ticksLeft <= 0 })
}

func (s *simulation) isSettled(r *simulatedRequest) bool {
	if r.ticksLeft <= 0 {
		return true
	}
	switch s.backlog.advise(&r.evaluation, s.now) {
	case keepWaiting, waitInQueue:
	case sendProbe:
		s.send(-1, 1, true)
	case giveUpSample:
		s.dropped = append(s.dropped, r.sample)
		return true
	case giveUpServer:
		s.stuck = true
	}
	return false
}

func firstCome(int) int { return 0 }

func TestOnlySlowSamplesAreDropped(t *testing.T) {
	cost := rapid.OneOf(rapid.IntRange(1, timeoutTicks-1), rapid.IntRange(1, 8*timeoutTicks))
	rapid.Check(t, func(t *rapid.T) {
		s := simulation{
			costs:       rapid.SliceOfN(cost, 1, 60).Draw(t, "costs"),
			concurrency: rapid.IntRange(1, 12).Draw(t, "concurrency"),
			workers:     rapid.IntRange(1, 6).Draw(t, "workers"),
			pick:        firstCome,
		}
		s.run()
		if s.stuck {
			t.Fatal("the server is taken to be stuck")
		}
		for _, sample := range s.dropped {
			if s.costs[sample] <= timeoutTicks {
				t.Fatalf("sample %d is dropped, and takes %d ticks", sample, s.costs[sample])
			}
		}
	})
}

func TestEndlessSamplesAreDroppedWhileWorkersAreLeft(t *testing.T) {
	cost := rapid.OneOf(rapid.IntRange(1, timeoutTicks-1), rapid.Just(never))
	rapid.Check(t, func(t *rapid.T) {
		s := simulation{
			costs:       rapid.SliceOfN(cost, 1, 40).Draw(t, "costs"),
			concurrency: rapid.IntRange(1, 12).Draw(t, "concurrency"),
			pick:        firstCome,
		}
		var endless []int
		for sample, cost := range s.costs {
			if cost == never {
				endless = append(endless, sample)
			}
		}
		s.workers = len(endless) + rapid.IntRange(1, 3).Draw(t, "spare workers")
		s.run()
		if s.stuck || !slices.Equal(s.dropped, endless) {
			t.Fatalf("dropped %v, want %v; stuck: %v", s.dropped, endless, s.stuck)
		}
	})
}

func TestOneWorker(t *testing.T) {
	const slow = 5 * timeoutTicks
	lastCome := func(queued int) int { return queued - 1 }
	for name, test := range map[string]struct {
		simulation
		wantDropped []int
		wantStuck   bool
	}{
		"slow samples in a row": {
			simulation:  simulation{costs: []int{1, slow, slow, 1, slow, 1}, concurrency: 1, pick: firstCome},
			wantDropped: []int{1, 2, 4},
		},
		"late answers are used, in any order": {
			simulation: simulation{costs: []int{1, 1, slow, slow}, concurrency: 4, pick: lastCome},
		},
		"an endless sample takes no other with it": {
			simulation:  simulation{costs: []int{1, never, 1}, concurrency: 1, pick: firstCome},
			wantDropped: []int{1},
			wantStuck:   true,
		},
		"nor if it is not known which it is": {
			simulation: simulation{costs: []int{never, 1, 1}, concurrency: 3, pick: firstCome},
			wantStuck:  true,
		},
		"hanging up frees some servers": {
			simulation:  simulation{costs: []int{never, 1, never, 1}, concurrency: 1, pick: firstCome, cancels: true},
			wantDropped: []int{0, 2},
		},
	} {
		test.workers = 1
		test.run()
		if !slices.Equal(test.dropped, test.wantDropped) || test.stuck != test.wantStuck {
			t.Errorf("%s: dropped %v; stuck: %v", name, test.dropped, test.stuck)
		}
	}
}
