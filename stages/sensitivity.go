package stages

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
)

var sensitivityKind = &task.Kind{
	Name:           "sensitivity",
	Doc:            "First-order and total Sobol indices of a surrogate.",
	New:            func() task.Stage { return &sensitivityStage{} },
	Ops:            []*task.Op{sensitivityOp},
	Gives:          "indices",
	UsesQuantities: true,
}

var sensitivityOp = &task.Op{
	Name:     "sensitivity",
	Revision: 2,
	Roles:    []string{schemas.RoleSensitivities, schemas.RoleIndices},
	Run:      withSpace(runSensitivity),
}

type sensitivityStage struct {
	From string `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
}

func (s *sensitivityStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	if param.AnyCorrelated(modelOf(c).Parameters) {
		return c.Node.Errorf("Sobol indices need independent parameters; remove this stage, or the correlation")
	}
	return nil
}

// indices are by the parameter's name; nil where undefined.
type indices struct {
	First map[string]*float64 `json:"first"`
	Total map[string]*float64 `json:"total"`
	// The standard errors are absent where the indices are exact.
	FirstError map[string]*float64 `json:"first_standard_error,omitempty"`
	TotalError map[string]*float64 `json:"total_standard_error,omitempty"`
}

type sensitivitySummary struct {
	Parameters []string           `json:"parameters"`
	Field      *indices           `json:"field,omitempty"` // absent where the outputs are scalars in units of their own
	Quantities map[string]indices `json:"quantities,omitempty"`
	Order      []string           `json:"quantity_names,omitempty"`
}

func (s *sensitivityStage) Run(p task.Planner) (*task.Result, error) {
	from := surrogateOf(p, s.From)
	if err := modelOf(p).CheckQuantities(from.names, from.outputs); err != nil {
		return nil, err
	}
	record, summary, err := doOne[sensitivitySummary](p,
		task.Task{Op: sensitivityOp, Settings: modelOf(p).Space.QuantitiesKey(), Inputs: from.train(),
			Memory: from.memory() + 6*8*int64(from.outputs)*int64(len(modelOf(p).Parameters))})
	if err != nil {
		return nil, err
	}
	result := &task.Result{Objects: record.Outputs, Summary: summary, Detail: &summary}
	if summary.Field != nil {
		result.Headline = "total indices of the field: " + summary.leaders(*summary.Field)
	} else if len(summary.Order) > 0 {
		first := summary.Order[0]
		result.Headline = "total indices of " + first + ": " + summary.leaders(summary.Quantities[first])
	}
	return result, nil
}

func (s sensitivitySummary) leaders(of indices) string {
	if of.Total[s.Parameters[0]] == nil {
		return "undefined, as nothing varies"
	}
	names := slices.Clone(s.Parameters)
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(*of.Total[b], *of.Total[a]) })
	return firstFew(names, func(name string) string { return fmt.Sprintf("%s %.2f", name, *of.Total[name]) })
}

func runSensitivity(w *task.Work, outputs *space.Space) (task.Output, error) {
	s, err := readSurrogate(w)
	if err != nil {
		return task.Output{}, err
	}
	n := s.Outputs()
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return task.Output{}, err
	}
	var question surrogate.Question
	scalars := outputs.Scalars(s.Names, n)
	if !scalars {
		question.Shares, err = outputs.Shares(n)
		if err != nil {
			return task.Output{}, err
		}
	}
	variances, err := s.Variances(w.Context, question)
	if err != nil {
		return task.Output{}, err
	}
	largest := floats.Max(variances.Sizes)
	sizes := variances.Sizes
	if !outputs.OwnScales() { // a field's rounding goes by its largest value
		sizes = slices.Repeat([]float64{largest}, n)
	}
	names := param.Names(s.Parameters)
	table := &schemas.Indices{}
	summary := sensitivitySummary{Parameters: names, Order: q.Names, Quantities: map[string]indices{}}
	if !scalars {
		summary.Field = new(listIndices(table, "", names, variances.Answer(0, largest)))
	}
	found := map[string]surrogate.Indices{}
	for _, some := range quantitySurrogates(s, q) {
		split := variances
		if !areOutputs(some, s, outputs) {
			split, err = some.Variances(w.Context, surrogate.Question{})
			if err != nil {
				return task.Output{}, err
			}
		}
		for i, name := range some.Names {
			found[name] = split.Answer(i, cmp.Or(q.Size(name, sizes), split.Sizes[i]))
		}
	}
	for _, name := range q.Names {
		summary.Quantities[name] = listIndices(table, name, names, found[name])
	}
	return output(summary, part{schemas.RoleSensitivities, indicesByOutput(s, variances, sizes)},
		part{schemas.RoleIndices, table})
}

func indicesByOutput(s *surrogate.Surrogate, variances *surrogate.Variances, sizes []float64) *schemas.Sensitivities {
	var first, total []float64
	for k, size := range sizes {
		found := variances.OfOutput(k, size)
		first = append(first, found.First...)
		total = append(total, found.Total...)
	}
	inputs, outputs := s.Sizes()
	return &schemas.Sensitivities{Names: param.Names(s.Parameters), Outputs: s.Names,
		Output: schemas.Positions(outputs),
		First:  schemas.Matrix(first, outputs, inputs), Total: schemas.Matrix(total, outputs, inputs)}
}

// listIndices adds a quantity's indices to the table, and gives them for the summary.
func listIndices(table *schemas.Indices, quantity string, parameters []string, found surrogate.Indices) indices {
	listed := indices{First: byName(parameters, found.First), Total: byName(parameters, found.Total)}
	table.Quantity = append(table.Quantity, slices.Repeat([]string{quantity}, len(parameters))...)
	table.Parameter = append(table.Parameter, parameters...)
	table.First = append(table.First, found.First...)
	table.Total = append(table.Total, found.Total...)
	if found.Errors != nil {
		listed.FirstError = byName(parameters, found.Errors.First)
		listed.TotalError = byName(parameters, found.Errors.Total)
	}
	var errors surrogate.Split
	if found.Errors != nil {
		errors = *found.Errors
	}
	table.FirstError = extendColumn(table.FirstError, errors.First, len(table.First))
	table.TotalError = extendColumn(table.TotalError, errors.Total, len(table.First))
	return listed
}

// extendColumn makes an optional column so long, with the figures at its end and nulls before them.
// It stays nil until there is a figure.
func extendColumn(column, figures []float64, length int) []float64 {
	if column == nil && figures == nil {
		return nil
	}
	return slices.Concat(column, slices.Repeat([]float64{math.NaN()}, length-len(column)-len(figures)), figures)
}

func byName(names []string, figures []float64) map[string]*float64 {
	named := map[string]*float64{}
	for i, figure := range figures {
		named[names[i]] = defined(figure)
	}
	return named
}

// largestError is 0 for exact indices.
func (x indices) largestError() (largest float64) {
	for _, errors := range []map[string]*float64{x.FirstError, x.TotalError} {
		for _, e := range errors {
			if e != nil {
				largest = max(largest, *e)
			}
		}
	}
	return largest
}

var sensitivityView = newView("sensitivity", sensitivitySummary.show)

func (s sensitivitySummary) figures(task.Planner) figures { return sensitivityView.of(s) }

func (s sensitivitySummary) show(of section, c *report.Content, _ *task.Work) error {
	inOrder := func(name string, found indices) report.Indices {
		shown := report.Indices{Name: name, SamplingError: found.largestError()}
		for _, parameter := range s.Parameters {
			shown.First = append(shown.First, orNaN(found.First[parameter]))
			shown.Total = append(shown.Total, orNaN(found.Total[parameter]))
		}
		return shown
	}
	shown := report.Sensitivity{Stage: of.Stage, Parameters: s.Parameters}
	if s.Field != nil {
		shown.Field = new(inOrder("", *s.Field))
	}
	for _, name := range s.Order {
		shown.Quantities = append(shown.Quantities, inOrder(name, s.Quantities[name]))
	}
	c.Sensitivities = append(c.Sensitivities, shown)
	return nil
}
