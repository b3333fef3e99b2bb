// Package readout takes a solver's outputs from the files that it writes anyway: by text and position, regular
// expression, JSON key, table column or VTU array.
package readout

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/pde/space"
)

// Output says where one output is found.
type Output struct {
	Name string `json:"-"`
	File string `json:"file" required:"true" doc:"A file in the call's folder, or stdout or stderr."`

	After      string  `json:"after,omitempty" doc:"The rows of numbers that follow this text are read."`
	Occurrence int     `json:"occurrence,omitempty" doc:"Which occurrence of after or regex counts: from 1, or -1 for the last, which is the default."`
	Row        int     `json:"row,omitempty" doc:"From 1, or -1 for the last. Without it, a column is a series."`
	Column     *Column `json:"column,omitempty" doc:"A name in the header, or a position: from 1, or -1 for the last."`
	Against    *Column `json:"against,omitempty" doc:"The column that a series is drawn against, such as the time. It must be the same in every sample."`
	Sheet      string  `json:"sheet,omitzero" doc:"The column's sheet, if the file is a workbook. The default is the only one with numbers."`

	Regex string `json:"regex,omitempty" doc:"A regular expression, whose group in brackets is the number."`
	Key   string `json:"key,omitempty" doc:"The path to a number or a list in a JSON file, such as totals.mass or modes[0].frequency."`

	Array     string `json:"array,omitempty" doc:"The name of an array in a VTU file."`
	Component int    `json:"component,omitempty" min:"1" doc:"One component of that array, from 1."`

	pattern *regexp.Regexp
}

// Column is a column's name, or else its position.
type Column struct {
	name     string
	position int
}

// maxPosition is far beyond any file's columns.
const maxPosition = 1 << 30

const countFromOne = "count from 1, or from -1 for the last"

// Decode implements config.Custom.
func (c *Column) Decode(n *config.Node) error {
	position, isNumber := n.Number()
	if !isNumber {
		if n.Kind == config.Scalar && n.Text == "" {
			return n.Errorf("it is empty; give a name or a position")
		}
		return n.Decode(&c.name)
	}
	if position == 0 || position != math.Trunc(position) || math.Abs(position) > maxPosition {
		return n.Errorf("%s is no column; %s, or put a name in quotes", n.Text, countFromOne)
	}
	c.position = int(position)
	return nil
}

// Schema implements config.Custom.
func (*Column) Schema() config.Schema { return config.Schema{"type": []string{"integer", "string"}} }

// MarshalJSON writes what Decode reads.
func (c Column) MarshalJSON() ([]byte, error) {
	if c.name != "" {
		return json.Marshal(c.name)
	}
	return json.Marshal(c.position)
}

func (c Column) String() string {
	if c.name != "" {
		return c.name
	}
	return "column " + strconv.Itoa(c.position)
}

// Outputs are in the order of the pipeline file.
type Outputs []Output

// Decode implements config.Custom.
func (all *Outputs) Decode(n *config.Node) error {
	if n.Kind != config.Map || len(n.Keys) == 0 {
		return n.Errorf("expected names with their places, such as {sag: {file: beam.dat, after: displacements}}")
	}
	if len(n.Keys) > space.MaxQuantities {
		return n.Errorf("%d outputs are more than the limit of %d", len(n.Keys), space.MaxQuantities)
	}
	for i, name := range n.Keys {
		o := Output{Name: name}
		if err := config.CheckName(name); err != nil {
			return n.Items[i].Errorf("%v", err)
		}
		if err := n.Items[i].Decode(&o); err != nil {
			return err
		}
		if err := o.check(n.Items[i]); err != nil {
			return err
		}
		*all = append(*all, o)
	}
	return nil
}

// Schema implements config.Custom.
func (*Outputs) Schema() config.Schema { return config.SchemaOf(&map[string]Output{}) }

// MarshalJSON writes what Decode reads, in the same order.
func (all Outputs) MarshalJSON() ([]byte, error) {
	var entries []string
	for _, o := range all {
		entry, err := json.Marshal(map[string]Output{o.Name: o})
		if err != nil {
			return nil, err
		}
		entries = append(entries, string(entry[1:len(entry)-1]))
	}
	return []byte("{" + strings.Join(entries, ",") + "}"), nil
}

// Files lists the files that are read.
func (all Outputs) Files() []string {
	var files []string
	for _, o := range all {
		files = append(files, filepath.FromSlash(o.File))
	}
	slices.Sort(files)
	return slices.Compact(files)
}

// Names is nil if there are none.
func (all Outputs) Names() (names []string) {
	for _, o := range all {
		names = append(names, o.Name)
	}
	return names
}

// Has reports whether an output has this name.
func (all Outputs) Has(name string) bool { return slices.Contains(all.Names(), name) }

// HasArray reports whether an output may bring a mesh.
func (all Outputs) HasArray() bool {
	return slices.ContainsFunc(all, func(o Output) bool { return o.Array != "" })
}

// ways has each key that chooses how to read, with the keys that go with it. The first that is present counts.
var ways = [][]string{
	{"array", "component"},
	{"key"},
	{"regex", "occurrence"},
	{"after", "occurrence", "row", "column", "against"},
	{"column", "row", "against", "sheet"},
	{"row"},
}

func (o *Output) check(n *config.Node) error {
	o.File = filepath.ToSlash(filepath.Clean(o.File))
	if !filepath.IsLocal(o.File) || o.File == "." {
		return n.At("file").Errorf("%q is no file in the call's folder, so calls would share it; "+
			"give a relative path without ..", o.File)
	}
	way := []string{"file"}
	if i := slices.IndexFunc(ways, func(keys []string) bool { return n.Has(keys[0]) }); i >= 0 {
		way = ways[i]
	}
	for i, key := range n.Keys {
		value := n.Items[i]
		switch {
		case key != "file" && !slices.Contains(way, key) && way[0] == "file":
			return value.Errorf("%s does not say what to read; add after, regex, key, column or array", key)
		case key != "file" && !slices.Contains(way, key):
			return value.Errorf("%s does not go with %s; remove one of them", key, way[0])
		case strings.TrimSpace(value.Text) == "":
			return value.Errorf("it is empty; fill it in, or remove it")
		case key == "row" && o.Row == 0, key == "occurrence" && o.Occurrence == 0:
			return value.Errorf("there is no %s 0; %s", key, countFromOne)
		case key == "against" && (o.Column == nil || o.Row != 0):
			return value.Errorf("against is for a series; give a column, and no row")
		}
	}
	if o.Regex == "" {
		return nil
	}
	if err := o.compile(); err != nil {
		return n.At("regex").Errorf("%v", err)
	}
	return nil
}

func (o *Output) compile() error {
	if _, err := regexp.Compile(o.Regex); err != nil {
		return fmt.Errorf("%w; the syntax is RE2's, which has no look-around", err)
	}
	o.pattern = regexp.MustCompile("(?m)" + o.Regex)
	if n := o.pattern.NumSubexp(); n > 1 {
		return fmt.Errorf("it has %d groups; keep one around the number, and write the others as (?:…)", n)
	}
	return nil
}

// pick turns a position from 1, or from -1 at the end, into an index among n.
func pick(position, n int) (index int, found bool) {
	index = position - 1
	if position < 0 {
		index = n + position
	}
	return index, 0 <= index && index < n
}
