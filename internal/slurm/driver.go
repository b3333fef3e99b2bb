package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"
)

const (
	storeFailures   = 5 // polls in a row that may fail to learn which tasks are finished
	maxDeathNotices = 5
	configAttempts  = 3 // at reading the configuration, when the error is not known to pass
)

type driver struct {
	Batch
	timing
	cluster cluster

	deaths   map[string]int  // for each task, the jobs that died on it
	open     map[string]bool // the unfinished tasks
	waiting  [][]string      // packs to submit
	arrays   []*array
	refusals refusals
	running  int // jobs, at the last poll

	failure  error // once set, nothing more is submitted
	draining bool

	blindSince  time.Time // when squeue began to fail
	failures    int       // of Finished, in a row
	resubmitted int       // jobs
	warned      map[string]bool
}

func newDriver(ctx context.Context, b Batch, t timing) (*driver, error) {
	d := &driver{Batch: b, timing: t, deaths: map[string]int{}, open: map[string]bool{}, warned: map[string]bool{}}
	d.Tasks = nil
	for _, task := range b.Tasks {
		if !d.open[task.ID] {
			d.open[task.ID], d.deaths[task.ID], d.Tasks = true, 0, append(d.Tasks, task)
		}
	}
	err := d.awaitCluster(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	if d.cluster.arraySize == 0 {
		return nil, errors.New("job arrays are turned off on this cluster (MaxArraySize is 0); submit `vmcpipe run --shard I/N` as plain jobs instead")
	}
	d.refusals.share = d.cluster.queueSize
	return d, nil
}

// awaitCluster reads Slurm's configuration, and waits for a controller that is busy or restarting.
func (d *driver) awaitCluster(ctx context.Context) (err error) {
	start := time.Now()
	for attempt := 1; ; attempt++ {
		d.cluster, err = readCluster(ctx)
		switch {
		case err == nil || errors.Is(err, exec.ErrNotFound) || ctx.Err() != nil:
			return err
		case isPassing(err) && time.Since(start) < d.outage:
			d.warnAbout("configuration", "cannot reach Slurm, and will keep trying: %v", err)
		case attempt >= configAttempts:
			return err
		}
		if err := pause(ctx, min(time.Duration(attempt)*d.minPoll, d.maxPoll)); err != nil {
			return err
		}
	}
}

// warn says each thing once.
func (d *driver) warn(format string, args ...any) {
	d.warnAbout(fmt.Sprintf(format, args...), format, args...)
}

// warnAbout speaks of each topic once.
func (d *driver) warnAbout(topic, format string, args ...any) {
	if d.Warn != nil && !d.warned[topic] {
		d.warned[topic] = true
		d.Warn(fmt.Sprintf(format, args...))
	}
}

func (d *driver) drive(ctx context.Context) error {
	if err := d.adopt(ctx); err != nil {
		return err
	}
	start := time.Now()
	for {
		informed, err := d.poll(ctx)
		if err != nil || len(d.open) == 0 {
			return cmp.Or(d.failure, err)
		}
		if d.failure == nil && d.Halted != nil {
			d.failure = d.Halted()
		}
		if d.failure != nil {
			if informed && d.running == 0 {
				return d.failure
			}
			d.drain(ctx)
		} else if informed {
			d.packLoose()
			if err := d.submitWaiting(ctx); err != nil {
				return err
			}
		}
		// Waiting for a poll adds at most a tenth to the time taken.
		if err := pause(ctx, min(max(time.Since(start)/10, d.minPoll), d.maxPoll)); err != nil {
			return err
		}
	}
}

// drain cancels the jobs that have not started. The others may be hours into a solve, and get to finish.
func (d *driver) drain(ctx context.Context) {
	if d.draining {
		return
	}
	d.draining = true
	d.warn("the run has failed, and waits for the jobs that are running, to keep their work; Ctrl-C cancels them")
	for _, a := range d.arrays {
		if len(a.jobs) > 0 && !d.servesOthers(a) {
			_, _ = command(ctx, "", "scancel", userFlag(), "--name="+a.name(), "--state=PENDING") // windUp tries again
		}
	}
}

// packLoose packs the unfinished tasks that neither wait nor belong to a job.
func (d *driver) packLoose() {
	taken := map[string]bool{}
	take := func(ids []string) {
		for _, id := range ids {
			taken[id] = true
		}
	}
	for _, ids := range d.waiting {
		take(ids)
	}
	for _, a := range d.arrays {
		for _, j := range a.jobs {
			take(a.Packs[j.index])
		}
	}
	loose := slices.DeleteFunc(slices.Clone(d.Tasks), func(t Task) bool { return taken[t.ID] || !d.open[t.ID] })
	d.waiting = append(d.waiting, pack(loose, d.Options)...)
}

func (d *driver) unfinished(ids []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !d.open[id] })
}

// poll looks at the queue, and only then for results: a job that was gone has
// written all that it ever will. It reports whether both could be seen.
func (d *driver) poll(ctx context.Context) (informed bool, err error) {
	var names []string
	for _, a := range d.arrays {
		if len(a.jobs) > 0 {
			names = append(names, a.name())
		}
	}
	if len(names) == 0 {
		d.report(Status{})
		return true, nil
	}
	queue, queueErr := squeue(ctx, names)
	if err := d.collect(ctx, queue); err != nil {
		if d.failures++; d.failures == storeFailures || ctx.Err() != nil {
			return false, err
		}
		d.warn("cannot see which tasks are finished, and will look again: %v", err)
		return false, nil
	}
	d.failures = 0
	if queueErr != nil {
		return false, d.endure(ctx, queueErr)
	}
	d.blindSince = time.Time{}

	var status Status
	for _, a := range d.arrays {
		var alive []*job
		for _, j := range a.jobs {
			over, err := d.update(ctx, a, j, queue, &status)
			if d.failure = cmp.Or(d.failure, err); !over {
				alive = append(alive, j)
			}
		}
		a.jobs = alive
	}
	d.report(status)
	return true, nil
}

func (d *driver) report(status Status) {
	d.running = status.Running
	if d.refusals.limit != "" {
		status.Pending += len(d.waiting)
		status.Reason = cmp.Or(status.Reason, d.refusals.limit)
	}
	if d.Progress != nil && (len(d.arrays) > 0 || status.Pending > 0) {
		d.Progress(status)
	}
}

// endure puts up with a failing squeue for long: jobs go on while the controller restarts.
func (d *driver) endure(ctx context.Context, err error) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return err
	case d.blindSince.IsZero():
		d.blindSince = time.Now()
		d.warn("cannot see Slurm's queue, and will keep trying: %v", err)
	case time.Since(d.blindSince) > d.outage && len(d.open) > 0:
		return fmt.Errorf("no answer from Slurm for %v: %w", d.outage, err)
	}
	return nil
}

func (d *driver) collect(ctx context.Context, queue map[element]sighting) error {
	var ids []string
	for _, a := range d.arrays {
		for _, j := range a.jobs {
			seen := queue[element{a.name(), j.index}]
			if seen.state != "PENDING" || seen.held() { // a held job may have run before
				ids = append(ids, d.unfinished(a.Packs[j.index])...)
			}
		}
	}
	if len(ids) == 0 {
		return nil
	}
	slices.Sort(ids)
	finished, err := d.Finished(ctx, slices.Compact(ids))
	for _, id := range finished {
		delete(d.open, id)
	}
	return err
}

// update takes in what squeue says of a job, and deals with its end.
func (d *driver) update(ctx context.Context, a *array, j *job, queue map[element]sighting, status *Status) (over bool, err error) {
	seen, listed := queue[element{a.name(), j.index}]
	if listed && a.doubt != nil {
		d.refusals.accepted()
	}
	if listed {
		j.last, a.doubt, a.due = seen, nil, time.Time{}
	}
	if listed && !seen.ended() {
		j.gone = time.Time{}
		j.seenAlive = true
		d.count(seen, status)
		return false, nil
	}
	left := d.unfinished(a.Packs[j.index])
	if len(left) == 0 || d.draining {
		return true, nil
	}
	// An adopted job may have failed for a reason that no longer holds.
	if d.Failure != nil && !a.adopted {
		if err := d.Failure(ctx, d.plan(a), j.index); err != nil {
			return true, err
		}
	}
	first := j.gone.IsZero()
	if first {
		j.gone = time.Now()
	}
	// A job that Slurm forgot before we saw its end may well have completed.
	mayHaveCompleted := j.last.state == "COMPLETED" || !j.last.ended()
	switch {
	case !listed && (first || time.Now().Before(a.due)): // one empty answer is no proof
		return false, nil
	case a.doubt != nil, a.adopted && !j.seenAlive: // it never arrived, or ended before our time
		return true, nil
	case mayHaveCompleted && time.Since(j.gone) < d.visibility:
		return false, nil
	case a.adopted:
		return true, nil
	}
	return true, d.resubmit(a, j, left)
}

func (d *driver) count(seen sighting, status *Status) {
	if !seen.waits() {
		status.Running++
		return
	}
	if status.Pending++; status.Reason == "" && seen.reason != "None" {
		status.Reason = seen.reason
	}
	if seen.held() {
		d.warnAbout("held "+seen.reason, "Slurm job %s is held (%s, %s), and the run waits for it and any like it; "+
			"`scontrol release %[1]s` lets it go on, and after `scancel %[1]s` its tasks are submitted again",
			seen.id, seen.state, seen.reason)
	}
	for _, hopeless := range []string{"PartitionTimeLimit", "PartitionConfig", "PerJob", "Invalid", "BadConstraints", "Never"} {
		if strings.Contains(seen.reason, hopeless) {
			d.warn("Slurm holds our jobs back (%s), perhaps for ever; check the slurm settings against the cluster's limits", seen.reason)
		}
	}
}

func (d *driver) resubmit(a *array, j *job, left []string) error {
	deaths := 0
	for _, id := range left {
		d.deaths[id]++
		deaths = max(deaths, d.deaths[id])
	}
	if deaths > d.Options.Retries {
		return d.obituary(a, j, len(left), deaths)
	}
	if d.resubmitted++; d.resubmitted <= maxDeathNotices {
		d.warn("%s; submitting its unfinished tasks (%d) again", fate(a, j), len(left))
	} else {
		d.warn("more Slurm jobs ended early; their unfinished tasks are submitted again too")
	}
	d.waiting = append(d.waiting, split(left, d.Options)...)
	return nil
}
