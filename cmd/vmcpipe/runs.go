package main

import (
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/engine/audit"
	"vmcpipe/store"
)

type runsOptions struct {
	target
	all, json bool
}

func runsCommand() *cli.Command {
	var o runsOptions
	return &cli.Command{
		Name:      "runs",
		Usage:     "list past runs, oldest first",
		ArgsUsage: "FILE",
		Action:    o.run,
		Flags: o.flags(
			jsonFlag(&o.json),
			&cli.BoolFlag{
				Name:               "all",
				Usage:              "list the runs of every pipeline in the store",
				Destination:        &o.all,
				DisableDefaultText: true,
			},
		),
	}
}

type listedRun struct {
	ID          string    `json:"id"`
	Pipeline    string    `json:"pipeline"`
	State       string    `json:"state"`
	Error       string    `json:"error,omitempty"`
	Started     time.Time `json:"started"`
	Seconds     float64   `json:"seconds"`
	TasksRun    int       `json:"tasks_run"`
	TasksCached int       `json:"tasks_cached"`
	Host        string    `json:"host"`
	Version     string    `json:"version"`
}

func (o *runsOptions) run(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	h, st, err := o.header(c)
	if err != nil {
		return err
	}
	name := h.Name
	if o.all {
		name = ""
	}
	runs, err := audit.Runs(c.Context, st, name, warn)
	if err != nil {
		return err
	}
	listed := []listedRun{}
	rows := [][]string{{"RUN", "STARTED", "STATE", "TIME", "RAN", "CACHED", "PIPELINE", "HOST", "VERSION"}}
	for _, run := range runs {
		l := listedRun{
			ID:       run.ID,
			Pipeline: run.Pipeline,
			State:    run.State,
			Error:    run.Error,
			Started:  run.Started,
			Seconds:  run.Seconds,
			Host:     run.Host,
			Version:  run.Version,
		}
		for _, stage := range run.Stages {
			l.TasksRun += stage.TasksRun
			l.TasksCached += stage.TasksCached
		}
		state := l.State
		if state == store.Running {
			state = "running or killed"
		}
		listed = append(listed, l)
		rows = append(rows, []string{l.ID, l.Started.Local().Format(time.DateTime), state, showSeconds(l.Seconds),
			strconv.Itoa(l.TasksRun), strconv.Itoa(l.TasksCached), l.Pipeline, l.Host, l.Version})
	}
	if o.json {
		return printJSON(map[string]any{"runs": listed})
	}
	if len(runs) == 0 {
		fmt.Fprintf(os.Stderr, "pipeline %q has no runs in %s; --all lists those of other pipelines\n",
			h.Name, st.Location())
		return nil
	}
	return printTable(rows)
}
