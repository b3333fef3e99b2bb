//go:build unix

package program

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// lifeline is a named pipe for processes to hold open. started is closed when one has opened it, and
// ended when all have closed it, which is to say died.
func lifeline(t *testing.T) (path string, started, ended chan struct{}) {
	path = filepath.Join(t.TempDir(), "lifeline")
	started = make(chan struct{})
	ended = make(chan struct{})
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(ended)
		pipe, err := os.Open(path)
		close(started)
		if err == nil {
			_, _ = io.Copy(io.Discard, pipe)
			pipe.Close()
		}
	}()
	return path, started, ended
}

func await(t *testing.T, event chan struct{}, failure string) {
	t.Helper()
	select {
	case <-event:
	case <-time.After(30 * time.Second):
		t.Fatal(failure)
	}
}

func TestTimeoutEndsTheWholeGroup(t *testing.T) {
	t.Parallel()
	path, _, ended := lifeline(t)
	c := shell(t, `exec 3> '`+path+`'; trap '' TERM; echo stuck >&2; sleep 60 & sleep 60`)
	c.Timeout = time.Second
	_, err := call(t.Context(), c, twoSamples)
	var failed *CallError
	if !errors.As(err, &failed) || !strings.Contains(failed.Reason, "timeout of 1s") || failed.Stderr != "stuck" {
		t.Errorf("got %v", err)
	}
	await(t, ended, "a process outlived the timeout")
}

func TestCancellingIsNoFailure(t *testing.T) {
	t.Parallel()
	path, started, ended := lifeline(t)
	ctx, cancel := context.WithCancel(t.Context())
	go func() { <-started; cancel() }()
	_, err := call(ctx, shell(t, `exec 3> '`+path+`'; sleep 60 & sleep 60`), twoSamples)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	await(t, ended, "a process outlived the context")
}

func TestSignalToTheWholeJobIsNoFailure(t *testing.T) {
	t.Parallel()
	path, _, ended := lifeline(t)
	ctx, cancel := context.WithCancel(t.Context())
	go func() { <-ended; cancel() }()
	_, err := call(ctx, shell(t, `exec 3> '`+path+`'; kill -TERM $$`), twoSamples)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestChildrenLeftBehindAreEnded(t *testing.T) {
	t.Parallel()
	path, _, ended := lifeline(t)
	if _, err := call(t.Context(), shell(t, `exec 3> '`+path+`'; sleep 60 & cp "$1" "$2"`), twoSamples); err != nil {
		t.Error(err)
	}
	await(t, ended, "a child outlived the call")
}

func TestProgramDiesWithUs(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux signals a parent's death")
	}
	if path := os.Getenv("COMMAND_TEST_LIFELINE"); path != "" {
		_, err := call(t.Context(), shell(t, `exec sleep 60 3> '`+path+`'`), twoSamples)
		t.Fatal("the call came back:", err)
	}
	t.Parallel()
	path, started, ended := lifeline(t)
	parent := exec.Command(os.Args[0], "-test.run=^TestProgramDiesWithUs$")
	parent.Env = append(os.Environ(), "COMMAND_TEST_LIFELINE="+path, "TMPDIR="+t.TempDir())
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	await(t, started, "the program did not start")
	if err := parent.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = parent.Wait()
	await(t, ended, "the program outlived its parent")
}
