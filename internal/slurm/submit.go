package slurm

import (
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
	id      string
	jobs    []*job // those that have not ended, as far as we know
	adopted bool
	due     time.Time // until then, jobs that are not listed may still be on their way
	doubt   error     // sbatch's error, if it left open whether the array was accepted
}

type job struct {
	index int
	last  sighting
	gone  time.Time // when it was first seen to be ended or absent
}

var arrayID = regexp.MustCompile(`^[a-z2-7]{16}$`)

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
			a.due = time.Now().Add(min(time.Until(a.Written), 0) + d.arrival)
			d.follow(a)
		}
	}
	return nil
}

// submitWaiting submits as many of the waiting packs as the limits allow.
func (d *driver) submitWaiting(ctx context.Context) error {
	for len(d.waiting) > 0 && ctx.Err() == nil {
		queued, slots := 0, 0
		for _, a := range d.arrays {
			queued += len(a.jobs)
			if slots += len(a.jobs); a.Throttle > 0 {
				slots -= max(0, len(a.jobs)-a.Throttle)
			}
		}
		count, throttle := min(len(d.waiting), d.cluster.arraySize, d.cluster.queueSize-queued), 0
		// A throttle holds for one array only. Beside others, we just fill the free slots.
		if most := d.Options.MaxJobs; most > 0 && slots > 0 {
			count = min(count, most-slots)
		} else if most > 0 && count > most {
			throttle = most
		}
		if count <= 0 {
			return nil
		}
		err := d.submit(ctx, slices.Clone(d.waiting[:count]), throttle)
		switch {
		case err == nil:
			d.waiting = d.waiting[count:]
		case overSubmitLimit.MatchString(err.Error()) && queued+count > 1:
			d.cluster.queueSize = max(1, queued+count/2)
		default:
			return err
		}
	}
	return ctx.Err()
}

func (d *driver) submit(ctx context.Context, packs [][]string, throttle int) error {
	a := &array{submission: submission{d.owner(), throttle, packs, time.Now()}, id: strings.ToLower(rand.Text()[:16])}
	d.follow(a) // first, so that its notes are cleared whatever happens
	argv, err := d.announce(ctx, a)
	if err == nil {
		err = d.sbatch(ctx, a, argv)
	}
	if err != nil && a.doubt == nil {
		a.jobs = nil
		return err
	}
	return nil
}

// announce stores the plan and the note that must exist before the array does.
func (d *driver) announce(ctx context.Context, a *array) (argv []string, err error) {
	if argv, err = d.Publish(ctx, d.plan(a), a.Packs); err != nil {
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
		"--nodes=1", "--ntasks=1", "--export=ALL",
		"--no-requeue", // we resubmit, and count how often
	}, d.Options.args()...)

	// If interrupted, sbatch gets a moment to finish, so that scancel comes after it.
	patient, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(3*time.Second, cancel) })()
	_, err := command(patient, script(d.Dir, argv), "sbatch", args...)
	if err != nil && answerLost.MatchString(err.Error()) {
		a.doubt, a.due = err, time.Now().Add(6*d.arrival)
	}
	return err
}

// windUp cancels the jobs that are of no more use, and deletes their notes.
// An array that cannot be cancelled keeps its notes, for the next driver to adopt.
func (d *driver) windUp(ctx context.Context, succeeded bool) error {
	var failures []error
	var closed []string
	for _, a := range d.arrays {
		args := []string{userFlag(), "--name=" + a.name()}
		pending := slices.ContainsFunc(a.jobs, func(j *job) bool { return j.last.state == "" || j.last.state == "PENDING" })
		switch {
		case len(a.jobs) == 0:
		case d.servesOthers(a):
			continue
		case !succeeded:
			if _, err := command(ctx, "", "scancel", args...); err != nil {
				failures = append(failures, fmt.Errorf("jobs are left in the queue; run again to use them, or `scancel --name=%s`: %w", a.name(), err))
				continue
			}
		case pending: // the running ones are about to exit
			if _, err := command(ctx, "", "scancel", append(args, "--state=PENDING")...); err != nil {
				continue
			}
		}
		closed = append(closed, d.note(a.id))
	}
	// A note that stays does no harm: the next driver, or gc, clears it.
	names, _ := d.Notes.Notes(ctx, d.note(""))
	for _, name := range slices.Backward(names) {
		if slices.ContainsFunc(closed, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
			if d.Notes.DeleteNote(ctx, name) != nil {
				break
			}
		}
	}
	return errors.Join(failures...)
}

// servesOthers tells whether an adopted array has no task of this batch at all.
func (d *driver) servesOthers(a *array) bool {
	return !slices.ContainsFunc(slices.Concat(a.Packs...), func(id string) bool {
		_, ours := d.deaths[id]
		return ours
	})
}
