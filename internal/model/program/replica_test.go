//go:build unix

package program

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// Two calls each write their sample beside the script, wait until the other has too, and read it back.
func TestCallsShareNoFile(t *testing.T) {
	const script = `#!/bin/sh
%s || exit
test "$(cat data/table ../above)" = "$(printf '1\n2')" || exit
tail -n 1 "$1" | tee new data/old > old
touch "$3/$$"
until [ "$(ls "$3" | wc -l)" -eq 2 ]; do sleep 0.01; done
cmp new old && cmp new data/old && cp new "$2"
`
	const own, physical = `cd "${0%/*}"`, `cd "$(dirname "$(readlink -f "$0")")"`
	for _, c := range []struct {
		file, change  string
		argv, depends []string
	}{
		{"Allrun", own, []string{"./Allrun"}, nil},
		{"Allrun", own, []string{"Allrun"}, []string{"Allrun"}},
		{"Allrun", physical, []string{"env", "./Allrun"}, []string{"."}},
		{"Allrun", own, []string{"HERE/Allrun"}, nil},
		{"case/run.sh", own, []string{"sh", "case/run.sh"}, nil},
		{"case/run", physical, []string{"sh", "-c", `case/run "$@"`, "sh"}, []string{"case"}},
		{"case/run", own, []string{"sh", "-c", `"HERE/case/run" "$@"`, "sh"}, nil},
		{"case/run", physical, []string{"./link"}, nil},
		{"../tools/run", own, []string{"../tools/run"}, nil},
		{"case/run", `cd "$CASE"`, []string{"env", "CASE=case", "HERE/case/run"}, nil},
	} {
		home := filepath.Dir(c.file)
		dir := folder(t, map[string]string{
			c.file: fmt.Sprintf(script, c.change), home + "/old": "0", home + "/data/old": "0",
			home + "/data/table": "1\n", home + "/../above": "2\n",
		})
		if err := os.Symlink(c.file, filepath.Join(dir, "link")); err != nil {
			t.Fatal(err)
		}
		config := Config{Dir: dir, Depends: c.depends, Parameters: []string{"a"}}
		for _, arg := range append(c.argv, "{input}", "{output}", t.TempDir()) {
			config.Argv = append(config.Argv, strings.ReplaceAll(arg, "HERE", dir))
		}
		program := New(config)
		var calls sync.WaitGroup
		for _, y := range [][]float64{{3}, {4}} {
			calls.Go(func() {
				if out, err := program.Call(t.Context(), y); err != nil || !slices.Equal(out.Values, y) {
					t.Errorf("%q: got %v, %v, want %v", c.argv, out.Values, err, y)
				}
			})
		}
		calls.Wait()
		if old, _ := os.ReadFile(filepath.Join(dir, home, "old")); string(old) != "0" {
			t.Errorf("%q changed the user's file", c.argv)
		}
	}
}

func TestWritingToWhatIsTooLargeToCopyIsSeen(t *testing.T) {
	dir := folder(t, map[string]string{"run": "#!/bin/sh\ncd \"${0%/*}\"; echo 1 | tee -a large > \"$1\"", "large": ""})
	large := resolved(filepath.Join(dir, "large"))
	if err := os.Truncate(large, maxCopy+1); err != nil {
		t.Fatal(err)
	}
	program := New(Config{Argv: []string{"./run", "{output}"}, Dir: dir, Parameters: []string{"a"}})
	_, err := program.Call(t.Context(), []float64{1})
	if err != nil || !slices.Equal(program.Shared(), []string{large}) {
		t.Errorf("got %v, %v", program.Shared(), err)
	}
}

func TestPythonModulesAreFoundInTheText(t *testing.T) {
	dir := folder(t, map[string]string{
		"solver.py": "import numpy, helper\nfrom physics.heat import flux\nopen('table.csv')",
		"helper.py": "import deeper", "deeper.py": "", "table.csv": "", "plot.py": "",
		"physics/__init__.py": "", "physics/heat.py": "from . import units", "physics/units.py": "",
	})
	var names []string
	for _, file := range (Config{Argv: []string{"python3", "solver.py"}, Dir: dir}).Neighbours().Files {
		names = append(names, file.Name)
	}
	slices.Sort(names)
	want := "deeper.py helper.py physics/__init__.py physics/heat.py physics/units.py table.csv"
	if got := strings.Join(names, " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
