package umbridge

import (
	"slices"
	"sync"
	"time"
)

const (
	// A server that answers nothing for patienceTimeouts timeouts, and at least minPatience, is taken to be stuck.
	patienceTimeouts = 10
	minPatience      = time.Minute
	// maxGivenUp bounds the connections that stay open for samples that have timed out.
	maxGivenUp = 256
)

// backlog follows the evaluations that a server has not answered, to tell a slow sample from one that waits.
//
// The protocol does not say when a model starts on a request. The official servers take one at a time, queue the
// others, and finish a request even if its client has left. So a request's age proves nothing, and we keep the
// connection of one that has timed out, to see when its worker is free. A sample is slow if, for a whole timeout,
//   - it was the server's only request, or
//   - the server answered requests that were sent after it.
//
// When several requests wait and nothing else is asked, a probe provides those later requests.
type backlog struct {
	timeout  time.Duration
	patience time.Duration

	mu       sync.Mutex
	open     []*evaluation // oldest first
	lastEnd  time.Time     // when a worker last became free, as far as we know
	probed   time.Time     // when a probe was last called for
	hungUp   time.Time     // when we hung up on the slow samples, if no answer has come since
	hopeless bool          // the server is stuck
}

// evaluation is a request to /Evaluate.
type evaluation struct {
	probe  bool
	hangUp func()

	sent      time.Time
	overtaken time.Time // when a later request was first answered, by when this one had a worker too
	slow      bool
}

// ending is how a request ends.
type ending int

const (
	answered ending = iota // by the model, with a result or a failure
	refused                // before it reached a worker
	broken                 // with its connection
)

// advice is what to do about an evaluation that has no answer yet.
type advice int

const (
	keepWaiting  advice = iota
	sendProbe           // and keep waiting
	waitInQueue         // not even a probe is answered
	giveUpSample        // it is slow
	giveUpServer        // it is stuck
)

func newBacklog(timeout time.Duration) *backlog {
	return &backlog{timeout: timeout, patience: max(patienceTimeouts*timeout, minPatience)}
}

// add takes in that e is being sent.
func (b *backlog) add(e *evaluation, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	e.sent = now
	if !slices.Contains(b.open, e) { // net/http may try a second connection
		b.open = append(b.open, e)
	}
}

// remove takes in that e has ended.
func (b *backlog) remove(e *evaluation, how ending, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	index := slices.Index(b.open, e)
	if index < 0 {
		return
	}
	b.open = slices.Delete(b.open, index, index+1)
	if how == refused || how == broken && e.probe {
		return
	}
	if !e.probe && now.Sub(latest(e.sent, b.lastEnd)) >= b.timeout {
		// The others may have waited for this one, if the server does not keep to the order of arrival.
		for _, other := range b.open {
			other.overtaken = time.Time{}
		}
	}
	b.lastEnd = now
	b.hungUp = time.Time{}
	if how == answered {
		b.overtake(e, now)
	}
}

// overtake takes in that the requests sent before the winner are still without an answer.
func (b *backlog) overtake(winner *evaluation, now time.Time) {
	headStart := b.timeout / 4 // requests sent closer together may have arrived in either order
	for _, e := range b.open {
		switch {
		case e.probe || winner.sent.Sub(e.sent) < headStart:
		case e.overtaken.IsZero():
			e.overtaken = now
		case winner.sent.Sub(e.overtaken) >= b.timeout:
			e.slow = true
		}
	}
}

// advise says what to do about e.
func (b *backlog) advise(e *evaluation, now time.Time) advice {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.Contains(b.open, e) && !e.slow {
		return keepWaiting // for a connection, or for the answer that has just come
	}
	silence := now.Sub(latest(e.sent, b.lastEnd))
	switch {
	case e.slow:
		return b.giveUp(e)
	case b.hopeless || !b.hungUp.IsZero() && now.Sub(b.hungUp) >= b.timeout:
		b.hopeless = true
		return giveUpServer
	case silence < b.timeout:
		return keepWaiting
	case b.isAlone(e):
		return b.giveUp(e)
	case silence >= b.patience:
		// Some servers do stop a request whose client has left. Such a one gets one more timeout to show it.
		b.hangUpOnSlow(0)
		b.hungUp = now
		b.lastEnd = now
		return keepWaiting
	case now.Sub(b.probed) < b.timeout:
		return keepWaiting
	case slices.ContainsFunc(b.open, func(other *evaluation) bool { return other.probe }):
		return waitInQueue
	}
	b.probed = now
	return sendProbe
}

// isAlone tells whether e has the server to itself, but for probes that were sent after it.
func (b *backlog) isAlone(e *evaluation) bool {
	return b.open[0] == e && !slices.ContainsFunc(b.open[1:], func(other *evaluation) bool { return !other.probe })
}

func (b *backlog) giveUp(e *evaluation) advice {
	e.slow = true
	b.hangUpOnSlow(maxGivenUp)
	return giveUpSample
}

// hangUpOnSlow closes the connections of the slow samples, but for the newest few.
func (b *backlog) hangUpOnSlow(keep int) {
	for i, e := range slices.Backward(b.open) {
		switch {
		case !e.slow:
		case keep > 0:
			keep--
		default:
			e.hangUp()
			b.open = slices.Delete(b.open, i, i+1)
		}
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
