package config

import (
	"reflect"
	"strconv"
	"strings"
)

// Schema is a JSON Schema.
type Schema = map[string]any

// SchemaOf describes what Decode accepts for the value that target points to.
func SchemaOf(target any) Schema {
	return schemaOf(reflect.TypeOf(target).Elem(), "")
}

// AnyOf is the schema that accepts what any of the given ones does.
func AnyOf(options ...Schema) Schema { return Schema{"anyOf": options} }

func schemaOf(t reflect.Type, tag reflect.StructTag) Schema {
	switch target := reflect.New(t).Interface().(type) {
	case **Node, *any:
		return Schema{}
	case Custom:
		return target.Schema()
	}
	switch t.Kind() {
	case reflect.Pointer:
		return schemaOf(t.Elem(), tag)
	case reflect.Struct:
		return structSchema(t)
	case reflect.Map:
		return Schema{"type": "object", "additionalProperties": schemaOf(t.Elem(), tag)}
	case reflect.Slice:
		return Schema{"type": "array", "items": schemaOf(t.Elem(), tag)}
	case reflect.Bool:
		return Schema{"type": "boolean"}
	case reflect.String:
		if enum, ok := tag.Lookup("enum"); ok {
			return Schema{"enum": strings.Split(enum, ",")}
		}
		return Schema{"type": []string{"string", "number", "boolean"}}
	}
	// To an editor's YAML reader, 1_000 and 1e6 may be strings.
	s := Schema{"type": []string{"integer", "string"}, "pattern": numberPattern}
	if t.Kind() == reflect.Float64 {
		s["type"] = []string{"number", "string"}
	}
	for _, b := range bounds {
		if bound, err := strconv.ParseFloat(tag.Get(b.tag), 64); err == nil {
			s[b.schemaKey] = bound
		}
	}
	return s
}

func structSchema(t reflect.Type) Schema {
	properties := Schema{}
	required := []string{}
	keys, found := fields(t)
	for i, f := range found {
		property := schemaOf(f.Type, f.Tag)
		if doc := f.Tag.Get("doc"); doc != "" {
			property["description"] = doc
		}
		if text, ok := f.Tag.Lookup("default"); ok {
			property["default"] = (&Node{Kind: Scalar, Text: text}).plain()
		}
		if f.Tag.Get("required") != "" {
			required = append(required, keys[i])
		}
		properties[keys[i]] = property
	}
	return Schema{"type": "object", "properties": properties, "required": required, "additionalProperties": false}
}
