// Package version identifies the running program.
package version

import (
	"fmt"
	"os"
	"runtime/debug"
	"sync"
)

const release = "0.1.0"

// commit is set by the Makefile, through the linker.
var commit string

// String is the release and, if known, the commit that was built.
var String = sync.OnceValue(func() string {
	revision, modified := commit, ""
	if info, ok := debug.ReadBuildInfo(); ok && revision == "" {
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				revision = fmt.Sprintf("%.12s", s.Value)
			} else if s.Key == "vcs.modified" && s.Value == "true" {
				modified = "-dirty"
			}
		}
	}
	if revision == "" {
		return release
	}
	return release + "+" + revision + modified
})

// Guard calls f, and turns a panic into an error that says which program to report it against.
func Guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = bug(cause)
		}
	}()
	return f()
}

func bug(cause any) error {
	if os.Getenv("VMCPIPE_DEBUG") != "" {
		return fmt.Errorf("internal error in vmcpipe %s: %v\n%s", String(), cause, debug.Stack())
	}
	return fmt.Errorf("internal error in vmcpipe %s: %v; finished work is kept. Please report this, with the output of a run with VMCPIPE_DEBUG=1", String(), cause)
}
