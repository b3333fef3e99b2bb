// Package guard keeps a panic from reaching a user.
package guard

import (
	"fmt"
	"os"
	"runtime/debug"

	"vmcpipe/internal/base/version"
)

// Run calls f, and turns a panic into an error that says which program to report it against.
func Run(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = bug(cause)
		}
	}()
	return f()
}

func bug(cause any) error {
	if os.Getenv("VMCPIPE_DEBUG") != "" {
		return fmt.Errorf("internal error in vmcpipe %s: %v\n%s", version.String(), cause, debug.Stack())
	}
	return fmt.Errorf("internal error in vmcpipe %s: %v; finished work is kept. "+
		"Please report this, with the output of a run with VMCPIPE_DEBUG=1", version.String(), cause)
}
