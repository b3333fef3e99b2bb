package stages

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

var sensitivityKind = &task.Kind{Name: "sensitivity", Doc: "First-order and total Sobol indices of a surrogate.",
	New: func() task.Stage { return &sensitivityStage{} }, Ops: []*task.Op{sensitivityOp}, Gives: "indices", UsesQuantities: true}

var sensitivityOp = &task.Op{Name: "sensitivity", Revision: 2, Roles: []string{schemas.RoleSensitivities, schemas.RoleIndices}, Run: runSensitivity}

type sensitivityStage struct {
	From string `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
}

func (s *sensitivityStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	return nil
}

// indices are by the parameter's name; nil where undefined.
type indices struct {
	First map[string]*float64 `json:"first"`
	Total map[string]*float64 `json:"total"`
}

type sensitivitySummary struct {
	Parameters []string           `json:"parameters"`
	Field      *indices           `json:"field,omitempty"` // absent where the outputs are scalars in units of their own
	Quantities map[string]indices `json:"quantities,omitempty"`
	Order      []string           `json:"quantity_names,omitempty"`
}

func (s *sensitivityStage) Run(p task.Planner) (*task.Result, error) {
	from := surrogateOf(p, s.From)
	record, summary, err := doOne[sensitivitySummary](p, task.Task{Op: sensitivityOp, Settings: p.Model().QuantitiesKey(), Inputs: from.train(),
		Memory: from.memory() + 6*8*int64(from.outputs)*int64(len(p.Model().Parameters))})
	if err != nil {
		return nil, err
	}
	result := &task.Result{Objects: record.Outputs, Summary: summary, Detail: &summary}
	if summary.Field != nil {
		result.Headline = "total indices of the field: " + summary.leaders(*summary.Field)
	} else if len(summary.Order) > 0 {
		result.Headline = "total indices of " + summary.Order[0] + ": " + summary.leaders(summary.Quantities[summary.Order[0]])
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

// variances are the partial variances of a train's outputs.
type variances struct {
	parameters   []param.Parameter
	first, total []float64 // varying parameters × outputs
	variance     []float64
	size         []float64 // of each output's values
}

func partialVariances(ctx context.Context, train *tt.Train, parameters []param.Parameter) (v *variances, err error) {
	v = &variances{parameters: parameters, size: train.Mean()}
	if v.first, v.total, v.variance, err = train.Sobol(ctx); err != nil {
		return nil, err
	}
	for s, mean := range v.size {
		v.size[s] = math.Abs(mean) + math.Sqrt(v.variance[s])
	}
	return v, nil
}

// indices gives the Sobol indices of the sum of some outputs' variances, which
// pick weighs; they are NaN if that sum is rounding in values of the given size.
func (v *variances) indices(pick func(perOutput []float64) float64, size float64) (first, total []float64) {
	first, total = make([]float64, len(v.parameters)), make([]float64, len(v.parameters))
	whole, outputs := pick(v.variance), len(v.variance)
	if math.Sqrt(whole) <= model.RoundingLevel*size {
		floats.AddConst(math.NaN(), first)
		return first, first
	}
	for k, m := range param.Varying(v.parameters) {
		first[m] = min(pick(v.first[k*outputs:(k+1)*outputs])/whole, 1)
		total[m] = min(pick(v.total[k*outputs:(k+1)*outputs])/whole, 1)
	}
	return first, total
}

func only(s int) func([]float64) float64 { return func(x []float64) float64 { return x[s] } }

func runSensitivity(w *task.Work) (task.Output, error) {
	stored, train, err := readTrain(w)
	if err != nil {
		return task.Output{}, err
	}
	outputs, err := partialVariances(w.Context, train, stored.Parameters)
	if err != nil {
		return task.Output{}, err
	}
	n, names := train.Outputs(), param.Names(stored.Parameters)
	scalars := w.Model.Scalars(stored.Outputs, n)
	if !w.Model.OwnScales() { // a field's rounding goes by its largest value
		outputs.size = slices.Repeat([]float64{floats.Max(outputs.size)}, n)
	}
	var firsts, totals []float64
	for s := range n {
		first, total := outputs.indices(only(s), outputs.size[s])
		firsts, totals = append(firsts, first...), append(totals, total...)
	}
	perOutput := &schemas.Sensitivities{Names: names, Outputs: stored.Outputs, Output: schemas.Positions(n),
		First: schemas.Matrix(firsts, n, len(names)), Total: schemas.Matrix(totals, n, len(names))}

	table := &schemas.Indices{}
	list := func(quantity string, first, total []float64) indices {
		listed := indices{map[string]*float64{}, map[string]*float64{}}
		for m, name := range names {
			listed.First[name], listed.Total[name] = defined(first[m]), defined(total[m])
		}
		table.Quantity, table.Parameter = append(table.Quantity, slices.Repeat([]string{quantity}, len(names))...), append(table.Parameter, names...)
		table.First, table.Total = append(table.First, first...), append(table.Total, total...)
		return listed
	}
	q, err := w.Model.Quantities(stored.Outputs, n)
	if err != nil {
		return task.Output{}, err
	}
	summary := sensitivitySummary{Parameters: names, Order: q.Names, Quantities: map[string]indices{}}
	if !scalars {
		weights, err := shares(w.Model.Mesh(), n)
		if err != nil {
			return task.Output{}, err
		}
		first, total := outputs.indices(func(x []float64) float64 { return floats.Dot(weights, x) }, floats.Max(outputs.size))
		summary.Field = new(list("", first, total))
	}
	if len(q.Names) > 0 {
		quantities, err := partialVariances(w.Context, train.Contract(q.Weights), stored.Parameters)
		if err != nil {
			return task.Output{}, err
		}
		for i, name := range q.Names {
			first, total := quantities.indices(only(i), floats.Dot(q.Row(i), outputs.size))
			summary.Quantities[name] = list(name, first, total)
		}
	}
	return output(summary, part{schemas.RoleSensitivities, perOutput}, part{schemas.RoleIndices, table})
}

// shares gives each output's share of the field: by area on a mesh, and else alike.
func shares(m *mesh.Mesh, outputs int) (weights []float64, err error) {
	weights = slices.Repeat([]float64{1}, outputs)
	if m != nil {
		if weights, err = m.IntegralWeights(mesh.All); err != nil {
			return nil, err
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights, nil
}
