package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/audit"
	"vmcpipe/internal/engine/pipeline"
	"vmcpipe/store"
)

type verifyOptions struct {
	target
	limits
	recompute    cli.StringSlice
	repair, json bool
}

func verifyCommand() *cli.Command {
	var o verifyOptions
	return &cli.Command{
		Name:      "verify",
		Usage:     "check every object and record in the store",
		ArgsUsage: "FILE",
		Action:    o.run,
		Flags: o.target.flags(o.limits.flags(
			jsonFlag(&o.json),
			&cli.StringSliceFlag{
				Name:        "recompute",
				Usage:       "also run `STAGE` again, and compare the bytes",
				Destination: &o.recompute,
			},
			&cli.BoolFlag{
				Name:               "repair",
				Usage:              "remove what is damaged, and compute again what this pipeline has lost",
				Destination:        &o.repair,
				DisableDefaultText: true,
			},
		)...),
	}
}

type verification struct {
	OK bool `json:"ok"`
	*store.VerifyReport
	Remaining  []store.Problem        `json:"remaining"` // of the problems, after any repair
	Recomputed []*pipeline.Recomputed `json:"recomputed,omitempty"`
}

func (o *verifyOptions) run(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	v, err := o.verify(c)
	if err != nil {
		return err
	}
	failure := o.failure(v)
	v.OK = failure == nil
	if o.json {
		return cmp.Or(failure, printJSON(v))
	}
	fmt.Printf("%s (%s), %s and %s are intact\n",
		wording.Counted(v.Objects, "object"), showBytes(v.Bytes), wording.Counted(v.Tasks, "task record"),
		wording.Counted(v.Runs, "run record"))
	printProblems("Problems", v.Problems)
	if o.repair && len(v.Problems) > 0 && len(v.Remaining) == 0 {
		fmt.Println("\nRepaired: the store is whole again")
	} else if o.repair {
		printProblems("Left after the repair", v.Remaining)
	}
	for _, r := range v.Recomputed {
		fmt.Printf("%s: %d of %s gave the same bytes again\n",
			r.Stage, r.Tasks-len(r.Mismatches), wording.Counted(r.Tasks, "task"))
		for _, m := range r.Mismatches {
			fmt.Printf("  tasks/%s.json differs\n", m.Task)
		}
	}
	return failure
}

func (o *verifyOptions) verify(c *cli.Context) (*verification, error) {
	options, err := o.apply(c)
	if err != nil {
		return nil, err
	}
	h, st, err := o.header(c)
	if err != nil {
		return nil, err
	}
	shown := newProgress()
	defer shown.close()
	options.Observer = shown
	v := &verification{}
	v.VerifyReport, err = st.Verify(c.Context)
	if err != nil {
		return nil, err
	}
	if v.Runs+v.Tasks+v.Objects+len(v.Problems) == 0 {
		warn("there is nothing to check: the store " + st.Location() + " is empty, or does not exist")
	}
	v.Remaining = v.Problems
	if o.repair && len(v.Problems) > 0 {
		v.Remaining, err = audit.Repair(c.Context, engine, st, h, v.VerifyReport, options)
		if err != nil {
			return nil, err
		}
	}
	for _, stage := range o.recompute.Value() {
		p, err := o.loadPipeline(c)
		if err != nil {
			return nil, err
		}
		recomputed, err := pipeline.Recompute(c.Context, p, st, stage, options)
		if err != nil {
			return nil, err
		}
		v.Recomputed = append(v.Recomputed, recomputed)
	}
	return v, nil
}

func (o *verifyOptions) failure(v *verification) error {
	found := wording.Counted(len(v.Remaining), "file")
	switch {
	case len(v.Remaining) > 0 && o.repair:
		return fmt.Errorf("%s could not be made again; "+
			"restore from a copy of the store, repair with the pipeline named above, "+
			"or forget the old runs with `vmcpipe gc --keep-last`", found)
	case len(v.Remaining) > 0:
		return fmt.Errorf("found %s missing or damaged; run again with --repair", found)
	}
	for _, r := range v.Recomputed {
		if len(r.Mismatches) > 0 {
			return fmt.Errorf("stage %q gave other bytes than the store has; "+
				"its solver may not be deterministic, or may use a file that is not in depends. "+
				"`vmcpipe run --force` replaces them", r.Stage)
		}
	}
	return nil
}

func printProblems(title string, problems []store.Problem) {
	var rows [][]string
	for _, p := range problems {
		var users []string
		for _, use := range p.NeededBy {
			users = append(users, use.Stage+" of "+use.Pipeline)
		}
		slices.Sort(users)
		needed := "no run needs it"
		if len(users) > 0 {
			needed = "needed by " + strings.Join(slices.Compact(users), ", ")
		}
		rows = append(rows, []string{"  " + p.Path, p.Kind, needed, p.Repair})
	}
	printSection(title, rows)
}
