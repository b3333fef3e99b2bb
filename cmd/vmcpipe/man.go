package main

import (
	"fmt"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
	"github.com/urfave/cli/v2"
)

// manCommand prints the man page, for `make dist`.
func manCommand() *cli.Command {
	return &cli.Command{
		Name:   "man",
		Hidden: true,
		Action: func(c *cli.Context) error {
			_, err := fmt.Printf("%s", md2man.Render([]byte(manPage(c.App))))
			return err
		},
	}
}

const manStart = `vmcpipe 1 "" "vmcpipe %s"
====

# NAME
vmcpipe - %s

# SYNOPSIS
**vmcpipe** *COMMAND* [*FILE*] [*options*]

# DESCRIPTION
vmcpipe solves a problem at sampled parameters, fits a surrogate to the solutions, and takes statistics from that, with
error bars. *FILE* is a pipeline in YAML, which names the parameters, the problem and the stages. Every result is kept
in a store, so nothing is computed twice.

Start in an empty folder with **vmcpipe init**, then **vmcpipe run pipeline.yaml**, and open report.html.

# COMMANDS
`

const manEnd = `
# EXIT STATUS
0 when done, maybe with warnings; 1 if a stage failed or damage was found; 2 for a bad pipeline, file or flag; and 130
when interrupted.

# SEE ALSO
The manual is in /usr/share/doc/vmcpipe/docs, or in the archive's folder docs. Begin with tutorial.md.
`

// manPage is in Markdown. The library's own page leaves out each command's arguments.
func manPage(app *cli.App) string {
	literal := strings.NewReplacer("[", `\[`, "]", `\]`, "*", `\*`, "_", `\_`, "<", `\<`).Replace
	var page strings.Builder
	fmt.Fprintf(&page, manStart, app.Version, app.Usage)
	for _, command := range app.VisibleCommands() {
		fmt.Fprintf(&page, "\n## %s %s\n%s\n\n", command.Name, literal(command.ArgsUsage), literal(command.Usage))
		for _, flag := range command.VisibleFlags() {
			if flag != cli.HelpFlag {
				names, usage, _ := strings.Cut(flag.String(), "\t")
				fmt.Fprintf(&page, "**%s**\n: %s\n\n", literal(names), literal(usage))
			}
		}
	}
	return page.String() + manEnd
}
