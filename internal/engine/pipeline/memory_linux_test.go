package pipeline

import (
	"fmt"
	"os"
	"testing"
)

// A container may show less in /proc than the machine has.
func TestPhysicalMemoryIsAtLeastThatOfProc(t *testing.T) {
	var kibibytes uint64
	must(fmt.Sscanf(string(must(os.ReadFile("/proc/meminfo"))), "MemTotal: %d kB", &kibibytes))
	if got := physicalMemory(); got < kibibytes<<10 || got >= kibibytes<<20 {
		t.Errorf("%d bytes, but /proc/meminfo has %d KiB", got, kibibytes)
	}
}
