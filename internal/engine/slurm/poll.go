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
		d.storeFailures++
		if d.storeFailures == maxStoreFailures || ctx.Err() != nil {
			return false, err
		}
		d.warn("cannot see which tasks are finished, and will look again: %v", err)
		return false, nil
	}
	d.storeFailures = 0
	if queueErr != nil {
		return false, d.endureOutage(ctx, queueErr)
	}
	d.squeueFailingSince = time.Time{}

	var status Status
	for _, a := range d.arrays {
		var alive []*job
		for _, j := range a.jobs {
			over, err := d.update(ctx, a, j, queue, &status)
			d.failure = cmp.Or(d.failure, err)
			if !over {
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

// endureOutage puts up with a failing squeue for long: jobs go on while the controller restarts.
func (d *driver) endureOutage(ctx context.Context, err error) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return err
	case d.squeueFailingSince.IsZero():
		d.squeueFailingSince = time.Now()
		d.warn("cannot see Slurm's queue, and will keep trying: %v", err)
	case time.Since(d.squeueFailingSince) > d.outage && len(d.open) > 0:
		return fmt.Errorf("no answer from Slurm for %v: %w", d.outage, err)
	}
	return nil
}

// collect learns which tasks the jobs that have started have finished.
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
func (d *driver) update(
	ctx context.Context, a *array, j *job, queue map[element]sighting, status *Status,
) (over bool, err error) {
	seen, listed := queue[element{a.name(), j.index}]
	if listed && a.lostAnswer {
		d.refusals.accepted()
	}
	if listed {
		j.last = seen
		a.lostAnswer = false
		a.due = time.Time{}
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
	justGone := j.gone.IsZero()
	if justGone {
		j.gone = time.Now()
	}
	// A job that Slurm forgot before we saw its end may well have completed.
	mayHaveCompleted := j.last.state == "COMPLETED" || !j.last.ended()
	neverArrived := a.lostAnswer
	endedBeforeAdoption := a.adopted && !j.seenAlive
	switch {
	case !listed && (justGone || time.Now().Before(a.due)): // one empty answer is no proof
		return false, nil
	case neverArrived || endedBeforeAdoption:
		return true, nil
	case mayHaveCompleted && time.Since(j.gone) < d.visibility:
		return false, nil
	case a.adopted:
		return true, nil
	}
	return true, d.resubmit(a, j, left)
}

// hopelessReasons are parts of the reasons for which a job waits until its settings or the cluster's are changed.
var hopelessReasons = []string{"PartitionTimeLimit", "PartitionConfig", "PerJob", "Invalid", "BadConstraints", "Never"}

// count adds a job that has not ended to the status, and warns if it may never start.
func (d *driver) count(seen sighting, status *Status) {
	if !seen.waits() {
		status.Running++
		return
	}
	status.Pending++
	if status.Reason == "" && seen.reason != "None" {
		status.Reason = seen.reason
	}
	if seen.held() {
		d.warnAbout("held "+seen.reason, "Slurm job %s is held (%s, %s), and the run waits for it and any like it; "+
			"`scontrol release %[1]s` lets it go on, and after `scancel %[1]s` its tasks are submitted again",
			seen.id, seen.state, seen.reason)
	}
	for _, hopeless := range hopelessReasons {
		if strings.Contains(seen.reason, hopeless) {
			d.warn("Slurm holds our jobs back (%s), perhaps for ever; "+
				"check the slurm settings against the cluster's limits", seen.reason)
		}
	}
}

// resubmit queues what a dead job has left, unless a task has used up its retries.
func (d *driver) resubmit(a *array, j *job, left []string) error {
	deaths := 0
	for _, id := range left {
		d.deaths[id]++
		deaths = max(deaths, d.deaths[id])
	}
	if deaths > d.Options.Retries {
		return d.deathError(a, j, len(left), deaths)
	}
	d.resubmitted++
	if d.resubmitted <= maxDeathNotices {
		d.warn("%s; submitting its unfinished tasks (%d) again", describeEnd(a, j), len(left))
	} else {
		d.warn("more Slurm jobs ended early; their unfinished tasks are submitted again too")
	}
	d.waiting = append(d.waiting, split(left, d.Options)...)
	return nil
}
