package main

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/pipeline"
	"vmcpipe/store"
)

type copyOptions struct {
	target
	to   string
	json bool
}

func copyCommand() *cli.Command {
	var o copyOptions
	return &cli.Command{
		Name:      "copy",
		Usage:     "copy a pipeline's runs and results to another store",
		ArgsUsage: "FILE --to STORE",
		Action:    o.run,
		Flags: o.flags(
			&cli.StringFlag{Name: "to", Usage: "the other `STORE`: a folder or s3://bucket/prefix", Destination: &o.to},
			jsonFlag(&o.json),
		),
	}
}

func (o *copyOptions) run(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	if o.to == "" {
		return config.Errorf("the flag --to is missing; usage: vmcpipe copy %s", c.Command.ArgsUsage)
	}
	h, from, err := o.header(c)
	if err != nil {
		return err
	}
	location, err := pipeline.Location(o.to)
	if err != nil {
		return err
	}
	to, err := store.Open(c.Context, location)
	if err != nil {
		return err
	}
	if to.Location() == from.Location() {
		return config.Errorf("--to %s is the pipeline's own store; name another", o.to)
	}
	report, err := from.Copy(c.Context, to, h.Name)
	if report == nil {
		return err
	}
	if err == nil && report.Runs.Copied+report.Runs.Present == 0 {
		return fmt.Errorf("nothing was copied: pipeline %q has no runs in %s; "+
			"run it first, or pick a name from `vmcpipe runs --all` with --set name=NAME", h.Name, from.Location())
	}
	if o.json {
		return cmp.Or(err, printJSON(report))
	}
	fmt.Printf("Copied %s (%s), %s and %s to %s; it had %s already\n",
		wording.Counted(report.Objects.Copied, "object"), showBytes(report.Objects.Bytes),
		wording.Counted(report.Tasks.Copied, "task record"), wording.Counted(report.Runs.Copied, "run record"),
		to.Location(), wording.Counted(report.Objects.Present, "object"))
	printProblems("Not copied", report.Problems)
	return err
}
