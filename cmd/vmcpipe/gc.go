package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/config"
	"vmcpipe/store"
)

type gcOptions struct {
	target
	store.GCOptions
	grace string
	json  bool
}

func gcCommand() *cli.Command {
	var o gcOptions
	return &cli.Command{
		Name:      "gc",
		Usage:     "remove what no kept run needs",
		ArgsUsage: "FILE",
		Action:    o.run,
		Flags: o.flags(
			dryRunFlag(&o.DryRun),
			jsonFlag(&o.json),
			&cli.IntFlag{
				Name:        "keep-last",
				Usage:       "forget all but this pipeline's last `N` runs",
				DefaultText: "keep all",
				Destination: &o.KeepLast,
			},
			&cli.StringFlag{
				Name:        "grace",
				Value:       "24h",
				Usage:       "spare whatever is younger than `DURATION`",
				Destination: &o.grace,
			},
		),
	}
}

func (o *gcOptions) run(c *cli.Context) (err error) {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	o.Grace, err = config.ParseDuration(o.grace)
	if err != nil {
		return config.Errorf("--grace %s: %v", o.grace, err)
	}
	if c.IsSet("keep-last") && o.KeepLast < 1 {
		return config.Errorf("--keep-last %d is out of range; keep at least 1 run", o.KeepLast)
	}
	h, st, err := o.header(c)
	if err != nil {
		return err
	}
	o.Pipeline = h.Name
	report, err := st.GC(c.Context, o.GCOptions)
	if err != nil {
		return err
	}
	if o.json {
		return printJSON(report)
	}
	verb := "Removed"
	if o.DryRun {
		verb = "Would remove"
	}
	fmt.Printf("%s %s: %s, %s, %s and %s\n",
		verb, showBytes(report.Bytes), wording.Counted(report.Objects.Count, "object"),
		wording.Counted(report.Tasks.Count, "task record"),
		wording.Counted(len(report.ForgottenRuns), "run record"),
		wording.Counted(report.Notes.Count+report.Leftovers.Count, "leftover"))
	fmt.Printf("Kept %s: %s of %s\n",
		showBytes(report.Kept.Bytes), wording.Counted(report.Kept.Count, "object"),
		wording.Counted(report.KeptRuns, "run"))
	if report.Spared.Count > 0 {
		fmt.Printf("Spared %s: %s that no run needs, but younger than --grace %s\n",
			showBytes(report.Spared.Bytes), wording.Counted(report.Spared.Count, "object"), o.grace)
	}
	return nil
}
