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
		kinds = append(kinds, config.Schema{
			"if":   config.Schema{"properties": config.Schema{"kind": config.Schema{"const": kind.Name}}, "required": []string{"kind"}},
			"then": schema,
		})
	}
	parts := e.Loader.Schemas()
	parts["stages"] = config.Schema{"type": "object", "minProperties": 1, "additionalProperties": config.Schema{
		"type": "object", "required": []string{"kind"}, "properties": config.Schema{"kind": config.Schema{"enum": names}}, "allOf": kinds,
	}}
	parts["version"] = config.Schema{"const": fileVersion}
	root := config.SchemaOf(&document{})
	properties := root["properties"].(config.Schema)
	for key, part := range parts {
		part["description"] = properties[key].(config.Schema)["description"]
		properties[key] = part
	}
	root["$schema"], root["title"] = "http://json-schema.org/draft-07/schema#", "A vmcpipe pipeline"
	data, err := json.MarshalIndent(root, "", "  ")
	return append(data, '\n'), err
}
