package pipeline

import (
	"encoding/json"

	"vmcpipe/internal/engine/config"
)

// JSONSchema describes the pipeline file for editors.
func (e Engine) JSONSchema() ([]byte, error) {
	var kinds []config.Schema
	var names []string
	for _, kind := range e.Kinds {
		schema := config.SchemaOf(kind.New())
		schema["description"] = kind.Doc
		schema["properties"].(config.Schema)["kind"] = config.Schema{"const": kind.Name}
		names = append(names, kind.Name)
		kinds = append(kinds, config.Schema{"if": withKind(config.Schema{"const": kind.Name}), "then": schema})
	}
	stage := withKind(config.Schema{"enum": names})
	stage["type"] = "object"
	stage["allOf"] = kinds
	parts := e.Loader.Schemas()
	parts["stages"] = config.Schema{"type": "object", "minProperties": 1, "additionalProperties": stage}
	parts["version"] = config.Schema{"const": fileVersion}
	root := config.SchemaOf(&document{})
	properties := root["properties"].(config.Schema)
	for key, part := range parts {
		part["description"] = properties[key].(config.Schema)["description"]
		properties[key] = part
	}
	root["$schema"] = "http://json-schema.org/draft-07/schema#"
	root["title"] = "A vmcpipe pipeline"
	data, err := json.MarshalIndent(root, "", "  ")
	return append(data, '\n'), err
}

// withKind is the schema of a stage whose key "kind" fits the given one.
func withKind(kind config.Schema) config.Schema {
	return config.Schema{"properties": config.Schema{"kind": kind}, "required": []string{"kind"}}
}
