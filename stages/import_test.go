package stages

import (
	"strings"
	"testing"

	"vmcpipe/internal/format/table"
)

func TestACachedWarningNamesTheFileAsItIsCalledNow(t *testing.T) {
	runs, err := table.Parse("old.csv", []byte("run,k,u\n#1,2,3\n2,4,5\n"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := runs.Match([]string{"k"}, nil); err != nil {
		t.Fatal(err)
	}
	got := fileSummary{Warnings: fileWarnings(runs)}.warningsAbout("new.csv")
	if len(got) != 1 || !strings.HasPrefix(got[0], "new.csv, line 2: ") {
		t.Errorf("got %q", got)
	}
}
