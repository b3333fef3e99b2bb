package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/pipeline"
)

// completionFlag ends a command line that is only to be completed, not run.
const completionFlag = "--generate-bash-completion"

// The scripts pass the finished words, and a dash if the next one starts with one.
// Where nothing is offered, the shell offers files.
var completionScripts = map[string]string{
	"bash": `_vmcpipe() {
  local word=${COMP_WORDS[COMP_CWORD]} words=("${COMP_WORDS[@]:0:COMP_CWORD}") offer
  [[ $word == -* ]] && words+=(-)
  COMPREPLY=()
  while IFS= read -r offer; do
    [[ $offer == "$word"* ]] && COMPREPLY+=("$(printf %q "$offer")")
  done < <("${words[@]}" ` + completionFlag + ` 2>/dev/null)
}
complete -o default -F _vmcpipe vmcpipe
`,
	"zsh": `#compdef vmcpipe
_vmcpipe() {
  local -a given offers
  given=("${(@Q)words[1,CURRENT-1]}")
  [[ ${words[CURRENT]} == -* ]] && given+=(-)
  offers=(${(f)"$("${given[@]}" ` + completionFlag + ` 2>/dev/null)"})
  if (( $#offers )); then compadd -a offers; else _files; fi
}
# From a file in fpath this is the first completion itself.
if [[ ${funcstack[1]} == _vmcpipe ]]; then _vmcpipe "$@"; else compdef _vmcpipe vmcpipe; fi
`,
	"fish": `function __vmcpipe_offers
  set -l given (commandline -opc)
  string match -q -- '-*' (commandline -ct); and set -a given -
  $given ` + completionFlag + ` 2>/dev/null
end
complete -c vmcpipe -a '(__vmcpipe_offers)'
`,
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print a script that completes commands, flags and stages",
		ArgsUsage:   "bash|zsh|fish",
		Description: "Load it with: source <(vmcpipe completion bash)",
		Action: func(c *cli.Context) error {
			script := completionScripts[c.Args().First()]
			if script == "" || c.NArg() > 1 {
				return config.Errorf("name one shell; usage: vmcpipe completion %s", c.Command.ArgsUsage)
			}
			_, err := fmt.Print(script)
			return err
		},
	}
}

// complete prints what may follow the words.
func complete(app *cli.App, words []string) error {
	for _, offer := range offers(app, words) {
		if _, err := fmt.Println(offer); err != nil {
			return err
		}
	}
	return nil
}

func offers(app *cli.App, words []string) []string {
	if len(words) == 0 {
		return commandNames(app)
	}
	command := app.Command(words[0])
	last := words[len(words)-1]
	switch {
	case command == nil:
		return []string{"--help", "--version"}
	case last == "-" || last == "--":
		return longFlags(command)
	case command.Name == "init":
		return exampleNames()
	case command.Name == "completion":
		return []string{"bash", "fish", "zsh"}
	case last == "--executor":
		return []string{"local", "slurm"}
	case slices.Contains([]string{"-o", "--output", "--at", "--store", "--to"}, last):
		return nil
	case !strings.Contains(command.ArgsUsage, "STAGE") && last != "--recompute":
		return nil
	}
	for _, word := range words[1:] {
		if strings.HasSuffix(word, ".yaml") || strings.HasSuffix(word, ".yml") {
			if h, err := pipeline.ReadHeader(word, pipeline.Overrides{}); err == nil {
				return h.StageNames()
			}
		}
	}
	return nil
}
