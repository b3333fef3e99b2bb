package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	commandTimeout = 2 * time.Minute // a loaded controller is slow, and the commands retry by themselves

	// Slurm's own defaults.
	defaultMaxArraySize = 1001
	defaultMaxJobCount  = 10000
)

var errTimedOut = errors.New("timed out")

// command runs one of Slurm's programs and returns its output.
func command(ctx context.Context, stdin, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, name, args...)
	var stdout, stderr bytes.Buffer
	cmd.Stdin = strings.NewReader(stdin)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	cmd.Env = environment()
	cmd.WaitDelay = time.Second
	err := cmd.Run()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%w; run on a node from which Slurm jobs can be submitted, "+
			"or without --executor slurm", err)
	case err != nil && ctx.Err() != nil:
		return "", fmt.Errorf("%s %w", name, errTimedOut)
	case err != nil:
		return "", fmt.Errorf("%s failed (%w): %.1000s", name, err, strings.Join(strings.Fields(stderr.String()), " "))
	}
	return stdout.String(), nil
}

func userFlag() string { return "--user=" + strconv.Itoa(os.Getuid()) }

// cluster is what we need of Slurm's configuration.
type cluster struct {
	name      string
	arraySize int // the most jobs in an array
	queueSize int // the most jobs that we put in the queue
}

func readCluster(ctx context.Context) (cluster, error) {
	config, err := command(ctx, "", "scontrol", "show", "config")
	if err != nil {
		return cluster{}, err
	}
	number := func(pattern string, otherwise int) int {
		if match := regexp.MustCompile(pattern).FindStringSubmatch(config); match != nil {
			if n, err := strconv.Atoi(match[1]); err == nil {
				return n
			}
		}
		return otherwise
	}
	var c cluster
	if match := regexp.MustCompile(`(?m)^ClusterName\s*=\s*(\S+)`).FindStringSubmatch(config); match != nil {
		c.name = match[1]
	}
	c.arraySize = number(`(?m)^MaxArraySize\s*=\s*(\d+)`, defaultMaxArraySize)
	c.arraySize = min(c.arraySize, number(`max_array_tasks=(\d+)`, c.arraySize))
	maxJobCount := number(`(?m)^MaxJobCount\s*=\s*(\d+)`, defaultMaxJobCount)
	c.queueSize = max(1, maxJobCount/2) // the other half is left to other users
	return c, nil
}

// element names a job of an array.
type element struct {
	array string // its job name
	index int
}

// sighting is a line of squeue's output.
type sighting struct {
	id, state, reason string
}

func (s sighting) ended() bool {
	return slices.Contains([]string{
		"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL",
		"OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT",
	}, s.state)
}

// held tells whether the job waits for someone to release it. Reasons are such as JobHeldUser, JobHoldMaxRequeue
// and "launch failed requeued held".
func (s sighting) held() bool {
	if s.state == "PENDING" {
		return strings.Contains(strings.ToLower(s.reason), "held") || strings.HasPrefix(s.reason, "JobHold")
	}
	return slices.Contains([]string{"REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}, s.state)
}

// waits tells whether the job is in the queue without running.
func (s sighting) waits() bool { return s.state == "PENDING" || s.held() }

// squeue lists our jobs of these names. Those that ended stay listed for MinJobAge, which may be seconds.
func squeue(ctx context.Context, names []string) (map[element]sighting, error) {
	output, err := command(ctx, "", "squeue", "--noheader", "--all", "--array", "--states=all", userFlag(),
		"--name="+strings.Join(names, ","), "--format=%j|%F|%K|%T|%r")
	if err != nil {
		return nil, err
	}
	queue := map[element]sighting{}
	for line := range strings.Lines(output) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 5)
		if !slices.Contains(names, fields[0]) {
			continue // a site's banner
		}
		if len(fields) != 5 {
			return nil, fmt.Errorf("squeue printed the incomplete line %.200q", line)
		}
		// What is left of a cancelled array has no single index. Its jobs count as gone.
		if index, err := strconv.Atoi(fields[2]); err == nil {
			id := fields[1] + "_" + fields[2]
			queue[element{array: fields[0], index: index}] = sighting{id: id, state: fields[3], reason: fields[4]}
		}
	}
	return queue, nil
}

// script holds nothing but the command. Credentials travel in the environment.
func script(dir string, argv []string) string {
	quote := func(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
	words := make([]string, len(argv))
	for i, word := range argv {
		words[i] = quote(word)
	}
	// Slurm would go on in /tmp if it could not enter dir.
	return "#!/bin/sh\ncd " + quote(dir) + " || exit\nexec " + strings.Join(words, " ") + "\n"
}
