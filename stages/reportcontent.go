package stages

import (
	"encoding/json"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

// section is what the page shows of one stage.
type section struct {
	Stage    string   `json:"stage"`
	Source   string   `json:"source,omitempty"`
	Headline string   `json:"headline"`
	Warnings []string `json:"warnings,omitempty"`
	figures

	outputs *space.Space // set by the report's task
}

// figures are what a stage draws, in a form that fits in the report's key. Without any, it shows its headline.
type figures struct {
	View    string         `json:"view,omitempty"`
	Summary any            `json:"summary,omitempty"`
	Objects []store.Object `json:"objects,omitempty"`
}

// drawable is the Detail of a stage that draws something.
type drawable interface {
	figures(p task.Planner) figures
}

// showFunc adds a stage's summary to the page. The inputs of w are the section's objects.
type showFunc[T any] func(summary T, s section, c *report.Content, w *task.Work) error

// views has each view by its name, by which the report's task finds it again.
var views = map[string]showFunc[any]{}

// view is how summaries of one type are shown.
type view[T any] struct{ name string }

func newView[T any](name string, show showFunc[T]) view[T] {
	views[name] = func(decoded any, s section, c *report.Content, w *task.Work) error {
		// The key was decoded without knowing T.
		encoded, err := json.Marshal(decoded)
		if err != nil {
			return err
		}
		var summary T
		if err := json.Unmarshal(encoded, &summary); err != nil {
			return err
		}
		return show(summary, s, c, w)
	}
	return view[T]{name}
}

// of shows the summary, and lets the view read these objects.
func (v view[T]) of(summary T, objects ...store.Object) figures {
	return figures{View: v.name, Summary: summary, Objects: objects}
}

func sectionOf(p task.Planner, result *task.Result) section {
	s := section{Stage: result.Name, Headline: result.Headline, Warnings: result.Warnings}
	if len(result.Needs) > 0 {
		s.Source = result.Needs[0]
	}
	if detail, ok := result.Detail.(drawable); ok {
		s.figures = detail.figures(p)
	}
	return s
}

func runReport(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key reportKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	c := &report.Content{Problem: key.Problem, Parameters: key.Parameters, Grid: outputs.Grid(), Views: outputs.Views(),
		Answer: key.Answer, Verdict: key.Verdict, Warnings: distinctWarnings(key.Sections),
		SurrogateError: key.SurrogateError}
	for _, s := range key.Sections {
		if s.View == "" {
			c.Facts = append(c.Facts, report.Note{Stage: s.Stage, Text: s.Headline})
			continue
		}
		s.outputs = outputs
		own := *w
		own.Inputs = s.Objects
		if err := views[s.View](s.Summary, s, c, &own); err != nil {
			return task.Output{}, err
		}
	}
	body, err := report.Body(*c)
	if err != nil {
		return task.Output{}, err
	}
	return output(nil, part{schemas.RoleReport, &schemas.Report{HTML: []string{body}}})
}

// distinctWarnings gives each warning once, since every stage repeats that about dropped samples.
func distinctWarnings(sections []section) []report.Note {
	var notes []report.Note
	told := map[string]bool{}
	for _, s := range sections {
		for _, text := range s.Warnings {
			if !told[text] {
				told[text] = true
				notes = append(notes, report.Note{Stage: s.Stage, Text: text})
			}
		}
	}
	return notes
}

func estimate(value float64, interval [2]float64) *report.Estimate {
	return &report.Estimate{Value: value, Low: interval[0], High: interval[1]}
}
