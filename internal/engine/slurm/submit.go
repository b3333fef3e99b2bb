package slurm

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	arrayIDLength = 16              // characters of base 32, so 80 random bits
	sbatchGrace   = 3 * time.Second // for sbatch to finish after an interrupt
	// lostAnswerArrivals stretches the time for a job to show, since a controller that did not answer is overloaded.
	lostAnswerArrivals = 6
)

// submission is the note on one array.
type submission struct {
	Owner    string     `json:"owner"`    // a store can be shared by users and clusters
	Throttle int        `json:"throttle"` // the most jobs at once, or 0
	Packs    [][]string `json:"packs"`
	Written  time.Time  `json:"written"`
}

// array is a submission as the driver follows it.
type array struct {
	submission
	id         string
	jobs       []*job // those that have not ended, as far as we know
	adopted    bool
	due        time.Time // until then, jobs that are not listed may still be on their way
	lostAnswer bool      // sbatch failed in a way that leaves open whether the array was accepted
}

type job struct {
	index     int
	last      sighting
	gone      time.Time // when it was first seen to be ended or absent
	seenAlive bool
}

var arrayID = regexp.MustCompile(fmt.Sprintf(`^[a-z2-7]{%d}$`, arrayIDLength))

func (a *array) name() string { return "vmcpipe-" + a.id }

func (d *driver) note(id string) string { return d.Name + ".slurm-" + id }

func (d *driver) plan(a *array) string { return d.note(a.id) + ".plan" }

func (d *driver) owner() string { return fmt.Sprintf("%d@%s", os.Getuid(), d.cluster.name) }

func (d *driver) follow(a *array) {
	for i := range a.Packs {
		a.jobs = append(a.jobs, &job{index: i})
	}
	d.arrays = append(d.arrays, a)
}

// adopt follows the arrays of earlier drivers. The first poll shows which of them still live.
func (d *driver) adopt(ctx context.Context) error {
	names, err := d.Notes.Notes(ctx, d.note(""))
	if err != nil {
		return err
	}
	for _, name := range names {
		a := &array{id: strings.TrimPrefix(name, d.note("")), adopted: true}
		if !arrayID.MatchString(a.id) {
			continue
		}
		data, err := d.Notes.GetNote(ctx, name)
		if err == nil {
			err = json.Unmarshal(data, &a.submission)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			d.warn("cannot take over the Slurm jobs named %s, so their tasks may run twice: %v", a.name(), err)
		} else if a.Owner == d.owner() {
			// The killed driver's sbatch may be running yet.
			age := max(time.Since(a.Written), 0)
			a.due = time.Now().Add(d.arrival - age)
			d.follow(a)
		}
	}
	return nil
}

// queued counts our jobs that have not ended.
func (d *driver) queued() (count int) {
	for _, a := range d.arrays {
		count += len(a.jobs)
	}
	return count
}

// nextArray gives the number of waiting packs that the limits allow for now, and their array's throttle.
func (d *driver) nextArray() (count, throttle int) {
	count = min(len(d.waiting), d.cluster.arraySize, d.refusals.share-d.queued())
	most := d.Options.MaxJobs
	if most == 0 {
		return count, 0
	}
	slotsTaken := 0
	for _, a := range d.arrays {
		slotsTaken += min(len(a.jobs), cmp.Or(a.Throttle, len(a.jobs)))
	}
	// A throttle holds for one array only. Beside others, we just fill the free slots.
	if slotsTaken > 0 {
		return min(count, most-slotsTaken), 0
	}
	if count > most {
		return count, most
	}
	return count, 0
}

// submitWaiting submits as many of the waiting packs as the limits allow. It fails only if none of our jobs is queued.
func (d *driver) submitWaiting(ctx context.Context) error {
	if d.queued() > 0 && time.Now().Before(d.refusals.nextTry) {
		return nil
	}
	d.raiseShare()
	for {
		queued := d.queued()
		count, throttle := d.nextArray()
		if count <= 0 {
			return nil
		}
		err := d.submit(ctx, count, throttle)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil {
			d.refusals.accepted()
			continue
		}
		limit := submitLimit.FindString(err.Error())
		if limit == "" {
			return d.endureRefusal(err, queued)
		}
		d.cutShare(limit, queued, count)
		if count == 1 {
			return d.awaitRoom(ctx, err)
		}
	}
}

// submit makes an array of the first count waiting packs. They go on waiting if it is certain to have been refused.
func (d *driver) submit(ctx context.Context, count, throttle int) error {
	a := &array{
		submission: submission{Owner: d.owner(), Throttle: throttle, Packs: slices.Clone(d.waiting[:count])},
		id:         strings.ToLower(rand.Text()[:arrayIDLength]),
	}
	argv, err := d.announce(ctx, a)
	if err == nil {
		err = d.sbatch(ctx, a, argv)
	}
	if err == nil || a.lostAnswer {
		d.follow(a)
		d.waiting = d.waiting[count:]
	} else if !d.deleteNotes(ctx, []*array{a}) {
		d.arrays = append(d.arrays, a) // without jobs, for windUp to clear
	}
	return err
}

// announce stores the plan and the note that must exist before the array does.
func (d *driver) announce(ctx context.Context, a *array) (argv []string, err error) {
	argv, err = d.Publish(ctx, d.plan(a), a.Packs)
	if err != nil {
		return nil, err
	}
	a.Written = time.Now()
	note, err := json.Marshal(a.submission)
	if err != nil {
		return nil, err
	}
	return argv, d.Notes.PutNote(ctx, d.note(a.id), note)
}

func (d *driver) sbatch(ctx context.Context, a *array, argv []string) error {
	indices := fmt.Sprintf("0-%d", len(a.Packs)-1)
	if a.Throttle > 0 {
		indices += fmt.Sprintf("%%%d", a.Throttle)
	}
	args := append([]string{
		"--parsable", "--job-name=" + a.name(), "--array=" + indices, "--chdir=" + d.Dir,
		"--output=" + filepath.Join(strings.ReplaceAll(d.LogDir, "%", "%%"), a.name()+"-%a.log"),
		"--nodes=1", fmt.Sprintf("--ntasks=%d", max(d.Options.Ranks, 1)), "--export=ALL",
		"--no-requeue", // we resubmit, and count how often
	}, d.Options.args()...)

	// If interrupted, sbatch gets a moment to finish, so that scancel comes after it.
	patient, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(sbatchGrace, cancel) })()
	_, err := command(patient, script(d.Dir, argv), "sbatch", args...)
	if err != nil && answerLost.MatchString(err.Error()) {
		a.lostAnswer = true
		a.due = time.Now().Add(lostAnswerArrivals * d.arrival)
	}
	return err
}

// windUp cancels the jobs that are of no more use, and deletes their notes.
// An array that cannot be cancelled keeps its notes, for the next driver to adopt.
func (d *driver) windUp(ctx context.Context, succeeded bool) error {
	var failures []error
	var closed []*array
	for _, a := range d.arrays {
		args := []string{userFlag(), "--name=" + a.name()}
		pending := slices.ContainsFunc(a.jobs, func(j *job) bool { return j.last.state == "" || j.last.waits() })
		switch {
		case len(a.jobs) == 0:
		case d.servesOthers(a):
			continue
		case !succeeded:
			if _, err := command(ctx, "", "scancel", args...); err != nil {
				failures = append(failures, fmt.Errorf("jobs are left in the queue; "+
					"run again to use them, or `scancel --name=%s`: %w", a.name(), err))
				continue
			}
		case pending: // the running ones are about to exit
			if _, err := command(ctx, "", "scancel", append(args, "--state=PENDING")...); err != nil {
				continue
			}
		}
		closed = append(closed, a)
	}
	d.deleteNotes(ctx, closed) // a note that stays does no harm: the next driver, or gc, clears it
	return errors.Join(failures...)
}

// deleteNotes deletes the arrays' plans and then their own notes, and reports whether all are gone.
func (d *driver) deleteNotes(ctx context.Context, arrays []*array) bool {
	names, err := d.Notes.Notes(ctx, d.note(""))
	for _, name := range slices.Backward(names) {
		belongs := slices.ContainsFunc(arrays, func(a *array) bool { return strings.HasPrefix(name, d.note(a.id)) })
		if belongs && d.Notes.DeleteNote(ctx, name) != nil {
			return false
		}
	}
	return err == nil
}

// servesOthers tells whether an adopted array has no task of this batch at all.
func (d *driver) servesOthers(a *array) bool {
	return !slices.ContainsFunc(slices.Concat(a.Packs...), func(id string) bool {
		_, ours := d.deaths[id]
		return ours
	})
}
