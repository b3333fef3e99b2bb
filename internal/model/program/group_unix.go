//go:build unix

package program

import (
	"os"
	"syscall"
)

// ownGroup starts a session, by which MPI ranks are found although each has a process group of its own. It also keeps
// the terminal's Ctrl-C from the program, which would take it for a failure.
func ownGroup() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Setsid: true}
	dieWithParent(attributes)
	return attributes
}

// Signalling fails only where the group is already empty.

func terminateGroup(leader *os.Process) { _ = syscall.Kill(-leader.Pid, syscall.SIGTERM) }
func killGroup(leader *os.Process)      { _ = syscall.Kill(-leader.Pid, syscall.SIGKILL) }

// holdForks keeps other calls from starting until release. A child that inherited a program's file while it was being
// written would make it "too busy" to run.
func holdForks() (release func()) {
	syscall.ForkLock.RLock()
	return syscall.ForkLock.RUnlock
}
