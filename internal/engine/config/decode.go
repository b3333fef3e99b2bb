package config

import (
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"vmcpipe/internal/base/suggest"
)

// Custom is a type that reads itself, such as one with two spellings.
type Custom interface {
	Decode(*Node) error
	Schema() Schema
}

// Decode fills the value that target points to. A struct's fields take these tags:
//
//	json      the key
//	doc       a sentence for the JSON Schema
//	required  "true" if the key must be there
//	default   the value of an absent key
//	enum      the allowed words, with commas between
//	min, max  inclusive bounds of a number, or of a list's numbers
//	above     an exclusive lower bound
//	below     an exclusive upper bound
//
// A field of type *Node takes anything, to be decoded later.
func (n *Node) Decode(target any) error {
	return n.decode(reflect.ValueOf(target).Elem(), "")
}

func (n *Node) decode(v reflect.Value, tag reflect.StructTag) error {
	switch target := v.Addr().Interface().(type) {
	case **Node:
		*target = n
		return nil
	case *any:
		*target = n.plain()
		return nil
	case Custom:
		return target.Decode(n)
	}
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return n.decode(v.Elem(), tag)
	case reflect.Struct:
		return n.decodeStruct(v)
	case reflect.Map:
		return n.decodeMap(v, tag)
	case reflect.Slice:
		return n.decodeList(v, tag)
	case reflect.String:
		return n.decodeString(v, tag)
	case reflect.Bool:
		return n.decodeBool(v)
	}
	return n.decodeNumber(v, tag)
}

// fields lists a struct's keys and their fields, those of embedded structs included.
func fields(t reflect.Type) (keys []string, found []reflect.StructField) {
	for _, f := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" && key != "-" {
			keys = append(keys, key)
			found = append(found, f)
		}
	}
	return keys, found
}

const flowAdvice = "inside { }, put a space after each colon, write decimals with a point, " +
	"and quote text that holds a comma"

// isStrayPiece reports whether the key of this node looks like a piece of the value before it.
func (n *Node) isStrayPiece(key string) bool {
	return n.Kind == Null && (strings.ContainsAny(key, ":)") || number.MatchString(key))
}

// Only refuses any key of a map other than the known ones.
func (n *Node) Only(known ...string) error {
	if n.Kind != Map {
		return n.Errorf("expected a mapping such as {%s: …}, found %s", known[0], n.describe())
	}
	for i, key := range n.Keys {
		if slices.Contains(known, key) {
			continue
		}
		hint := suggest.Hint(key, known)
		if n.Items[i].isStrayPiece(key) {
			hint = flowAdvice
		}
		return n.Items[i].Errorf("unknown key %q; %s", key, hint)
	}
	return nil
}

func (n *Node) decodeStruct(v reflect.Value) error {
	keys, found := fields(v.Type())
	if err := n.Only(keys...); err != nil {
		return err
	}
	for i, f := range found {
		value := n.Get(keys[i])
		if text, ok := f.Tag.Lookup("default"); ok && value == nil {
			value = &Node{Kind: Scalar, Text: text}
		}
		if value != nil {
			if err := value.decode(v.FieldByIndex(f.Index), f.Tag); err != nil {
				return err
			}
		} else if f.Tag.Get("required") != "" {
			return n.Errorf("the key %q is missing; add it (%s)", keys[i], strings.TrimSuffix(f.Tag.Get("doc"), "."))
		}
	}
	return nil
}

func (n *Node) decodeMap(v reflect.Value, tag reflect.StructTag) error {
	if n.Kind != Map {
		return n.Errorf("expected a mapping of names to values, found %s", n.describe())
	}
	v.Set(reflect.MakeMap(v.Type()))
	for i, key := range n.Keys {
		if n.Items[i].isStrayPiece(key) {
			return n.Items[i].Errorf("the key %q has no value; %s", key, flowAdvice)
		}
		item := reflect.New(v.Type().Elem()).Elem()
		if err := n.Items[i].decode(item, tag); err != nil {
			return err
		}
		v.SetMapIndex(reflect.ValueOf(key), item)
	}
	return nil
}

func (n *Node) decodeList(v reflect.Value, tag reflect.StructTag) error {
	if n.Kind != List {
		return n.Errorf("expected a list such as [a, b], found %s", n.describe())
	}
	v.Set(reflect.MakeSlice(v.Type(), len(n.Items), len(n.Items)))
	for i, item := range n.Items {
		if err := item.decode(v.Index(i), tag); err != nil {
			return err
		}
	}
	return nil
}

func (n *Node) decodeString(v reflect.Value, tag reflect.StructTag) error {
	if n.Kind == Map {
		return n.Errorf("expected text, found a mapping; quote text that holds { } or a colon")
	}
	if n.Kind != Scalar {
		return n.Errorf("expected text, found %s", n.describe())
	}
	if enum, ok := tag.Lookup("enum"); ok {
		if err := n.OneOf(strings.Split(enum, ",")); err != nil {
			return err
		}
	}
	v.SetString(n.Text)
	return nil
}

func (n *Node) decodeBool(v reflect.Value) error {
	value, isBool := n.plain().(bool)
	if !isBool {
		return n.Errorf("expected true or false, without quotes, found %s", n.describe())
	}
	v.SetBool(value)
	return nil
}

// OneOf refuses any text other than the given words.
func (n *Node) OneOf(words []string) error {
	if !slices.Contains(words, n.Text) {
		return n.Errorf("unknown value %s; %s", n.describe(), suggest.Hint(n.Text, words))
	}
	return nil
}

const numberPattern = `^[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?$`

var number = regexp.MustCompile(numberPattern)

// Number is the value of an unquoted scalar such as 1e6 or 1_000_000.
func (n *Node) Number() (float64, bool) {
	if n.Kind != Scalar || n.quoted || !number.MatchString(n.Text) {
		return 0, false
	}
	x, err := strconv.ParseFloat(strings.ReplaceAll(n.Text, "_", ""), 64)
	return x, err == nil
}

var bounds = []struct {
	tag, schemaKey, words string
	holds                 func(x, bound float64) bool
}{
	{"min", "minimum", "at least", func(x, bound float64) bool { return x >= bound }},
	{"max", "maximum", "at most", func(x, bound float64) bool { return x <= bound }},
	{"above", "exclusiveMinimum", "above", func(x, bound float64) bool { return x > bound }},
	{"below", "exclusiveMaximum", "below", func(x, bound float64) bool { return x < bound }},
}

// maxExactInteger is where a float64 begins to skip whole numbers.
const maxExactInteger = 1 << 53

func (n *Node) decodeNumber(v reflect.Value, tag reflect.StructTag) error {
	x, ok := n.Number()
	if !ok && n.quoted && number.MatchString(n.Text) {
		return n.Errorf("expected a number, found the text %s; remove the quotes", n.describe())
	}
	if !ok {
		return n.Errorf("expected a finite number such as 1000, 0.5 or 1e-6, found %s", n.describe())
	}
	for _, b := range bounds {
		if bound, err := strconv.ParseFloat(tag.Get(b.tag), 64); err == nil && !b.holds(x, bound) {
			return n.Errorf("%s is out of range; it must be %s %s", n.Text, b.words, tag.Get(b.tag))
		}
	}
	switch {
	case v.CanFloat():
		v.SetFloat(x)
	case x != math.Trunc(x) || math.Abs(x) > maxExactInteger:
		return n.Errorf("expected a whole number up to 9e15, found %s", n.Text)
	case v.CanUint():
		v.SetUint(uint64(x))
	default:
		v.SetInt(int64(x))
	}
	return nil
}

// plain is the node as encoding/json would hold it.
func (n *Node) plain() any {
	switch n.Kind {
	case Null:
		return nil
	case List:
		list := make([]any, len(n.Items))
		for i, item := range n.Items {
			list[i] = item.plain()
		}
		return list
	case Map:
		object := map[string]any{}
		for i, key := range n.Keys {
			object[key] = n.Items[i].plain()
		}
		return object
	}
	if x, ok := n.Number(); ok {
		return x
	}
	if word := strings.ToLower(n.Text); !n.quoted && (word == "true" || word == "false") {
		return word == "true"
	}
	return n.Text
}
