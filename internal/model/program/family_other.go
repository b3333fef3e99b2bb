//go:build unix && !linux

package program

import (
	"os"
	"syscall"
)

// dieWithParent has no counterpart outside Linux.
func dieWithParent(*syscall.SysProcAttr) {}

// family is a call's process group. An MPI launcher ends its ranks itself, within the grace.
type family struct{ leader *os.Process }

func familyOf(leader *os.Process) family { return family{leader} }
func (f family) alive() bool             { return syscall.Kill(-f.leader.Pid, 0) == nil }
func (f family) kill()                   { killGroup(f.leader) }
