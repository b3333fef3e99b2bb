// Package version identifies the running program.
package version

import (
	"fmt"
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
