// Package config reads YAML strictly into tagged structs, and describes the same
// structs as JSON Schema. Every value keeps its place, so that an error can name it.
package config

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Kind is the shape of a Node.
type Kind int

// The shapes of a Node.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// Node is a YAML value with aliases expanded.
type Node struct {
	Kind  Kind
	Text  string   // of a Scalar
	Keys  []string // of a Map, in the file's order
	Items []*Node  // of a List, or a Map's values

	quoted bool
	place  string // file:line:column, or the flag that set it
	path   string // such as stages.train.count
}

// Error is a fault in what the user gave: a pipeline, a file or a flag.
type Error struct {
	Place, Path, Cause string
}

func (e *Error) Error() string {
	parts := slices.DeleteFunc([]string{e.Place, e.Path, e.Cause}, func(s string) bool { return s == "" })
	return strings.Join(parts, ": ")
}

// Errorf makes an Error whose text already names its place.
func Errorf(format string, args ...any) error {
	return &Error{Cause: fmt.Sprintf(format, args...)}
}

// BadInput marks err, if there is one, as a fault in what the user gave.
func BadInput(err error) error {
	if err == nil {
		return nil
	}
	return &Error{Cause: err.Error()}
}

// Errorf makes an error at the node's place.
func (n *Node) Errorf(format string, args ...any) error {
	return &Error{Place: n.place, Path: n.path, Cause: fmt.Sprintf(format, args...)}
}

// Get is the value under a map's key or a list's index, or nil.
func (n *Node) Get(key string) *Node {
	if n == nil {
		return nil
	}
	i := slices.Index(n.Keys, key)
	if n.Kind == List {
		var err error
		i, err = strconv.Atoi(key)
		if err != nil {
			return nil
		}
	}
	if i < 0 || i >= len(n.Items) {
		return nil
	}
	return n.Items[i]
}

// Has reports whether a map has the key.
func (n *Node) Has(key string) bool { return n.Get(key) != nil }

// At follows the keys as far as they exist: it is where to report an error about them.
func (n *Node) At(keys ...string) *Node {
	for _, key := range keys {
		next := n.Get(key)
		if next == nil {
			break
		}
		n = next
	}
	return n
}

// Without is a copy of a map that lacks the keys.
func (n *Node) Without(keys ...string) *Node {
	rest := *n
	rest.Keys, rest.Items = nil, nil
	for i, key := range n.Keys {
		if !slices.Contains(keys, key) {
			rest.Keys = append(rest.Keys, key)
			rest.Items = append(rest.Items, n.Items[i])
		}
	}
	return &rest
}

// Over is a map with n's place and keys, and those of base that n lacks. A null in n removes its key. base may be nil.
func (n *Node) Over(base *Node) *Node {
	merged := n.Without(n.Keys...)
	for _, layer := range []*Node{base, n} {
		for i := 0; layer != nil && i < len(layer.Keys); i++ {
			merged.replace(layer.Keys[i], layer.Items[i])
		}
	}
	return merged
}

// KeysOf gives the keys of the JSON object that v marshals to, each with its text. Nil has none.
func KeysOf(v any) (map[string]json.RawMessage, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	var keys map[string]json.RawMessage
	err = json.Unmarshal(data, &keys)
	if keys == nil {
		keys = map[string]json.RawMessage{}
	}
	return keys, err
}

func (n *Node) put(key string, value *Node) {
	if i := slices.Index(n.Keys, key); i >= 0 {
		n.Items[i] = value
		return
	}
	n.Keys = append(n.Keys, key)
	n.Items = append(n.Items, value)
}

// describe names what the user wrote, for "expected …, found …".
func (n *Node) describe() string {
	switch n.Kind {
	case List:
		return "a list"
	case Map:
		return "a mapping"
	case Scalar:
		return fmt.Sprintf("%.60q", n.Text)
	}
	return "no value"
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}
