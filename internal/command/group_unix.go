//go:build unix

package command

import (
	"os"
	"syscall"
)

// ownGroup also keeps the terminal's Ctrl-C from the program, which would take it for a failure.
func ownGroup() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(attributes)
	return attributes
}

// Signalling fails only where the group is already empty.

func terminateGroup(leader *os.Process) { _ = syscall.Kill(-leader.Pid, syscall.SIGTERM) }
func killGroup(leader *os.Process)      { _ = syscall.Kill(-leader.Pid, syscall.SIGKILL) }
