package pipeline

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"vmcpipe/store"
)

// maxShownRunes keeps a change to about a line.
const maxShownRunes = 70

// Change is a value that differs between two runs. An absent value is nil.
type Change struct {
	Path   string `json:"path"`
	Before any    `json:"before"`
	After  any    `json:"after"`
}

func (c Change) String() string {
	const short, exact = 7, -1
	before, after := showValue(c.Before, short), showValue(c.After, short)
	if before == after {
		before = showValue(c.Before, exact)
		after = showValue(c.After, exact)
	}
	return fmt.Sprintf("%s: %s → %s", c.Path, before, after)
}

func showValue(v any, digits int) (text string) {
	switch v := v.(type) {
	case nil:
		text = "(not set)"
	case string:
		text = v
	case float64:
		text = strconv.FormatFloat(v, 'g', digits, 64)
	case []any:
		items := make([]string, len(v))
		for i, item := range v {
			items[i] = showValue(item, digits)
		}
		text = "[" + strings.Join(items, ", ") + "]"
	default:
		data, _ := json.Marshal(v) // it came from JSON
		text = string(data)
	}
	if runes := []rune(text); len(runes) > maxShownRunes {
		return string(runes[:maxShownRunes-1]) + "…"
	}
	return text
}

// Compare lists the leaves that differ between two JSON documents, by their dotted paths.
func Compare(before, after json.RawMessage) []Change {
	var a, b any
	_ = json.Unmarshal(before, &a) // an absent document is nil
	_ = json.Unmarshal(after, &b)
	return compareValues("", a, b)
}

func compareValues(path string, before, after any) []Change {
	prefix := path + "."
	if path == "" {
		prefix = ""
	}
	var changes []Change
	switch a := before.(type) {
	case map[string]any:
		if b, ok := after.(map[string]any); ok {
			keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
			slices.Sort(keys)
			for _, key := range slices.Compact(keys) {
				changes = append(changes, compareValues(prefix+key, a[key], b[key])...)
			}
			return changes
		}
	case []any:
		// Lists of records are compared by item, and lists of plain values whole.
		ofRecords := len(a) > 0 && reflect.ValueOf(a[0]).Kind() == reflect.Map
		if b, ok := after.([]any); ok && ofRecords && len(a) == len(b) {
			for i := range a {
				changes = append(changes, compareValues(prefix+strconv.Itoa(i), a[i], b[i])...)
			}
			return changes
		}
	}
	if reflect.DeepEqual(before, after) {
		return nil
	}
	return []Change{{Path: path, Before: before, After: after}}
}

// CompareFiles lists the input files whose hashes differ.
func CompareFiles(before, after []store.File) []Change {
	hashes := func(files []store.File) map[string]any {
		byPath := map[string]any{}
		for _, f := range files {
			byPath[f.Path] = string(f.Hash)
		}
		return byPath
	}
	return compareValues("", hashes(before), hashes(after))
}
