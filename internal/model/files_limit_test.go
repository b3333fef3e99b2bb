package model

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFilePastItsLimitIsNotHashed(t *testing.T) {
	m := &Model{dir: t.TempDir(), files: map[string]File{}}
	if err := os.WriteFile(filepath.Join(m.dir, "runs.csv"), []byte("1,2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := m.TrackUpTo("runs.csv", 3)
	if err == nil || !strings.Contains(err.Error(), "limit of 3 B") || len(m.Files()) > 0 {
		t.Errorf("got %v, and the files %v", err, m.Files())
	}
	if _, err := m.TrackUpTo("runs.csv", 4); err != nil || len(m.Files()) != 1 {
		t.Errorf("at the limit: got %v, and the files %v", err, m.Files())
	}
}
