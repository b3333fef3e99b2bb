package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/config"
)

// joinedJobs is make's way to write -j 4.
var joinedJobs = regexp.MustCompile(`^-j[0-9]+$`)

// flagsFirst moves a command's flags between it and its arguments, since
// urfave/cli stops reading flags at the first argument.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	at := slices.IndexFunc(args[1:], func(arg string) bool { return app.Command(arg) != nil }) + 1
	if at == 0 || at > 1 && !strings.HasPrefix(args[1], "-") {
		return args, nil
	}
	command := app.Command(args[at])
	takesValue := map[string]bool{"help": false, "h": false}
	for _, flag := range command.Flags {
		for _, name := range flag.Names() {
			takesValue[name] = flag.(cli.DocGenerationFlag).TakesValue()
		}
	}
	var flags, arguments []string
	for rest := slices.Concat(args[1:at], args[at+1:]); len(rest) > 0; rest = rest[1:] {
		arg := rest[0]
		if arg == "--" {
			arguments = append(arguments, rest[1:]...)
			break
		}
		if arg == "-" || !strings.HasPrefix(arg, "-") {
			arguments = append(arguments, arg)
			continue
		}
		if joinedJobs.MatchString(arg) {
			arg = "-j=" + arg[2:]
		}
		name, _, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		needsValue, known := takesValue[name]
		switch {
		case !known:
			return nil, config.Errorf("%s has no flag %s; %s",
				command.Name, arg, suggest.Hint("--"+name, longFlags(command)))
		case name == "help" || name == "h":
			return []string{args[0], command.Name, "--help"}, nil
		case needsValue && !hasValue && len(rest) == 1:
			return nil, config.Errorf("the flag %s needs a value; see `vmcpipe %s --help`", arg, command.Name)
		case needsValue && !hasValue:
			rest = rest[1:]
			arg += "=" + rest[0]
		}
		flags = append(flags, arg)
	}
	return slices.Concat([]string{args[0], command.Name}, flags, []string{"--"}, arguments), nil
}

func longFlags(command *cli.Command) []string {
	var names []string
	for _, flag := range command.Flags {
		names = append(names, "--"+flag.Names()[0])
	}
	return append(names, "--help")
}

// wantArgs checks the number of a command's arguments; most < 0 is no limit.
func wantArgs(c *cli.Context, least, most int) error {
	if n := c.NArg(); n < least || most >= 0 && n > most {
		return config.Errorf("wrong number of arguments; usage: vmcpipe %s %s", c.Command.Name, c.Command.ArgsUsage)
	}
	return nil
}

func jsonFlag(into *bool) cli.Flag {
	return &cli.BoolFlag{Name: "json", Usage: "print JSON", Destination: into, DisableDefaultText: true}
}

func dryRunFlag(into *bool) cli.Flag {
	return &cli.BoolFlag{
		Name:               "dry-run",
		Aliases:            []string{"n"},
		Usage:              "only say what would be done",
		Destination:        into,
		DisableDefaultText: true,
	}
}

func sheetFlag(sheet *string) cli.Flag {
	return &cli.StringFlag{Name: "sheet", Usage: "read the sheet of this `NAME`, if the table is a workbook",
		DefaultText: "the only one with numbers", Destination: sheet}
}
