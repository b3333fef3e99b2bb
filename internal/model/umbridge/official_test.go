package umbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// The servers here behave as the official ones do.

// slowValue as its first input makes a sample slow.
const slowValue = -1

// workerPool is the Python server: requests wait for a worker, which goes on even if the client has left.
// A slow sample ends when the test says so.
func workerPool(workers int, endSlow <-chan struct{}) http.HandlerFunc {
	busyWorkers := make(chan struct{}, workers)
	return peer("/Evaluate", func(w http.ResponseWriter, r *http.Request) {
		var request clientRequest
		_ = json.NewDecoder(r.Body).Decode(&request)
		busyWorkers <- struct{}{}
		defer func() { <-busyWorkers }()
		if request.Input[0][0] == slowValue {
			<-endSlow
		}
		fmt.Fprintf(w, `{"output": [[%v, 2], [3]] }`, request.Input[0][0])
	})
}

// solveAll solves count samples, and returns those that failed.
func solveAll(t *testing.T, c *Client, count, concurrency int, slow ...int) (failed []int) {
	var mu sync.Mutex
	var running sync.WaitGroup
	slots := make(chan struct{}, concurrency)
	for sample := range count {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			value := float64(sample)
			if slices.Contains(slow, sample) {
				value = slowValue
			}
			u, err := c.Solve(t.Context(), []float64{value, 0, 0})
			var failure *SampleError
			if errors.As(err, &failure) {
				mu.Lock()
				defer mu.Unlock()
				failed = append(failed, sample)
			} else if err != nil || u[0] != value {
				t.Errorf("sample %d: %v, %v", sample, u, err)
			}
		})
	}
	running.Wait()
	slices.Sort(failed)
	return failed
}

const shortTimeout = 400 * time.Millisecond

func TestSamplesBehindASlowOneAreKept(t *testing.T) {
	for _, concurrency := range []int{1, 2, 8} {
		t.Run(fmt.Sprint(concurrency), func(t *testing.T) {
			t.Parallel()
			// The slow sample holds the worker until the client has noticed that the others wait. If it happens to
			// arrive last, none waits, and it ends with the test.
			slow, endSlow := context.WithCancel(t.Context())
			defer endSlow()
			config := Config{Timeout: shortTimeout, Warn: func(string) { endSlow() }}
			c := clientOf(t, workerPool(1, slow.Done()), config)
			failed := solveAll(t, c, 16, concurrency, 3)
			lateAnswerUsed := concurrency > 1 && len(failed) == 0
			if !slices.Equal(failed, []int{3}) && !lateAnswerUsed {
				t.Errorf("failed: %v", failed)
			}
		})
	}
}

func TestEndlessSamplesFailBesideAFreeWorker(t *testing.T) {
	for _, concurrency := range []int{1, 2, 8} {
		t.Run(fmt.Sprint(concurrency), func(t *testing.T) {
			t.Parallel()
			config := Config{Timeout: shortTimeout, Typical: point}
			c := clientOf(t, workerPool(3, t.Context().Done()), config)
			failed := solveAll(t, c, 16, concurrency, 0, 1)
			if !slices.Equal(failed, []int{0, 1}) {
				t.Errorf("failed: %v", failed)
			}
		})
	}
}

func TestStuckServerIsNoSamplesFault(t *testing.T) {
	t.Parallel()
	c := clientOf(t, workerPool(1, t.Context().Done()), Config{Timeout: shortTimeout})
	c.backlog.patience = shortTimeout
	failed := solveAll(t, c, 1, 1, 0)
	_, err := c.Solve(t.Context(), point)
	if len(failed) != 1 || !errors.Is(err, errStuck) {
		t.Errorf("%v failed; then %v", failed, err)
	}
}

func TestNoThreadIsHeldByAnIdleConnection(t *testing.T) {
	// The C++ server has a few threads, and each stays with its connection until that is closed.
	threads := make(chan struct{}, 8)
	var idle atomic.Int32
	server := &http.Server{Handler: workerPool(1, nil), IdleTimeout: 5 * time.Second}
	server.ConnState = func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			threads <- struct{}{}
		case http.StateIdle:
			idle.Add(1)
		case http.StateClosed:
			<-threads
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = server.Serve(listener) }()
	defer server.Close()
	c, err := NewClient(Config{URL: "http://" + listener.Addr().String(), Model: "f"})
	if err != nil {
		t.Fatal(err)
	}
	failed := solveAll(t, c, 128, 32)
	if len(failed) > 0 || idle.Load() > 0 {
		t.Errorf("%v failed, and a thread was left idle %d times", failed, idle.Load())
	}
}

func TestLoadBalancerMayQueueBeforeItDescribesTheModel(t *testing.T) {
	for _, path := range []string{"/ModelInfo", "/InputSizes", "/OutputSizes"} {
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			// Its job starts only after the timeout, once the user has been told.
			told, tell := context.WithCancelCause(t.Context())
			defer tell(nil)
			balancer := peer(path, func(w http.ResponseWriter, r *http.Request) {
				<-told.Done()
				peer("", nil)(w, r)
			})
			warn := func(text string) { tell(errors.New(text)) }
			c := clientOf(t, balancer, Config{Timeout: shortTimeout, Warn: warn})
			c.slowQuestion = 2 * shortTimeout
			_, err := c.Solve(t.Context(), point)
			if err != nil || !strings.Contains(fmt.Sprint(context.Cause(told)), path) {
				t.Errorf("%v; told: %v", err, context.Cause(told))
			}
		})
	}
}
