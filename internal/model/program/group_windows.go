package program

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// ownGroup keeps the console's Ctrl-C from the program, which would take it for a failure.
func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// terminateGroup ends the tree of a leader that is still running.
func terminateGroup(leader *os.Process) {
	_ = exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(leader.Pid)).Run()
}

// killGroup reaches only the leader: Windows forgets the children of a process that has ended.
func killGroup(leader *os.Process) { _ = leader.Kill() }

// holdForks has nothing to do, since children inherit no open files.
func holdForks() (release func()) { return func() {} }

// family is empty: terminateGroup has ended the whole tree.
type family struct{}

func familyOf(*os.Process) family { return family{} }
func (family) alive() bool        { return false }
func (family) kill()              {}
