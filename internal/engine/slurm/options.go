package slurm

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Options says what to ask of Slurm. A zero value leaves the choice to the cluster.
type Options struct {
	Partition string
	Account   string
	Time      string   // of one job: in Slurm's forms, such as 1-12:00:00, or as 90m or 2h
	CPUs      int      // of one job
	Ranks     int      // the slots that mpirun and srun find in a job, each with CPUs; 0 counts as 1
	Memory    string   // of one job, such as 4G; a bare number is in megabytes
	MaxJobs   int      // the most jobs that run at once
	ExtraArgs []string // for sbatch
	Retries   int      // how often a task is submitted again after its job died
}

// Check reports a setting that cannot work.
func (o Options) Check() error {
	if o.CPUs < 0 || o.MaxJobs < 0 || o.Retries < 0 {
		return errors.New("the numbers of CPUs, jobs and retries cannot be negative")
	}
	if _, err := o.timeLimit(); err != nil {
		return err
	}
	if o.Memory != "" && !memorySize.MatchString(o.Memory) {
		return fmt.Errorf("the memory %q is not a size; write a whole number and a unit, such as 500M or 4G", o.Memory)
	}
	takesValue := false
	for _, arg := range o.ExtraArgs {
		isOption := strings.HasPrefix(arg, "-")
		name, _, hasValue := strings.Cut(arg, "=")
		isStray := !isOption && !takesValue
		isTwoWords := strings.HasPrefix(name, "--") && strings.Contains(name, " ")
		if isStray || isTwoWords {
			return fmt.Errorf("the sbatch argument %q is not one option; write each like --qos=long", arg)
		}
		if isReserved(arg) {
			return fmt.Errorf("the sbatch argument %q would keep vmcpipe from following its jobs; leave it out", arg)
		}
		takesValue = isOption && !hasValue
	}
	return nil
}

func isReserved(arg string) bool {
	name, _, _ := strings.Cut(arg, "=")
	for long, short := range reserved {
		// sbatch takes any unique start of a long option.
		isLong := strings.HasPrefix(name, "--") && strings.HasPrefix(long, name)
		isShort := short != "" && strings.HasPrefix(arg, short)
		if isLong || isShort {
			return true
		}
	}
	return false
}

// reserved maps the options that the driver must control to their short forms.
var reserved = map[string]string{
	"--array": "-a", "--job-name": "-J", "--output": "-o", "--error": "-e", "--chdir": "-D",
	"--clusters": "-M", "--wait": "-W", "--quiet": "-Q", "--wrap": "", "--test-only": "",
}

var (
	memorySize = regexp.MustCompile(`^(?i)([0-9]+) ?(?:([KMGT])(?:i?B)?)?$`)
	slurmTime  = regexp.MustCompile(`^(?:([0-9]{1,4})-)?([0-9]{1,6})(?::([0-9]{1,6}))?(?::([0-9]{1,6}))?$`)
)

// timeLimit is zero if there is none.
func (o Options) timeLimit() (time.Duration, error) {
	if o.Time == "" || strings.EqualFold(o.Time, "unlimited") || strings.EqualFold(o.Time, "infinite") {
		return 0, nil
	}
	fields := slurmTime.FindStringSubmatch(o.Time)
	if fields == nil {
		if limit, err := time.ParseDuration(o.Time); err == nil && limit > 0 {
			return limit, nil
		}
		return 0, fmt.Errorf("the time %q is not a duration; write it like 90m, 2h, 01:30:00 or 2-00:00:00", o.Time)
	}
	units := []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second}
	if fields[1] == "" && fields[4] == "" { // minutes, or minutes:seconds
		units = []time.Duration{0, time.Minute, time.Second, 0}
	}
	var limit time.Duration
	for i, unit := range units {
		n, _ := strconv.Atoi(fields[i+1]) // 0 for a part that is left out
		limit += time.Duration(n) * unit
	}
	return limit, nil
}

// args returns the sbatch arguments for options that have been checked.
func (o Options) args() []string {
	var args []string
	add := func(name, value string) {
		if value != "" {
			args = append(args, "--"+name+"="+value)
		}
	}
	add("partition", o.Partition)
	add("account", o.Account)
	if limit, _ := o.timeLimit(); limit > 0 {
		add("time", strconv.Itoa(int(math.Ceil(limit.Minutes()))))
	} else {
		add("time", o.Time)
	}
	if o.CPUs > 0 {
		add("cpus-per-task", strconv.Itoa(o.CPUs))
	}
	if size := memorySize.FindStringSubmatch(o.Memory); size != nil {
		add("mem", size[1]+strings.ToUpper(size[2]))
	}
	return append(args, o.ExtraArgs...)
}
