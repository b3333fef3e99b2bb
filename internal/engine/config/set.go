package config

import (
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/token"
)

// Set applies an assignment such as stages.train.count=2000 to the tree.
// The value is YAML; null removes the key.
func (n *Node) Set(assignment string) error {
	place := "--set " + assignment
	path, text, found := strings.Cut(assignment, "=")
	if !found || path == "" || strings.TrimSpace(text) == "" {
		return &Error{Place: place, Cause: "expected KEY=VALUE, such as stages.train.count=2000"}
	}
	value, err := parse(text, path, func(*token.Token) string { return place })
	if err != nil {
		return err
	}
	for {
		key, rest := n.firstKey(path)
		child := n.Get(key)
		switch {
		case n.Kind == List && child == nil:
			return value.Errorf("%s has %d items, counted from 0", n.path, len(n.Items))
		case n.Kind != List && n.Kind != Map:
			return value.Errorf("%s is %s, which has no key %q", n.path, n.describe(), key)
		case rest == "":
			n.replace(key, value)
			return nil
		case child == nil && n.Get("stages").Has(key):
			return value.Errorf("%q is a stage; did you mean stages.%s?", key, path)
		case child == nil:
			child = &Node{Kind: Map, place: place, path: join(n.path, key)}
			n.put(key, child)
		}
		n = child
		path = rest
	}
}

// firstKey splits the path after its first key, which may itself hold dots.
func (n *Node) firstKey(path string) (key, rest string) {
	key, rest, _ = strings.Cut(path, ".")
	for _, known := range n.Keys {
		if len(known) > len(key) && strings.HasPrefix(path+".", known+".") {
			key = known
			rest = strings.TrimPrefix(path[len(known):], ".")
		}
	}
	return key, rest
}

func (n *Node) replace(key string, value *Node) {
	switch {
	case n.Kind == List:
		i, _ := strconv.Atoi(key) // Get has accepted it
		n.Items[i] = value
	case value.Kind == Null:
		*n = *n.Without(key)
	default:
		n.put(key, value)
	}
}
