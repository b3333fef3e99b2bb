package main

import (
	"fmt"
	"os"
	"strconv"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/base/version"
	"vmcpipe/internal/engine/config"
	"vmcpipe/store"
)

// workerCommand is what a Slurm job runs. It is no part of the interface: a worker serves only a driver of its own
// version.
func workerCommand() *cli.Command {
	return &cli.Command{
		Name:      "worker",
		Hidden:    true,
		ArgsUsage: "--store STORE PLAN",
		Flags:     []cli.Flag{&cli.StringFlag{Name: "store"}},
		Action:    runWorker,
	}
}

func runWorker(c *cli.Context) error {
	pack, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
	if err != nil || c.NArg() != 1 {
		return config.Errorf("this command is for the jobs that `vmcpipe run --executor slurm` submits")
	}
	fmt.Fprintf(os.Stderr, "vmcpipe %s on node %s\n", version.String(), os.Getenv("SLURMD_NODENAME"))
	st, err := store.Open(c.Context, c.String("store"))
	if err != nil {
		return err
	}
	return engine.Work(c.Context, st, c.Args().First(), pack, func(text string) { fmt.Fprintln(os.Stderr, text) })
}
