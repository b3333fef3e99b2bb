package stages

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var sensitivityKind = &task.Kind{
	Name:           "sensitivity",
	Doc:            "Sobol indices and Shapley effects of a surrogate.",
	New:            func() task.Stage { return &sensitivityStage{} },
	Ops:            []*task.Op{sensitivityOp},
	Gives:          "indices",
	UsesQuantities: true,
}

var sensitivityOp = &task.Op{
	Name:     "sensitivity",
	Revision: 5,
	Roles:    []string{schemas.RoleSensitivities, schemas.RoleIndices},
	Run:      withSpace(runSensitivity),
}

const (
	maxGroups = 256
	// maxPaired bounds the parameters for second-order indices, whose number grows with its square.
	maxPaired = 128
)

type sensitivityStage struct {
	From    string              `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
	Groups  map[string][]string `json:"groups,omitempty" doc:"Lists of parameters by name, each of which gets indices as one."`
	Order   int                 `json:"order,omitempty" min:"1" max:"2" doc:"2 adds the index of each pair of parameters. The default is 1."`
	Shapley *bool               `json:"shapley,omitempty" doc:"Whether to add Shapley effects. The default is to do so under correlation."`

	members map[string][]string // of the groups, written out and in the parameters' order
}

func (s *sensitivityStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	parameters := modelOf(c).Parameters
	if s.Shapley == nil && param.AnyCorrelated(parameters) {
		s.Shapley = new(true)
	}
	if s.Order == 2 && len(parameters) > maxPaired {
		return c.Node.At("order").Errorf("second-order indices are for up to %d parameters, not %d; "+
			"remove this, and use groups to see which act together", maxPaired, len(parameters))
	}
	if len(s.Groups) > maxGroups {
		return c.Node.At("groups").Errorf("%d groups are more than the limit of %d", len(s.Groups), maxGroups)
	}
	s.members = map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(s.Groups)) {
		members, err := groupMembers(name, s.Groups[name], param.Names(parameters))
		if err != nil {
			return c.Node.At("groups").At(name).Errorf("%v", err)
		}
		s.members[name] = members
	}
	return nil
}

// groupMembers takes y for y1, y2, … unless a parameter has that very name.
func groupMembers(group string, listed, parameters []string) ([]string, error) {
	if err := config.CheckName(group); err != nil {
		return nil, err
	}
	if slices.Contains(parameters, group) {
		return nil, fmt.Errorf("%q is a parameter's name too; give the group another", group)
	}
	if len(listed) == 0 {
		return nil, errors.New("the group is empty; list its parameters, as in [a, b]")
	}
	isMember := map[string]bool{}
	for _, name := range listed {
		switch {
		case slices.Contains(parameters, name):
			isMember[name] = true
		case slices.Contains(parameters, name+"1"):
			for i := 1; slices.Contains(parameters, name+strconv.Itoa(i)); i++ {
				isMember[name+strconv.Itoa(i)] = true
			}
		default:
			return nil, fmt.Errorf("there is no parameter %q; %s", name, suggest.Hint(name, parameters))
		}
	}
	return slices.DeleteFunc(slices.Clone(parameters), func(name string) bool { return !isMember[name] }), nil
}

// sensitivityKey is the key where any of its settings is used. Otherwise that is the quantities' key alone.
type sensitivityKey struct {
	Quantities any                 `json:"quantities"`
	Groups     map[string][]string `json:"groups,omitempty"`
	Second     bool                `json:"second,omitempty"`
	Shapley    bool                `json:"shapley,omitempty"`
}

func (s *sensitivityStage) key(outputs *space.Space) any {
	key := sensitivityKey{outputs.QuantitiesKey(), s.members, s.Order == 2, s.Shapley != nil && *s.Shapley}
	if len(key.Groups) == 0 && !key.Second && !key.Shapley {
		return key.Quantities
	}
	return key
}

func (k sensitivityKey) question(parameters []string) surrogate.Question {
	q := surrogate.Question{Second: k.Second, Shapley: k.Shapley}
	for _, group := range slices.Sorted(maps.Keys(k.Groups)) {
		var positions []int
		for _, name := range k.Groups[group] {
			positions = append(positions, slices.Index(parameters, name))
		}
		q.Groups = append(q.Groups, positions)
	}
	return q
}

type sensitivitySummary struct {
	Parameters []string            `json:"parameters"`
	Groups     map[string][]string `json:"groups,omitempty"`
	Field      *indices            `json:"field,omitempty"` // absent where the outputs are separate scalars
	Quantities map[string]indices  `json:"quantities,omitempty"`
	Order      []string            `json:"quantity_names,omitempty"`
	Warnings   []string            `json:"warnings,omitempty"`
}

// names lists the parameters, and then the groups.
func (s sensitivitySummary) names() []string {
	return slices.Concat(s.Parameters, slices.Sorted(maps.Keys(s.Groups)))
}

// sensitivity is a sensitivity stage's Detail.
type sensitivity struct {
	summary   sensitivitySummary
	surrogate []store.Object
}

func (s *sensitivityStage) Run(p task.Planner) (*task.Result, error) {
	m := modelOf(p)
	from := surrogateOf(p, s.From)
	if err := m.CheckQuantities(from.names, from.outputs); err != nil {
		return nil, err
	}
	record, summary, err := doOne[sensitivitySummary](p,
		task.Task{Op: sensitivityOp, Settings: s.key(m.Space), Inputs: from.withHeldOut(),
			Memory: from.memory() + 6*8*int64(from.outputs)*int64(len(m.Parameters))})
	if err != nil {
		return nil, err
	}
	return &task.Result{Objects: record.Outputs, Summary: summary, Detail: &sensitivity{summary, from.train()},
		Headline: summary.headline(param.AnyCorrelated(m.Parameters)), Warnings: summary.Warnings}, nil
}

func (s sensitivitySummary) headline(correlated bool) string {
	subject, x := "the field", s.Field
	if x == nil {
		if len(s.Order) == 0 {
			return ""
		}
		subject, x = s.Order[0], new(s.Quantities[s.Order[0]])
	}
	if correlated && x.Shapley != nil {
		return "Shapley effects of " + subject + ": " + s.leaders(x.Shapley, x.ShapleyInterval)
	}
	return "total indices of " + subject + ": " + s.leaders(x.Total, x.TotalInterval)
}

func (s sensitivitySummary) leaders(of shares, within intervals) string {
	if of[s.Parameters[0]] == nil {
		return "undefined, as nothing varies"
	}
	names := slices.Clone(s.Parameters)
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(orNaN(of[b]), orNaN(of[a])) })
	return firstFew(names, func(name string) string {
		return fmt.Sprintf("%s %.*f", name, max(within[name].Decimals(2), 1), orNaN(of[name]))
	})
}

// roughIndex is the standard error above which sampled indices get a warning.
const roughIndex = 0.02

// list names the indices of a quantity or of the field, and notes if they are rough.
func (s *sensitivitySummary) list(subject string, found surrogate.Indices) indices {
	x := newIndices(s.names(), found)
	if worst := x.largestError(); worst > roughIndex {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s: sampling leaves its indices with standard errors of up to "+
			"%.2g, so take them only as a rough order; a smoother quantity gives sharper ones", subject, worst))
	}
	return x
}

func runSensitivity(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key sensitivityKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	s, err := readSurrogate(w)
	if err != nil {
		return task.Output{}, err
	}
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return task.Output{}, err
	}
	summary := sensitivitySummary{Parameters: param.Names(s.Parameters), Groups: key.Groups, Order: q.Names,
		Quantities: map[string]indices{}}
	question := key.question(summary.Parameters)
	ofOutputs := question
	scalars := outputs.Scalars(s.Names, s.Outputs())
	if !scalars {
		ofOutputs.Shares = outputs.Shares(s.Outputs())
	}
	variances, err := s.Variances(w.Context, ofOutputs)
	if err != nil {
		return task.Output{}, err
	}
	sizes := variances.Sizes
	if !outputs.OwnScales() { // a field's rounding goes by its largest value
		sizes = slices.Repeat([]float64{floats.Max(sizes)}, len(sizes))
	}
	byOutput := indicesByOutput(s, variances, sizes)
	if !scalars {
		summary.Field = new(summary.list("the field", variances.Answer(0, floats.Max(sizes))))
	}
	for _, some := range quantitySurrogates(s, q) {
		split := variances
		if !areOutputs(some, s, outputs) {
			split, err = some.Variances(w.Context, question)
			if err != nil {
				return task.Output{}, err
			}
		}
		for i, name := range some.Names {
			summary.Quantities[name] = summary.list(name, split.Answer(i, cmp.Or(q.Size(name, sizes), split.Sizes[i])))
		}
	}
	if scalars && key.Shapley {
		var effects []float64
		for _, name := range space.OutputNames(s.Names, s.Outputs()) {
			effects = append(effects, summary.Quantities[name].Shapley.of(summary.Parameters)...)
		}
		byOutput.Shapley = schemas.Matrix(effects, s.Outputs(), len(s.Parameters))
	}
	return output(summary, part{schemas.RoleSensitivities, byOutput}, part{schemas.RoleIndices, summary.table()})
}

func indicesByOutput(s *surrogate.Surrogate, variances *surrogate.Variances, sizes []float64) *schemas.Sensitivities {
	inputs, outputs := s.Sizes()
	first, total := make([]float64, 0, inputs*outputs), make([]float64, 0, inputs*outputs)
	for k, size := range sizes {
		found := variances.OfOutput(k, size)
		first = append(first, found.First...)
		total = append(total, found.Total...)
	}
	return &schemas.Sensitivities{Names: param.Names(s.Parameters), Outputs: s.Names,
		Output: schemas.Positions(outputs),
		First:  schemas.Matrix(first, outputs, inputs), Total: schemas.Matrix(total, outputs, inputs)}
}
