package program

import (
	"os"
	"strconv"
	"strings"
	"syscall"
)

func dieWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGKILL }

// family is a call's processes: those of its session, and their descendants that have started another.
type family struct {
	session int
	// born has each member's start time, which tells it from a later process with the same id.
	born map[int]string
}

func familyOf(leader *os.Process) family {
	f := family{session: leader.Pid, born: map[int]string{}}
	f.members() // while the children still know their parents
	return f
}

func (f family) alive() bool { return len(f.members()) > 0 }

func (f family) kill() {
	for _, pid := range f.members() {
		_ = syscall.Kill(pid, syscall.SIGKILL) // it may just have ended
	}
}

func (f family) members() []int {
	all := runningProcesses()
	var pids []int
	found := map[int]bool{}
	for grown := true; grown; {
		grown = false
		for _, p := range all {
			if !found[p.pid] && (p.session == f.session || f.born[p.pid] == p.born || found[p.parent]) {
				found[p.pid] = true
				f.born[p.pid] = p.born
				pids = append(pids, p.pid)
				grown = true
			}
		}
	}
	return pids
}

type process struct {
	pid, parent, session int
	born                 string
}

// The fields of /proc/PID/stat, counted from the one after the program's name; see proc_pid_stat(5).
const (
	stateField   = 0
	parentField  = 1
	sessionField = 3
	startField   = 19
)

func runningProcesses() []process {
	entries, _ := os.ReadDir("/proc") // without it, only the process group is reached
	var all []process
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat") // empty if it has ended
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		if len(fields) <= startField || fields[stateField] == "Z" {
			continue
		}
		parent, _ := strconv.Atoi(fields[parentField])
		session, _ := strconv.Atoi(fields[sessionField])
		all = append(all, process{pid: pid, parent: parent, session: session, born: fields[startField]})
	}
	return all
}
