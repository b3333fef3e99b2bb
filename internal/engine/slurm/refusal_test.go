//go:build unix

package slurm

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

const submissionFailed = "sbatch: error: Batch job submission failed: "

func overLimit(limit string) *answer {
	return &answer{Stderr: "sbatch: error: " + limit + "\n" + submissionFailed +
		"Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)\n"}
}

func TestSubmitLimitIsSharedWithOtherJobs(t *testing.T) {
	for _, limit := range []string{
		"QOSMaxSubmitJobPerUserLimit", "AssocMaxSubmitJobLimit", "MaxSubmitJobsPerAccount",
		"QOSGrpSubmitJobsLimit", "AssocGrpSubmitJobsLimit",
	} {
		t.Run(limit, func(t *testing.T) {
			const allowed = 4
			fullest := 0
			c := newFake(t)
			c.intercept = func(request call) *answer {
				jobs := len(c.published) + c.count("PENDING", 0) + c.count("RUNNING", 0)
				if len(c.callsOf("sbatch")) < 8 { // the user's other jobs fill the queue at first
					jobs += allowed
				}
				if request.Name != "sbatch" {
					return nil
				}
				if jobs <= allowed {
					fullest = max(fullest, jobs)
					return nil
				}
				if len(c.jobs) == 0 && len(c.notes) != 2 {
					t.Errorf("refused arrays have left notes: there are %d", len(c.notes))
				}
				return overLimit(limit)
			}
			b := c.batch(t, tasksOf(12, 100), Options{})
			shown := false
			b.Progress = func(s Status) { shown = shown || s == Status{Pending: 12, Reason: limit} }
			c.succeed(t, b)
			if fullest != allowed || !shown || len(c.warnings) != 1 || !strings.Contains(c.warnings[0], limit) {
				t.Errorf("at most %d jobs; shown in the progress: %v; %q", fullest, shown, c.warnings)
			}
		})
	}
}

func TestSubmitLimitOfZeroEndsTheRun(t *testing.T) {
	c := newFake(t)
	c.timing.outage = 0
	c.intercept = func(request call) *answer {
		switch {
		case request.Name == "sbatch":
			return overLimit("AssocMaxSubmitJobLimit")
		case request.Name == "squeue" && len(c.callsOf("squeue")) < 3:
			return &answer{Stdout: "77\n"} // another job of the user's, which is worth waiting for
		}
		return nil
	}
	text := fmt.Sprint(run(t.Context(), c.batch(t, tasksOf(1, 1), Options{}), c.timing))
	if !strings.Contains(text, "you have none in the queue") || len(c.callsOf("squeue")) != 3 {
		t.Errorf("after %d looks: %s", len(c.callsOf("squeue")), text)
	}
	c.expectTidy(t)
}

func TestPassingErrorsAreWaitedOut(t *testing.T) {
	for _, message := range []string{
		"Slurm backup controller in standby mode",
		"Controller is in standby mode, try a different controller",
		"Rate limit exceeded, please retry momentarily",
		"Unable to create job record, try again",
		"Unable to contact slurm controller (connect failure)",
		"Communication connection failure",
	} {
		t.Run(message, func(t *testing.T) {
			c := newFake(t)
			c.intercept = func(request call) *answer {
				if request.Name != "squeue" && len(c.callsOf(request.Name)) <= 4 {
					return &answer{Stderr: submissionFailed + message}
				}
				return nil
			}
			c.succeed(t, c.batch(t, tasksOf(2, 1), Options{}))
			if len(c.warnings) != 2 || !strings.Contains(c.warnings[1], message) {
				t.Errorf("%q", c.warnings)
			}
		})
	}
}

func TestPassingErrorThatLastsEndsTheRun(t *testing.T) {
	for _, message := range []string{"Slurm backup controller in standby mode", "Socket timed out on send/recv"} {
		c := newFake(t)
		c.timing.outage = time.Millisecond
		c.intercept = func(request call) *answer {
			if request.Name == "sbatch" {
				return &answer{Stderr: submissionFailed + message}
			}
			return nil
		}
		err := run(t.Context(), c.batch(t, tasksOf(2, 1), Options{}), c.timing)
		if !strings.Contains(fmt.Sprint(err), message) {
			t.Error(err)
		}
		c.expectTidy(t)
	}
}

func TestFailedResubmissionCancelsNothing(t *testing.T) {
	for _, cause := range []string{"Required partition not available (inactive or drain)", "the store is full"} {
		t.Run(cause, func(t *testing.T) {
			c := newFake(t)
			c.work = func(j *fakeJob) {
				if j.index == 0 {
					j.state = "NODE_FAIL"
				} else if len(c.callsOf("squeue")) > 6 {
					c.complete(j)
				}
			}
			c.intercept = func(request call) *answer {
				if request.Name == "sbatch" && len(c.jobs) > 0 {
					return &answer{Stderr: submissionFailed + cause}
				}
				return nil
			}
			b := c.batch(t, tasksOf(4, 100), Options{Retries: 1, MaxJobs: 2})
			publish := b.Publish
			b.Publish = func(ctx context.Context, plan string, packs [][]string) ([]string, error) {
				if len(packs) == 1 && cause == "the store is full" {
					return nil, errors.New(cause)
				}
				return publish(ctx, plan, packs)
			}
			err := run(t.Context(), b, quick)
			if !strings.Contains(fmt.Sprint(err), cause) || c.count("COMPLETED", 0) != 3 {
				t.Errorf("%d jobs completed; %v", c.count("COMPLETED", 0), err)
			}
			c.expectTidy(t)
		})
	}
}
