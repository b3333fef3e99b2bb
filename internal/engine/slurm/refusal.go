package slurm

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// What Slurm's commands print, by what it means for us.
var (
	// submitLimit finds the name of a limit on the jobs in the queue, such as QOSMaxSubmitJobPerUserLimit.
	submitLimit = regexp.MustCompile(`\w*(?:MaxSubmit|GrpSubmit)\w*`)
	// personalLimit is such a limit that counts no other user's jobs.
	personalLimit = regexp.MustCompile(`PerUser|^AssocMax`)
	// controllerBusy means that nothing was done, and that the same request will succeed later.
	controllerBusy = regexp.MustCompile(`(?i)standby mode|rate limit exceeded|try again|please retry|nodes are busy`)
	// answerLost leaves open whether the request was carried out.
	answerLost = regexp.MustCompile(`(?i)timed out|unable to contact slurm controller|zero bytes were transmitted|` +
		`temporarily una|(?:communication|message) \w+ failure|connection (?:refused|reset)|` +
		`unexpected (?:message|missing socket)|signal: `)
)

// isPassing tells whether the error of one of Slurm's commands is of a kind that goes away by itself.
func isPassing(err error) bool {
	return controllerBusy.MatchString(err.Error()) || answerLost.MatchString(err.Error())
}

// refusals is what the driver has learnt from failed submissions.
type refusals struct {
	// A submit limit counts the jobs of other stages and other runs too, so our share of it keeps changing.
	share        int       // the most jobs that we put in the queue
	shareChanged time.Time // when it was last cut or raised
	limit        string    // the name of the limit that refused the latest array, if any
	limitedSince time.Time // since when not even one job is taken

	failingSince time.Time // since when submissions fail for another reason
	nextTry      time.Time
}

func (r *refusals) accepted() {
	r.limit = ""
	r.limitedSince = time.Time{}
	r.failingSince = time.Time{}
	r.nextTry = time.Time{}
}

// raiseShare now and then tries for room that other jobs have left.
func (d *driver) raiseShare() {
	if time.Since(d.refusals.shareChanged) >= d.raiseShareAfter {
		d.refusals.share = min(2*d.refusals.share, d.cluster.queueSize)
		d.refusals.shareChanged = time.Now()
	}
}

// cutShare takes in that a submit limit refused count jobs, when we had queued others in the queue.
func (d *driver) cutShare(limit string, queued, count int) {
	d.refusals.share = max(1, queued+count/2)
	d.refusals.shareChanged = time.Now()
	d.refusals.limit = limit
	d.refusals.failingSince = time.Time{}
	d.warn("Slurm's limit on submitted jobs is reached (%s), which counts those of other stages and runs too; "+
		"the rest are submitted as the queue empties", limit)
}

// awaitRoom waits for as long as there are jobs that could make room under a submit limit by ending.
func (d *driver) awaitRoom(ctx context.Context, refusal error) error {
	if d.refusals.limitedSince.IsZero() {
		d.refusals.limitedSince = time.Now()
	}
	if time.Since(d.refusals.limitedSince) <= d.outage || !personalLimit.MatchString(d.refusals.limit) {
		return nil
	}
	d.refusals.limitedSince = time.Now()
	jobs, err := command(ctx, "", "squeue", "--noheader", "--all", userFlag(), "--format=%i")
	if err == nil && strings.TrimSpace(jobs) == "" && d.queued() == 0 {
		return fmt.Errorf("for %v Slurm has taken no job, though you have none in the queue; "+
			"check the account's and the QOS's limits: %w", d.outage, refusal)
	}
	return nil
}

// endureRefusal returns the error of a submission only if none of our jobs is queued, so that it costs no work,
// and if waiting will not help.
func (d *driver) endureRefusal(refusal error, queued int) error {
	if d.refusals.failingSince.IsZero() {
		d.refusals.failingSince = time.Now()
	}
	failingFor := time.Since(d.refusals.failingSince)
	if queued == 0 && !isPassing(refusal) {
		return refusal
	}
	if queued == 0 && failingFor > d.outage {
		return fmt.Errorf("no job could be submitted for %v: %w", d.outage, refusal)
	}
	d.refusals.nextTry = time.Now().Add(min(failingFor/2, d.maxRetryPause))
	d.warnAbout("submitting", "cannot submit jobs, and will keep trying; those in the queue go on: %v", refusal)
	return nil
}
