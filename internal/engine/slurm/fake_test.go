//go:build unix

package slurm

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Under the name of a Slurm command, the test binary passes its call on to a fakeCluster.
func TestMain(m *testing.M) {
	if name := filepath.Base(os.Args[0]); slices.Contains(fakeCommands, name) {
		os.Exit(relay(name))
	}
	os.Exit(m.Run())
}

var fakeCommands = []string{"sbatch", "squeue", "scancel", "scontrol"}

type call struct {
	Name, Stdin string
	Args, Env   []string
}

func (c call) flag(name string) string {
	for _, arg := range c.Args {
		if value, ok := strings.CutPrefix(arg, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

type answer struct{ Stdout, Stderr string }

func relay(name string) int {
	stdin, _ := io.ReadAll(os.Stdin)
	conn, err := net.Dial("tcp", os.Getenv("FAKE_SLURM"))
	if err != nil {
		return 2
	}
	request := call{Name: name, Stdin: string(stdin), Args: os.Args[1:], Env: os.Environ()}
	if err := json.NewEncoder(conn).Encode(request); err != nil {
		return 2
	}
	var a answer
	if err := json.NewDecoder(conn).Decode(&a); err != nil {
		return 2
	}
	fmt.Print(a.Stdout)
	fmt.Fprint(os.Stderr, a.Stderr)
	return min(len(a.Stderr), 1)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type fakeJob struct {
	name, state, log string
	reason           string
	array, index     int
	throttle         int
	tasks            []string
}

// fakeCluster stands for Slurm, the workers and the store. Time passes with each squeue.
type fakeCluster struct {
	mu        sync.Mutex
	start     func() // once the test has set the fields below
	arraySize int
	intercept func(call) *answer // may answer in Slurm's place
	work      func(*fakeJob)     // moves a running job on
	calls     []call
	jobs      []*fakeJob
	busiest   int
	published [][]string // the latest plan
	done      map[string]int
	notes     map[string][]byte
	warnings  []string
	timing    timing
}

func newFake(t *testing.T) *fakeCluster {
	c := &fakeCluster{
		arraySize: defaultMaxArraySize,
		done:      map[string]int{},
		notes:     map[string][]byte{},
		intercept: func(call) *answer { return nil },
	}
	c.work = c.complete
	c.timing = quick
	self, err := os.Executable()
	must(t, err)
	bin := t.TempDir()
	for _, name := range fakeCommands {
		must(t, os.Symlink(self, filepath.Join(bin, name)))
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	t.Setenv("PATH", bin)
	t.Setenv("FAKE_SLURM", listener.Addr().String())
	t.Setenv("GORACE", "atexit_sleep_ms=0")
	listen := func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			var request call
			if json.NewDecoder(conn).Decode(&request) == nil {
				c.mu.Lock()
				c.calls = append(c.calls, request)
				reply := c.intercept(request)
				if reply == nil {
					reply = c.serve(request)
				}
				c.mu.Unlock()
				_ = json.NewEncoder(conn).Encode(reply)
			}
			conn.Close()
		}
	}
	c.start = sync.OnceFunc(func() { go listen() })
	return c
}

func (c *fakeCluster) complete(j *fakeJob) {
	for _, id := range j.tasks {
		c.done[id]++
	}
	j.state = "COMPLETED"
}

func (c *fakeCluster) count(state string, array int) (n int) {
	for _, j := range c.jobs {
		if j.state == state && (array == 0 || j.array == array) {
			n++
		}
	}
	return n
}

func (c *fakeCluster) serve(request call) *answer {
	var out strings.Builder
	switch request.Name {
	case "scontrol":
		fmt.Fprintf(&out, "ClusterName             = fake\nMaxArraySize            = %d\n", c.arraySize)
	case "sbatch":
		var last, throttle int
		_, _ = fmt.Sscanf(request.flag("array"), "0-%d%%%d", &last, &throttle)
		if last >= c.arraySize || last != len(c.published)-1 {
			return &answer{Stderr: "sbatch: error: Invalid job array specification"}
		}
		for i, tasks := range c.published {
			log := strings.NewReplacer("%%", "%", "%a", fmt.Sprint(i)).Replace(request.flag("output"))
			c.jobs = append(c.jobs, &fakeJob{
				name: request.flag("job-name"), state: "PENDING", log: log,
				array: len(c.calls), index: i, throttle: throttle, tasks: tasks,
			})
		}
		fmt.Fprintln(&out, len(c.calls))
	case "scancel":
		for _, j := range c.jobs {
			waits := sighting{state: j.state}.waits()
			if j.name == request.flag("name") && (waits || j.state == "RUNNING" && request.flag("state") == "") {
				j.state = "CANCELLED"
			}
		}
	case "squeue":
		for _, j := range c.jobs {
			if j.state == "RUNNING" {
				c.work(j)
			}
		}
		for _, j := range c.jobs {
			if j.state == "PENDING" && j.reason == "" && (j.throttle == 0 || c.count("RUNNING", j.array) < j.throttle) {
				j.state = "RUNNING"
			}
			if j.state != "" && slices.Contains(strings.Split(request.flag("name"), ","), j.name) {
				fmt.Fprintf(&out, "%s|%d|%d|%s|%s\n", j.name, j.array, j.index, j.state, cmp.Or(j.reason, "None"))
			}
		}
		c.busiest = max(c.busiest, c.count("RUNNING", 0))
	}
	return &answer{Stdout: out.String()}
}

func (c *fakeCluster) PutNote(_ context.Context, name string, data []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.notes[name] = data
	return nil
}

func (c *fakeCluster) GetNote(_ context.Context, name string) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if data, ok := c.notes[name]; ok {
		return data, nil
	}
	return nil, fs.ErrNotExist
}

func (c *fakeCluster) DeleteNote(_ context.Context, name string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.notes, name)
	return nil
}

func (c *fakeCluster) Notes(_ context.Context, prefix string) ([]string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	names := slices.Sorted(maps.Keys(c.notes))
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) }), nil
}

func (c *fakeCluster) batch(t *testing.T, tasks []Task, o Options) Batch {
	c.start()
	return Batch{
		Name: "work", Tasks: tasks, Options: o, Notes: c,
		Dir: t.TempDir(), LogDir: filepath.Join(t.TempDir(), "100%a logs"),
		Publish: func(ctx context.Context, plan string, packs [][]string) ([]string, error) {
			c.mu.Lock()
			c.published = packs
			c.mu.Unlock()
			return []string{"worker", plan}, c.PutNote(ctx, plan, nil)
		},
		Finished: func(_ context.Context, ids []string) ([]string, error) {
			c.mu.Lock()
			defer c.mu.Unlock()
			return slices.DeleteFunc(ids, func(id string) bool { return c.done[id] == 0 }), nil
		},
		Warn: func(text string) { c.warnings = append(c.warnings, text) },
	}
}

var quick = timing{
	minPoll: time.Millisecond, maxPoll: time.Millisecond,
	arrival: 5 * time.Millisecond, visibility: time.Minute, outage: time.Minute,
}

// succeed runs a batch, and checks that each task was done once and nothing is left behind.
func (c *fakeCluster) succeed(t *testing.T, b Batch) {
	t.Helper()
	ctx, cancel := context.WithTimeoutCause(t.Context(), time.Minute, errors.New("no end"))
	defer cancel()
	must(t, run(ctx, b, c.timing))
	for _, task := range b.Tasks {
		if c.done[task.ID] != 1 {
			t.Errorf("%s was done %d times", task.ID, c.done[task.ID])
		}
	}
	c.expectTidy(t)
}

func (c *fakeCluster) expectTidy(t *testing.T) {
	t.Helper()
	if left := c.count("PENDING", 0) + c.count("RUNNING", 0); left > 0 || len(c.notes) > 0 {
		t.Errorf("left %d jobs and the notes %v", left, slices.Collect(maps.Keys(c.notes)))
	}
}

func (c *fakeCluster) callsOf(name string) []call {
	return slices.DeleteFunc(slices.Clone(c.calls), func(c call) bool { return c.Name != name })
}
