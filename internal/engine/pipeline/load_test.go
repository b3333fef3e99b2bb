package pipeline

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model"
	"vmcpipe/stages"
)

var engine = Engine{Kinds: stages.Kinds(), Loader: model.Loader{}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func loadText(t testing.TB, text string) (*Pipeline, error) {
	path := filepath.Join(t.TempDir(), "pipeline.yaml")
	check(t, os.WriteFile(path, []byte(text), 0o666))
	return engine.Load(path, Overrides{})
}

func exampleFiles() []string {
	return append(must(filepath.Glob("../../../examples/*/*.yaml")), "../../../pipeline.yaml")
}

func TestJSONSchemaAgreesWithTheLoader(t *testing.T) {
	const path = "../../../schemas/pipeline.schema.json"
	if !bytes.Equal(must(os.ReadFile(path)), must(engine.JSONSchema())) {
		t.Errorf("%s is out of date; run make generate", path)
	}
	schema := must(jsonschema.NewCompiler().Compile(path))
	validate := func(text []byte) error {
		return schema.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(must(yaml.YAMLToJSON(text))))))
	}
	for _, file := range exampleFiles() {
		definition := must(engine.Load(file, Overrides{})).definition
		if err := errors.Join(validate(must(os.ReadFile(file))), validate(must(definition()))); err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
	const good = "problem: {preset: affine, mesh: 8}\nstages: {a: {kind: sample, count: 5, method: lhs}}"
	mistakes := map[string]string{
		"count": "cuont", "5": "-5", "lhs": "grid", "sample": "draw",
		"affine": "linear", "mesh": "size", "stages": "steps", "8": "[8]",
	}
	for old, bad := range mistakes {
		text := strings.Replace(good, old, bad, 1)
		if _, err := loadText(t, text); err == nil || validate([]byte(text)) == nil {
			t.Errorf("%s: the loader says %v, and the schema %v", bad, err, validate([]byte(text)))
		}
	}
}

// Workers and repairs rebuild a pipeline from its definition, and must arrive at the same one.
func TestDefinitionRestores(t *testing.T) {
	for _, file := range exampleFiles() {
		p := must(engine.Load(file, Overrides{}))
		want := must(p.definition())
		restored := must(engine.restore(want, filesOf(p.Subject), p.Dir))
		if got := must(restored.definition()); !bytes.Equal(got, want) {
			t.Errorf("%s:\n%s\n%s", file, got, want)
		}
		if files := filesOf(p.Subject); len(files) > 0 {
			files[0].Hash = "other"
			if _, err := engine.restore(want, files, p.Dir); err == nil ||
				!strings.Contains(err.Error(), files[0].Path) {
				t.Errorf("%s with a changed file: %v", file, err)
			}
		}
	}
}

func TestEncodingsAndLineEnds(t *testing.T) {
	const text = "# Wärme\nname: Größe\nproblem:\n  preset: affine\nstages:\n  é: {kind: sample, count: 5}\n"
	want := must(must(loadText(t, text)).definition())
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	for i, variant := range []string{windows, "\ufeff" + text, strings.ReplaceAll(text, "\n", "\r"),
		must(charmap.Windows1252.NewEncoder().String(windows)),
		must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows))} {
		if got := must(must(loadText(t, variant)).definition()); !bytes.Equal(got, want) {
			t.Errorf("variant %d: %s", i, got)
		}
	}
}

func TestOpsHaveDistinctNames(t *testing.T) {
	seen := map[string]bool{}
	for _, kind := range stages.Kinds() {
		for _, op := range kind.Ops {
			if seen[op.Name] {
				t.Errorf("two ops are named %s, so their keys and their workers would mix", op.Name)
			}
			seen[op.Name] = true
		}
	}
}

func TestDocsNameEveryKey(t *testing.T) {
	var manual string
	for _, page := range must(filepath.Glob("../../../docs/*.md")) {
		manual += string(must(os.ReadFile(page)))
	}
	var walk func(schema any)
	walk = func(schema any) {
		switch schema := schema.(type) {
		case []any:
			for _, item := range schema {
				walk(item)
			}
		case map[string]any:
			properties, _ := schema["properties"].(map[string]any)
			for key := range properties {
				if !strings.Contains(manual, "`"+key+"`") && !strings.Contains(manual, key+": ") {
					t.Errorf("no page has the key %s", key)
				}
			}
			for _, value := range schema {
				walk(value)
			}
		}
	}
	walk(must(jsonschema.UnmarshalJSON(bytes.NewReader(must(engine.JSONSchema())))))
}

func FuzzLoad(f *testing.F) {
	for _, file := range exampleFiles() {
		f.Add(string(must(os.ReadFile(file))))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := loadText(t, text); err != nil && !errors.As(err, new(*config.Error)) {
			t.Errorf("not reported as bad input: %v", err)
		}
	})
}
