//go:build linux

// Command fewer measures what a loss and a coarse model gain, and what they cost.
//
// Usage: go run ./bench/fewer [-only PATTERN] [-seed N] BINARY
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
)

func main() {
	log.SetFlags(0)
	only := flag.String("only", "", "run only the jobs whose names match this pattern")
	seed := flag.Int("seed", 0, "of the points that are fitted")
	flag.Parse()
	pattern, err := regexp.Compile(*only)
	if err != nil || flag.NArg() != 1 {
		log.Fatal("usage: go run ./bench/fewer [-only PATTERN] [-seed N] BINARY")
	}
	binary, err := filepath.Abs(flag.Arg(0))
	must(err)
	fmt.Printf("%-32s %8s %8s %8s %8s %9s\n", "job", "error", "estimate", "virtual", "CPU s", "memory")
	for _, j := range jobs() {
		if pattern.MatchString(j.name()) {
			j.measure(binary, *seed)
		}
	}
}

// measure times the job from an empty store, and then tests its surrogate.
func (j job) measure(binary string, seed int) {
	dir, err := os.MkdirTemp("", "vmcpipe-bench")
	must(err)
	defer func() { must(os.RemoveAll(dir)) }()
	file := filepath.Join(dir, "pipeline.yaml")
	must(os.WriteFile(file, []byte(j.pipeline(seed)), 0o600))
	fitted, state := run(binary, file, "surrogate")
	tested, _ := run(binary, file, "errors")
	fmt.Printf("%-32s %8.1e %8.1e %8d %8.1f %9s\n", j.name(), tested.Error, fitted.Estimate, fitted.Virtual,
		(state.UserTime() + state.SystemTime()).Seconds(),
		humanize.IBytes(uint64(state.SysUsage().(*syscall.Rusage).Maxrss)<<10))
}

type summary struct {
	Error    float64 `json:"error"`
	Estimate float64 `json:"estimated_error"`
	Virtual  int     `json:"virtual_samples"`
}

func run(binary, file, stage string) (summary, *os.ProcessState) {
	var messages strings.Builder
	cmd := exec.Command(binary, "run", file, stage, "--json")
	cmd.Stderr = &messages
	printed, err := cmd.Output()
	if err != nil {
		log.Fatalf("%v\n%s", err, &messages)
	}
	var outcome struct {
		Stages map[string]struct{ Summary summary }
	}
	must(json.Unmarshal(printed, &outcome))
	return outcome.Stages[stage].Summary, cmd.ProcessState
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
