package program

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	// A run keeps the folders of this many of its first failed calls, and as many of its last.
	keptAtEachEnd = 3
	// keptFromBefore is how many folders of other runs are left when a run keeps its first.
	keptFromBefore = 6
	// failedMark is a file that tells a kept folder from that of a call which is still running.
	failedMark = "vmcpipe-failed"
)

// keeper bounds the folders that failed calls leave for the user to look into.
type keeper struct {
	mu      sync.Mutex
	running int
	peak    int // of running
	kept    []keptFolder
}

type keptFolder struct {
	root    string
	samples []float64
}

// enter counts a call as running, until leave is called.
func (k *keeper) enter() (leave func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.running++
	k.peak = max(k.peak, k.running)
	return func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.running--
	}
}

// keep spares a failed call's folder, in place of that of an earlier try at its samples.
func (k *keeper) keep(root string, samples []float64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(k.kept) == 0 {
		removeOldFolders(filepath.Dir(root))
	}
	_ = os.WriteFile(filepath.Join(root, failedMark), nil, 0o600) // without it, the folder is only never cleared

	surplus := slices.IndexFunc(k.kept, func(f keptFolder) bool { return slices.Equal(f.samples, samples) })
	// All calls that run at once may fail, and the run's error may name any of them.
	if surplus < 0 && len(k.kept) >= keptAtEachEnd+max(keptAtEachEnd, k.peak) {
		surplus = keptAtEachEnd
	}
	if surplus >= 0 {
		_ = os.RemoveAll(k.kept[surplus].root)
		k.kept = slices.Delete(k.kept, surplus, surplus+1)
	}
	k.kept = append(k.kept, keptFolder{root: root, samples: samples})
}

// removeOldFolders removes all but the newest of the folders that other runs have kept.
func removeOldFolders(temp string) {
	entries, _ := os.ReadDir(temp)
	failedAt := map[string]time.Time{}
	var roots []string
	for _, entry := range entries {
		if isRoot, _ := filepath.Match(rootPrefix+"*", entry.Name()); !isRoot {
			continue
		}
		root := filepath.Join(temp, entry.Name())
		if mark, err := os.Stat(filepath.Join(root, failedMark)); err == nil {
			failedAt[root] = mark.ModTime()
			roots = append(roots, root)
		}
	}
	slices.SortFunc(roots, func(a, b string) int { return failedAt[b].Compare(failedAt[a]) })
	for _, root := range roots[min(keptFromBefore, len(roots)):] {
		_ = os.RemoveAll(root)
	}
}
