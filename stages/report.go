package stages

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/format/outfile"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/present/verdict"
	"vmcpipe/internal/prob/param"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var reportKind = &task.Kind{Name: "report", Doc: "One HTML page on all other stages.",
	New: func() task.Stage { return &reportStage{} }, Ops: []*task.Op{reportOp}, Gives: "report",
	UsesQuantities: true, AnyMeasure: true}

// The body is cached and the style sheet is not, so a change to package report's markup raises the revision too.
var reportOp = &task.Op{Name: "report", Revision: 5, Roles: []string{schemas.RoleReport}, Run: withSpace(runReport)}

type reportStage struct {
	Output string `json:"output" default:"report.html" doc:"The file to write."`
}

func (s *reportStage) Check(c *task.Checker) error {
	c.NeedsAll = true
	// Also so that no input file is written over.
	if ext := strings.ToLower(filepath.Ext(s.Output)); ext != ".html" && ext != ".htm" {
		return c.Node.At("output").Errorf("a report is a web page; give %q the ending .html", s.Output)
	}
	return nil
}

// reportKey is all that the page's body shows. Times and the pipeline's name
// are added when the file is written, so that the object holds neither.
type reportKey struct {
	Problem    string            `json:"problem"`
	Parameters []param.Parameter `json:"parameters"`
	Quantities any               `json:"quantities"`
	Answer     string            `json:"answer"`
	Verdict    verdict.Verdict   `json:"verdict"`
	Sections   []section         `json:"sections"`
	// SurrogateError is set beside the mesh's.
	SurrogateError *float64 `json:"surrogate_error,omitempty"`
}

func (s *reportStage) Run(p task.Planner) (*task.Result, error) {
	m := modelOf(p)
	key := reportKey{Problem: m.Description, Parameters: m.Parameters, Quantities: m.Space.QuantitiesKey()}
	results := inGraphOrder(p.Inputs())
	key.Answer, key.Verdict = judgeAnswer(m, results)
	if mesh, _ := firstWith(results, func(*meshErrorSummary) bool { return true }); mesh != nil {
		key.SurrogateError = defined(surrogateError(results, key.Answer))
	}
	t := task.Task{Op: reportOp}
	for _, result := range results {
		shown := sectionOf(p, result)
		key.Sections = append(key.Sections, shown)
		t.Inputs = append(t.Inputs, shown.Objects...)
	}
	t.Settings = key
	if p.Pending() {
		t.Inputs = append(t.Inputs, task.Unknown)
	}
	records, err := p.Do(t)
	if err != nil {
		return nil, err
	}
	return &task.Result{Objects: records[0].Outputs,
		Summary:  map[string]any{"output": s.Output, "verdict": key.Verdict},
		Headline: s.Output + ": " + key.Verdict.Title,
		Deliver:  func(pipeline string) error { return s.write(p, pipeline, records[0].Outputs[0]) }}, nil
}

// inGraphOrder sorts stages by their depth in the graph, and leaves those of equal depth in their order.
func inGraphOrder(results []*task.Result) []*task.Result {
	var sorted []*task.Result
	placed := map[string]bool{}
	for len(results) > 0 {
		waits := func(r *task.Result) bool {
			return slices.ContainsFunc(r.Needs, func(need string) bool { return !placed[need] })
		}
		ready := slices.DeleteFunc(slices.Clone(results), waits)
		for _, r := range ready {
			placed[r.Name] = true
		}
		sorted = append(sorted, ready...)
		results = slices.DeleteFunc(results, func(r *task.Result) bool { return placed[r.Name] })
	}
	return sorted
}

// write puts the page in its file, unless it is there already.
func (s *reportStage) write(p task.Planner, title string, body store.Object) error {
	data, err := p.Read(body)
	if err != nil {
		return err
	}
	var stored schemas.Report
	if err := schemas.Decode(data, &stored); err != nil {
		return err
	}
	var graph []report.Stage
	for _, result := range inGraphOrder(p.Inputs()) {
		stage := report.Stage{Name: result.Name, Kind: result.Kind, Needs: result.Needs, Seconds: result.Seconds}
		for _, o := range result.Objects {
			stage.Objects = append(stage.Objects, string(o.Hash))
		}
		graph = append(graph, stage)
	}
	page, err := report.Page(title, stored.HTML[0], graph)
	if err != nil {
		return err
	}
	path := modelOf(p).Path(s.Output)
	if existing, err := os.ReadFile(path); err == nil && bytes.Equal(existing, page) {
		return nil
	}
	return outfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(page)
		return err
	})
}
