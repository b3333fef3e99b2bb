// Package slurm gets a batch of tasks done by Slurm job arrays.
//
// Tasks are grouped into packs, and each element of an array works on one pack.
// Slurm is asked only whether a job is still there, with squeue and never sacct;
// whether a task is done is up to the caller, who looks for its result.
//
// Each array gets a random job name, which is written to a note before sbatch
// runs. So a later driver finds every job of one that was killed at any point,
// and cancelling by name can hit no one else's.
package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Task is a piece of work. Repeating it must be harmless.
type Task struct {
	ID      string
	Seconds float64 // an estimate for one CPU; 0 if unknown, and then it is taken to be long
}

// Notes keeps small named files where a later driver finds them.
type Notes interface {
	PutNote(ctx context.Context, name string, data []byte) error
	GetNote(ctx context.Context, name string) ([]byte, error)
	DeleteNote(ctx context.Context, name string) error
	Notes(ctx context.Context, prefix string) ([]string, error)
}

// Status counts a batch's jobs in the queue.
type Status struct {
	Running, Pending int
	Reason           string // Slurm's word for why a pending job waits
}

// Batch is the work for Run. Its functions are never called concurrently.
type Batch struct {
	// Name starts the name of every note. It must be the same when the driver is
	// started again, although fewer tasks may then be left.
	Name    string
	Tasks   []Task
	Options Options
	Notes   Notes
	Dir     string // the workers' working directory
	LogDir  string // for a log per job; it is created, and the nodes must share it

	// Publish stores what the workers of one array need in a note called plan, and
	// returns their command. A worker does packs[$SLURM_ARRAY_TASK_ID], up to
	// Options.CPUs tasks at once. Run deletes every note whose name starts with plan.
	Publish func(ctx context.Context, plan string, packs [][]string) (argv []string, err error)

	// Finished returns those of ids that are done. It is asked once a poll, about
	// the tasks of jobs that have started, and never again about a finished one.
	Finished func(ctx context.Context, ids []string) ([]string, error)

	// Failure is asked about a job that ended with tasks unfinished. It returns the
	// error that the worker recorded, if another try cannot help. It may be nil.
	Failure func(ctx context.Context, plan string, pack int) error

	// Halted is asked once a poll; an error ends the batch as a task's failure does. It may be nil.
	Halted func() error

	Progress func(Status) // after each poll; may be nil
	Warn     func(string) // may be nil
}

// timing is apart so that tests can shorten it.
type timing struct {
	minPoll, maxPoll time.Duration
	arrival          time.Duration // for a job to show in the queue, if sbatch's answer is unknown
	visibility       time.Duration // for a completed job's results to show on a shared file system
	outage           time.Duration // for squeue or sbatch to work again
	raiseShareAfter  time.Duration // between tries for a larger share of a submit limit
	maxRetryPause    time.Duration // between submissions that fail
}

var realTiming = timing{
	minPoll:         2 * time.Second,
	maxPoll:         30 * time.Second,
	arrival:         10 * time.Second,
	visibility:      70 * time.Second, // NFS may cache a folder's attributes for a minute
	outage:          time.Hour,
	raiseShareAfter: time.Minute,
	maxRetryPause:   5 * time.Minute,
}

// windUpTimeout bounds the cancelling and tidying at the end, for which an interrupted user waits.
const windUpTimeout = 30 * time.Second

// Run returns once all tasks are finished. It adopts the jobs that an earlier
// driver of the same name left in the queue. If a task fails for good, it cancels
// the waiting jobs and lets the running ones finish; if ctx ends, it cancels all.
// A failure to submit cancels nothing. Workers inherit this process's environment.
func Run(ctx context.Context, b Batch) error { return run(ctx, b, realTiming) }

func run(ctx context.Context, b Batch, t timing) (err error) {
	if err := b.Options.Check(); err != nil {
		return err
	}
	if len(b.Tasks) == 0 {
		return nil
	}
	b.Dir, err = filepath.Abs(b.Dir)
	if err != nil {
		return err
	}
	b.LogDir, err = filepath.Abs(b.LogDir)
	if err != nil {
		return err
	}
	if strings.Contains(b.LogDir, `\`) {
		return fmt.Errorf("the folder for Slurm's logs, %s, has a backslash in its path, "+
			"which Slurm cannot write to; rename it", b.LogDir)
	}
	d, err := newDriver(ctx, b, t)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(b.LogDir, 0o777); err != nil {
		return fmt.Errorf("making the folder for Slurm's logs: %w", err)
	}
	err = d.drive(ctx)
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), windUpTimeout)
	defer cancel()
	if windErr := d.windUp(ctx, err == nil); windErr != nil {
		return errors.Join(err, windErr)
	}
	return err
}
