package inputs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFilePastItsLimitIsNotHashed(t *testing.T) {
	tracker := New(t.TempDir())
	if err := os.WriteFile(filepath.Join(tracker.dir, "runs.csv"), []byte("1,2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := tracker.TrackUpTo("runs.csv", 3)
	if err == nil || !strings.Contains(err.Error(), "limit of 3 B") || len(tracker.Files()) > 0 {
		t.Errorf("got %v, and the files %v", err, tracker.Files())
	}
	if _, err := tracker.TrackUpTo("runs.csv", 4); err != nil || len(tracker.Files()) != 1 {
		t.Errorf("at the limit: got %v, and the files %v", err, tracker.Files())
	}
}
