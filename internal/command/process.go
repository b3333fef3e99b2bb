package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode"
)

const (
	// grace is how long a program may take to end by itself, as mpirun must to stop its ranks.
	grace = time.Second
	// The log's bounds.
	logBytes, logLines = 2000, 20
)

// ending is how a program that was started has ended. Its failure is nil after exit status 0.
type ending struct {
	failure error
	log     string
}

// run returns an error if the program cannot be started or ctx ends. No member of the program's process
// group is left.
func run(ctx context.Context, cmd *exec.Cmd, timeout time.Duration) (ending, error) {
	// The signal for a parent's death is sent when the thread that started the child ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	var stdout, stderr tail
	for target, t := range map[*io.Writer]*tail{&cmd.Stdout: &stdout, &cmd.Stderr: &stderr} {
		if err := t.open(); err != nil {
			return ending{}, err
		}
		defer t.close()
		*target = t.writer
	}
	cmd.SysProcAttr = ownGroup()
	if err := cmd.Start(); err != nil {
		return ending{}, startError(cmd.Path, err)
	}
	failure := supervise(ctx, cmd, timeout)
	if failure != nil && ctx.Err() != nil {
		return ending{}, ctx.Err()
	}
	log := stderr.text()
	if log == "" {
		log = stdout.text()
	}
	return ending{failure, log}, nil
}

func supervise(ctx context.Context, cmd *exec.Cmd, timeout time.Duration) error {
	exited := make(chan struct{})
	var status error
	go func() {
		defer close(exited)
		status = cmd.Wait()
	}()
	var expired <-chan time.Time
	if timeout > 0 {
		expired = time.After(timeout)
	}
	select {
	case <-exited:
		killGroup(cmd.Process)
		return describeExit(ctx, cmd.ProcessState, status)
	case <-expired:
	case <-ctx.Done():
	}
	terminateGroup(cmd.Process)
	select {
	case <-exited:
	case <-time.After(grace):
	}
	killGroup(cmd.Process)
	<-exited
	return fmt.Errorf("was stopped at its timeout of %v; raise `timeout`, or lower `batch`", timeout)
}

func describeExit(ctx context.Context, state *os.ProcessState, err error) error {
	if err == nil || state == nil {
		return err
	}
	status, ok := state.Sys().(syscall.WaitStatus)
	if !ok || !status.Signaled() {
		return fmt.Errorf("ended with exit status %d", state.ExitCode())
	}
	hint := ""
	switch status.Signal() {
	case syscall.SIGKILL:
		hint = ", perhaps for lack of memory"
	case syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP:
		// A scheduler signals all of a job's processes. If ours is next, this is no failure of the sample.
		select {
		case <-ctx.Done():
		case <-time.After(grace):
		}
	}
	return fmt.Errorf("was ended by signal %d (%v)%s", int(status.Signal()), status.Signal(), hint)
}

func startError(program string, err error) error {
	hint := ""
	switch {
	case errors.Is(err, fs.ErrNotExist):
		hint = "; the interpreter in its #! line is missing, or that line has a Windows line end"
	case errors.Is(err, syscall.ENOEXEC):
		hint = "; a script needs a #! line, or its interpreter before it in the command"
	}
	var onPath *fs.PathError
	if errors.As(err, &onPath) {
		err = onPath.Err
	}
	return fmt.Errorf("%s cannot be started: %w%s", program, err, hint)
}

// tail keeps the end of a stream. It has its own pipe, since with os/exec's the wait for a program is
// also a wait for every child that it left behind.
type tail struct {
	reader, writer *os.File
	drained        chan struct{}
	last           []byte
}

func (t *tail) open() (err error) {
	if t.reader, t.writer, err = os.Pipe(); err != nil {
		return err
	}
	t.drained = make(chan struct{})
	go func() {
		defer close(t.drained)
		chunk := make([]byte, 32<<10)
		for {
			n, err := t.reader.Read(chunk)
			t.last = append(t.last, chunk[max(n-logBytes, 0):n]...)
			t.last = t.last[max(len(t.last)-logBytes, 0):]
			if err != nil {
				return
			}
		}
	}()
	return nil
}

// close reads what is left. A process that has escaped its group may hold the pipe open for ever.
func (t *tail) close() {
	t.writer.Close()
	select {
	case <-t.drained:
	case <-time.After(grace):
	}
	t.reader.Close()
	<-t.drained
}

// text closes the stream, and returns its last lines without what would steer a terminal.
func (t *tail) text() string {
	t.close()
	text := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && !strings.ContainsRune("\t\n\r", r) {
			return -1
		}
		return r
	}, colours().ReplaceAllString(strings.ToValidUTF8(string(t.last), ""), ""))
	lines := strings.FieldsFunc(strings.TrimSpace(text), func(r rune) bool { return r == '\n' || r == '\r' })
	return strings.Join(lines[max(len(lines)-logLines, 0):], "\n")
}

var colours = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\x1b\[[0-9;]*[A-Za-z]`) })
